"""The processes that a script starts, and their analyses. It may import what `opensees` may."""
