"""The command `wavis`."""
