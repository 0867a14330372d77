"""All that knows OpenSees: scripts, decorated functions, structures. It may import what `builtin` may."""
