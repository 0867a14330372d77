"""How pf depends on each variable. It may import what `estimation` may."""
