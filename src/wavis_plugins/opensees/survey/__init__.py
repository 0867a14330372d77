"""What a script offers a first study. It may import what `opensees` may."""
