"""A result's plots. Each draws on `ax`, or on a new pyplot figure, and returns the axes."""

from wavis_plugins.results.plots import convergence, importance, samples

__all__ = ["convergence", "importance", "samples"]
