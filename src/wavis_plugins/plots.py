"""A result's plots. Each draws on `ax`, or on a new pyplot figure, and returns the axes."""

from wavis_plugins.results.curve_plots import curve, design, hazard
from wavis_plugins.results.plots import convergence, importance, samples

__all__ = ["convergence", "curve", "design", "hazard", "importance", "samples"]
