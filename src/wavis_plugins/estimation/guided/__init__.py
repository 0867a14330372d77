"""The M stage under a sampler's guide. It may import what `estimation` may."""
