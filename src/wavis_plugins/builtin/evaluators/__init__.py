"""Models that are a formula, a function or a command. It may import what `builtin` may."""
