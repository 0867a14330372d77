"""Ways to find the failure domain. It may import `surrogates`, and what `builtin` may."""
