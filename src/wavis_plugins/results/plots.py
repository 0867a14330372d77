"""Drawing a result."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from wavis_plugins.errors import StudyError
from wavis_plugins.results.summary import printable, ranked
from wavis_plugins.results.values import CurveValues, ResultValues, record_of

BLUE, RED, GREY = "#1f5f9e", "#c0392b", "#7b8794"
MOST_BARS = 12
# The contours hold these shares of the density.
CONTOUR_SHARES = (0.95, 0.8, 0.6, 0.4, 0.2)
LONGEST_LABEL = 24


def convergence(result: ResultValues, ax: Axes | None = None) -> Axes:
    """Plot the estimate of pf and its 95% interval against the solver calls.

    Parameters
    ----------
    result : Result
        The answer to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, (calls, pf, low, high) = axes_for(ax), record_of(result).path.T
    ax.fill_between(calls, low, high, color=BLUE, alpha=0.15, linewidth=0, label="95% interval")
    ax.plot(calls, pf, color=BLUE, marker="o" if len(calls) < 15 else "", markersize=4, label="estimate")
    if len(calls):
        ax.errorbar(
            calls[-1],
            pf[-1],
            [[max(pf[-1] - low[-1], 0)], [max(high[-1] - pf[-1], 0)]],
            color=BLUE,
            capsize=3,
        )
        spread = 5 * (high[-1] - low[-1])
        if high.max() > pf[-1] + spread > pf[-1]:  # the first few calls would dwarf the rest
            ax.set_ylim(max(pf[-1] - spread, 0), pf[-1] + spread)
    ax.set(xlabel="solver calls", ylabel="failure probability")
    ax.yaxis.set_major_formatter(lambda value, _: f"{value:.3e}")
    ax.locator_params(axis="x", integer=True, nbins=6)
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return ax


def samples(result: ResultValues, ax: Axes | None = None) -> Axes:
    """Plot the calls in standard normal space, over the contours of the sampling density.

    With more than two variables, they are projected on the two principal directions of the failures.

    Parameters
    ----------
    result : Result
        The answer to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, record = axes_for(ax), record_of(result)
    view, axes = record.view, record.inputs["axes"]
    if view is None:
        raise StudyError("this result has no calls of its own to plot")
    is_line = len(view.axes) == 1
    if view.density is not None and is_line:
        ax.fill_between(view.grid, view.density[0], color=BLUE, alpha=0.2, linewidth=0)
    elif view.density is not None and view.density.any():
        values = np.sort(view.density, axis=None)[::-1]
        levels = np.unique(values[np.searchsorted(np.cumsum(values) / values.sum(), CONTOUR_SHARES)])
        ax.contourf(
            view.grid,
            view.grid,
            view.density,
            [*levels, 1.01 * values[0]],
            cmap="Blues",
            alpha=0.6,
            norm="log" if levels[0] > 0 else None,
        )
    kinds: list[tuple[str, Any, dict[str, Any]]] = [
        ("safe", ~view.failed & ~view.no_value, {"color": GREY, "s": 9, "linewidths": 0}),
        ("failed", view.failed & ~view.no_value, {"color": RED, "s": 12, "marker": "^", "linewidths": 0}),
        ("no value", view.no_value, {"color": "black", "s": 14, "marker": "x", "linewidths": 0.8}),
    ]
    for label, chosen, style in kinds:
        if chosen.any():
            ax.scatter(*view.points[chosen].T, label=label, alpha=0.8, **style)
    ax.set_xlim(view.grid[0], view.grid[-1])
    ax.set_xlabel(_direction(view.axes[:, 0], axes), parse_math=False)
    ax.set_ylabel("sampling density" if is_line else _direction(view.axes[:, 1], axes), parse_math=False)
    if not is_line:
        ax.set(ylim=ax.get_xlim(), aspect="equal")
    ax.legend(
        frameon=False,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=3,
        markerscale=1.8,
        handletextpad=0.1,
    )
    return ax


def importance(result: ResultValues | CurveValues, ax: Axes | None = None) -> Axes:
    """Plot the importance factors of the leading variables as bars.

    Parameters
    ----------
    result : Result or Curve
        A curve has them under a hazard, for its yearly rate.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, names = axes_for(ax), ranked(result)[:MOST_BARS]
    shares = [result.sensitivities[name].importance for name in names]
    ax.bar_label(ax.barh(range(len(names)), shares, color=BLUE, height=0.65), fmt="{:.1%}", padding=3)
    ax.set_yticks(range(len(names)), [short(name) for name in names], parse_math=False)
    ax.set(xlabel="importance", xlim=(0, 1.2 * max(shares, default=1)), ylim=(len(names) - 0.4, -0.6))
    ax.set_xticks([tick for tick in ax.get_xticks() if tick <= min(ax.get_xlim()[1], 1.001)])
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return ax


def _direction(direction: Any, axes: dict[str, Any]) -> str:
    """Tied variables share their axes, and the first of them names these."""
    shares = {name: direction[own] @ direction[own] for name, own in axes.items()}
    leading = max(shares, key=shares.__getitem__)
    if len(axes[leading]) == 1 and direction[axes[leading][0]] > 0.999:
        return f"{short(leading)} (standard normal)"
    return f"principal direction ({shares[leading]:.0%} {short(leading)})"


def short(name: str) -> str:
    return printable(name if len(name) <= LONGEST_LABEL else f"{name[: LONGEST_LABEL - 1]}…")


def axes_for(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt  # the report has its own figures, and needs no window system

        ax = plt.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax
