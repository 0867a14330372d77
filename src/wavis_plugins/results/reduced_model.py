"""The report's check of a reduced model: its errors on unseen calls, and one call's history."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from markupsafe import Markup

from wavis_plugins.host.time_history import TimeHistory
from wavis_plugins.metamodel.comparison import Comparison
from wavis_plugins.results.rendering import image, rendered

if TYPE_CHECKING:
    from matplotlib.axes import Axes


MOST_SECTIONS = 6


def sections(comparisons: Sequence[Comparison]) -> list[Markup]:
    """Return a part of the page for each comparison that had a call with a value."""
    return [_section(each) for each in comparisons[:MOST_SECTIONS] if each.unseen.size]


def _section(comparison: Comparison) -> Markup:
    history = comparison.example and image(partial(_history, *comparison.example), 3.4)
    errors = image(partial(_errors, comparison), 3.4)
    return rendered("reduced_model.html", comparison=comparison, history=history, errors=errors)


def _history(of_solver: TimeHistory, reduced: TimeHistory, ax: "Axes") -> None:
    """Draw the series that has the solver's largest peak."""
    from wavis_plugins.results.plots import GREY, RED, axes_for

    column, ax = np.abs(of_solver.values).max(axis=0).argmax(), axes_for(ax)
    for label, history, colour, width in (
        ("solver", of_solver, GREY, 1.8),
        ("reduced model", reduced, RED, 0.8),
    ):
        ax.plot(history.times, history.values[:, column], color=colour, linewidth=width, label=label)
    ax.set(xlabel="time [s]", ylabel="response, with its sign")
    ax.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))


def _errors(comparison: Comparison, ax: "Axes") -> None:
    from wavis_plugins.results.plots import BLUE, GREY, RED, axes_for

    (actual, reduced, other), ax = comparison.unseen, axes_for(ax)
    ax.plot(*[[actual.min(), actual.max()]] * 2, color=GREY, linewidth=1)
    ax.plot(actual, other, "x", color=BLUE, markersize=4, label="kriging")
    ax.plot(actual, reduced, "o", color=RED, markersize=4, label="reduced model")
    scale = "log" if (comparison.unseen[:2] > 0).all() else "linear"
    ax.set(xlabel="the solver's response", ylabel="predicted", xscale=scale, yscale=scale)
    ax.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
