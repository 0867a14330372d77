"""Calls of a solver that is run elsewhere, which go through a table. It may import what `calls` may."""
