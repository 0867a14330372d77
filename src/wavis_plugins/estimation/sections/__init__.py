"""The M stage for several values of a parameter at once. It may import what `estimation` may."""
