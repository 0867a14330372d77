"""Ways to learn a response from the calls. It may import what `builtin` may."""
