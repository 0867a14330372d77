"""Drawing the reliability indices at values that were chosen."""

from collections.abc import Sequence

import numpy as np
import scipy
from matplotlib.axes import Axes

from wavis_plugins.results.plots import BLUE, RED, axes_for, short
from wavis_plugins.results.values import CalibrationValues, DesignValues
from wavis_plugins.variables.layout import shown_point


def calibration(found: CalibrationValues, ax: Axes | None = None) -> Axes:
    """Plot each case's β with its 95% interval, against the target.

    Parameters
    ----------
    found : Calibration
        The answer to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    labels = [f"{index}: {shown_point(case)}" for index, case in enumerate(found.cases)]
    return _betas(axes_for(ax), labels, found.betas, found.intervals, [found.target_beta] * len(labels))


def sizing(found: DesignValues, ax: Axes | None = None) -> Axes:
    own = {name or "g": result for name, result in found.results.items() if result.usable}
    intervals = [-scipy.special.ndtri((result.interval or (result.pf,) * 2)[::-1]) for result in own.values()]
    betas, targets = [r.beta for r in own.values()], [r.target_beta or 0 for r in own.values()]
    return _betas(axes_for(ax), list(own), betas, intervals, targets)


def _betas(
    ax: Axes, labels: list[str], betas: Sequence[float], intervals: Sequence[object], targets: Sequence[float]
) -> Axes:
    rows, (low, high) = np.arange(len(labels)), np.reshape(np.array(intervals, float), (-1, 2)).T
    errors = np.nan_to_num([betas - low, high - betas], posinf=0).clip(0)
    ax.vlines(targets, rows - 0.5, rows + 0.5, color=RED, linewidth=1, label="target")
    ax.errorbar(
        betas, rows, xerr=errors, fmt="o", color=BLUE, markersize=4, capsize=3, label="β, 95% interval"
    )
    ax.set_yticks(rows, list(map(short, labels)), parse_math=False)
    ax.invert_yaxis()
    ax.set_xlabel("reliability index β")
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return ax
