"""The default learner, registered as the samplers `auto` and `kriging`. It may import what `builtin` may."""
