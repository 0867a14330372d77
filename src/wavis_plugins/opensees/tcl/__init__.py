"""Tcl scripts: reading them and running them. It may import what `opensees` may."""
