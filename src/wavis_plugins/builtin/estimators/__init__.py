"""Densities to fit to the failures. It may import what `builtin` may."""
