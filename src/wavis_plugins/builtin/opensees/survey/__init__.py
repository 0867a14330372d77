"""What a script offers a first study. It may import what `builtin` may."""
