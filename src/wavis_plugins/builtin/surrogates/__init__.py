"""The Gaussian processes of the sampler `kriging`. It may import what `builtin` may."""
