"""Cheap stand-ins for g, from which the sampler `kriging` makes its guide."""
