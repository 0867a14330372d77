"""A result's plots. Each draws on `ax`, or on a new pyplot figure, and returns the axes."""

from wavis_plugins.results.curve_plots import curve, design, hazard, lifetime
from wavis_plugins.results.design_plots import calibration
from wavis_plugins.results.plots import convergence, importance, samples
from wavis_plugins.results.variable_plots import posterior

__all__ = [
    "calibration",
    "convergence",
    "curve",
    "design",
    "hazard",
    "importance",
    "lifetime",
    "posterior",
    "samples",
]
