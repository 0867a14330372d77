"""The report's plots, as matplotlib functions. Each draws an answer and returns the axes.

Examples
--------
>>> import wavis_plugins as wavis
>>> from matplotlib.figure import Figure
>>> from wavis_plugins import plots
>>> variables = {"R": wavis.Normal(200, 20), "S": wavis.Normal(120, 10)}
>>> result = wavis.run(lambda R, S: R - S, variables, budget=40)
>>> ax = plots.importance(result, Figure().subplots())
>>> [label.get_text() for label in ax.get_yticklabels()]
['R', 'S']
"""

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
