"""Drawing a variable: a field at the design points, a fit against its test results, and a posterior."""

from collections.abc import Sequence

import numpy as np
import scipy
from matplotlib.axes import Axes

from wavis_plugins.errors import StudyError, unknown
from wavis_plugins.estimation.conditional import PLOTTED_PROBABILITIES
from wavis_plugins.estimation.design_points import DesignPoint
from wavis_plugins.host.contracts import Array
from wavis_plugins.results.plots import BLUE, GREY, RED, axes_for
from wavis_plugins.results.values import Facts, record_of
from wavis_plugins.variables.description import Description

COLOURS = (RED, BLUE, "#2e7d32")
MOST_MARKED_POINTS = 30
MARKED_SHARES = (0.001, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 0.999)


def fit(name: str, fitted: Array, ax: Axes) -> None:
    """On normal probability paper, which spreads out the tails."""
    results, scores, values = fitted
    ax.spines[["top", "right"]].set_visible(False)
    ax.plot(values, scores, color=BLUE, label="fitted")
    ax.plot(results, scores, "o", color=RED, markersize=3, label="test results")
    marked = [share for share in MARKED_SHARES if abs(scipy.special.ndtri(share)) < scores[-1] + 0.2]
    ax.set_yticks(scipy.special.ndtri(marked), [f"{100 * share:g}%" for share in marked])
    ax.set_xlabel(name, parse_math=False)
    ax.set_ylabel("cumulative probability")
    ax.legend(frameon=False)


def most_moved(result: Facts) -> list[str]:
    """The variables whose posterior can be drawn, by how far it lies from their prior."""
    record = vars(result).get("_record")
    outlines = record.inputs["posterior"] if record else {}
    return sorted(
        outlines, key=lambda name: -np.abs(np.subtract(*outlines[name])).mean() / np.ptp(outlines[name][0])
    )


def posterior(result: Facts, variable: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot a variable's distribution before and after the evidence.

    Parameters
    ----------
    result : Result, Curve, Lifetime or Quantiles
        An answer that was given evidence.
    variable : str, optional
        By default it is the one that the evidence moved most.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    names = most_moved(result)
    if not names or variable not in (None, *names):
        raise StudyError(f"there is no posterior to plot: {unknown('variable', variable, names)}")
    ax, name = axes_for(ax), variable or names[0]
    for values, label, colour in zip(
        record_of(result).inputs["posterior"][name], ("prior", "posterior"), (GREY, BLUE), strict=True
    ):
        ax.plot(values, PLOTTED_PROBABILITIES, color=colour, label=label)
    ax.set_xlabel(record_of(result).with_unit(name), parse_math=False)
    ax.set_ylabel("cumulative probability")
    ax.locator_params(axis="x", nbins=4)
    ax.legend(frameon=False)
    return ax


def profile(name: str, places: Array, usual: Description, points: Sequence[DesignPoint], ax: Axes) -> None:
    """Along the field, or as a map of the first design point where the field lies in a plane."""
    places = places.reshape(len(places), -1)
    spanned = np.flatnonzero(np.ptp(places, axis=0))
    ax.spines[["top", "right"]].set_visible(False)
    if len(spanned) == 2:
        size = min(20_000 / len(places), 120)
        across, up = places[:, spanned].T
        ax.figure.colorbar(ax.scatter(across, up, c=points[0].x[name], s=size), ax=ax)
        ax.set(xlabel="xyz"[spanned[0]], ylabel="xyz"[spanned[1]])
        return
    along = places[:, spanned[0]] if len(spanned) == 1 else np.arange(len(places))
    order, marker = np.argsort(along), "o" if len(along) <= MOST_MARKED_POINTS else ""
    ax.axhspan(
        usual.at_5_percent, usual.at_95_percent, color=GREY, alpha=0.15, linewidth=0, label="5% to 95%"
    )
    for number, (point, colour) in enumerate(zip(points, COLOURS, strict=False), start=1):
        values = np.array(point.x[name])[order]
        ax.plot(along[order], values, color=colour, marker=marker, markersize=3, label=f"mode {number}")
    ax.set_xlabel("position" if len(spanned) == 1 else "point")
    ax.legend(
        frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, columnspacing=1, handlelength=1.2
    )
