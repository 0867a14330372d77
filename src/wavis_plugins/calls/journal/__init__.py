"""Keeping finished calls, so that a study can resume. It may import what `calls` may."""
