"""Published structures, as evaluators. It may import what `opensees` may."""
