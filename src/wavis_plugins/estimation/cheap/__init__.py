"""A study under the guidance of a cheap model. It may import what `estimation` may."""
