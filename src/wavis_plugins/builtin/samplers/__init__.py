"""Ways to find the failure domain with no surrogate. It may import what `builtin` may."""
