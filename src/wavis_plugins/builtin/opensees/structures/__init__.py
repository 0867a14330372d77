"""Published structures, as evaluators. It may import what `builtin` may."""
