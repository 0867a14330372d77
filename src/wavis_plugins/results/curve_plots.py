"""Drawing a curve and a design."""

import numpy as np
import scipy
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from wavis_plugins.errors import StudyError
from wavis_plugins.estimation.profile import ROUGHNESS, beta_of
from wavis_plugins.host.contracts import Array
from wavis_plugins.results.design_plots import sizing
from wavis_plugins.results.plots import BLUE, GREY, RED, axes_for, short
from wavis_plugins.results.values import CurveValues, DesignValues, LifetimeValues, record_of

LINE_POINTS = 200
# Values over more than this ratio get a logarithmic axis, unless they are evenly spaced.
WIDE_RATIO = 12
# A design's plot shows β this far to each side of the target.
SHOWN_REACH = 2.5


def curve(found: CurveValues, ax: Axes | None = None, *, logarithmic: bool | None = None) -> Axes:
    """Plot pf against the parameter, with its 95% intervals and any lognormal fit.

    Parameters
    ----------
    found : Curve
        The answer to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new pyplot figure.
    logarithmic : bool, optional
        Whether the axis of pf is logarithmic. By default it is, except for a fragility.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, fit = axes_for(ax), found.lognormal_fit
    shown = [i for i in np.argsort(found.values) if found.pf[i] > 0 and found.values[i] not in found.disowned]
    values, pf = np.array(found.values, dtype=float)[shown], np.array(found.pf)[shown]
    if logarithmic is None:
        logarithmic = not fit or pf.max(initial=0) < 0.2
    if fit and len(pf):
        reach = np.exp(np.array([-2.5, 2.5]) * fit.dispersion) * fit.median
        ends = values[values > 0][[0, -1]]
        if not logarithmic:
            ends = np.clip([min(ends[0], reach[0]), max(ends[1], reach[1])], ends[0] / 2, 1.2 * ends[1])
        line = np.geomspace(ends[0], ends[1], LINE_POINTS)
        ax.plot(
            line, fit.pf(line), color=GREY, linestyle="--", label="lognormal fit" + ", poor" * fit.is_poor
        )
    low, high = np.reshape(np.array(found.intervals)[shown], (-1, 2)).T
    style = "o" if fit else "o-"
    ax.errorbar(
        values,
        pf,
        [pf - low, high - pf],
        fmt=style,
        color=BLUE,
        markersize=4,
        capsize=3,
        label="pf, 95% interval",
    )
    if found.target_beta and found.verdicts:
        allowed = scipy.special.ndtr(-found.target_beta)
        ax.axhline(allowed, color=RED, linewidth=1, label=f"target β = {found.target_beta:g}")
    if logarithmic and len(pf):
        ax.set_yscale("log")
        bottom, top = ax.get_ylim()
        ax.set_ylim(
            max(bottom, min(pf.min(), scipy.special.ndtr(-(found.target_beta or 0))) / 10), min(top, 1.5)
        )
        _add_beta_axis(ax)
    else:
        ax.set_ylim(-0.03, 1.03)
    name = record.with_unit(found.parameter) if (record := vars(found)["_record"]) else found.parameter
    labelled(ax, name, np.array(found.values, dtype=float), "failure probability")
    return ax


def _add_beta_axis(ax: Axes) -> None:
    bottom, top = ax.get_ylim()
    lowest, highest = beta_of(min(top, 0.5)), -float(scipy.special.ndtri(min(bottom, 0.5)))
    step = next((step for step in (0.01, 0.02, 0.05, 0.1, 0.2, 0.5) if (highest - lowest) / step < 8), 1)
    betas = step * np.arange(np.ceil(lowest / step), np.floor(highest / step) + 1)
    right = ax.secondary_yaxis("right")
    right.set_yticks(scipy.special.ndtr(-betas), [f"{beta + 0:g}" for beta in betas])
    right.minorticks_off()
    right.set_ylabel("reliability index β")


def hazard(found: CurveValues, ax: Axes | None = None) -> Axes:
    """Plot the hazard curve, and by the lognormal fit, the rate of failures above each intensity.

    Parameters
    ----------
    found : Curve
        One that was given a hazard.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if (given := record_of(found).hazard) is None:
        raise StudyError("this curve has no hazard to plot")
    ax = axes_for(ax)
    ax.set_yscale("log")
    ax.plot(
        given.intensities,
        given.rates,
        "o-",
        color=GREY,
        markersize=3 * (len(given.rates) < LINE_POINTS),
        label="all events",
    )
    if found.lognormal_fit:
        ax.plot(*given.rates_above(found.lognormal_fit.pf), color=BLUE, label="those that fail")
    if found.annual_rate and found.annual_rate_usable:
        ax.axhline(found.annual_rate, color=RED, linewidth=1, label="rate of failure")
    labelled(ax, record_of(found).with_unit(found.parameter), None, "yearly rate of exceedance")
    if not given.is_linear:
        plain_ticks(ax)
    return ax


def design(found: DesignValues, ax: Axes | None = None) -> Axes:
    """Plot β over the range of a size, with the target and the value that was found.

    Where a cost was minimised, it plots each limit state's β against its target.

    Parameters
    ----------
    found : Design
        The answer to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if found.cost is not None:
        return sizing(found, ax)
    ax, record = axes_for(ax), record_of(found)
    profile = list(record.profile)
    if found.usable:  # it takes the place of the rough values near it
        profile = [point for point in profile if abs(point[1] - found.result.beta) > ROUGHNESS]
        profile.append((found.value, found.result.beta))
    values, betas = np.reshape(sorted(profile), (-1, 2)).T
    ax.plot(values, betas, "--", color=GREY, label="rough β")
    ax.axhline(found.target_beta, color=RED, linewidth=1, label="target")
    if found.usable:
        low, high = found.interval or (found.value, found.value)
        ax.axvspan(low, high, color=BLUE, alpha=0.25, linewidth=0)
        ax.axvline(found.value, color=BLUE, linewidth=0.8)
        ax.plot(found.value, found.result.beta, "o", color=BLUE, label=f"{found.value:.10g}")
    bottom, top = ax.get_ylim()
    ax.set_ylim(max(bottom, found.target_beta - SHOWN_REACH), min(top, found.target_beta + SHOWN_REACH))
    ends = record.parameters[found.parameter].low, record.parameters[found.parameter].high
    labelled(ax, found.parameter, np.array(ends), "reliability index β")
    ax.set_xlim(ends)
    return ax


def lifetime(found: LifetimeValues, ax: Axes | None = None) -> Axes:
    """Plot the yearly and the cumulative β with their 95% intervals, the target, and the remaining life.

    Parameters
    ----------
    found : Lifetime
        The answer to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax, order = axes_for(ax), np.argsort(found.values)
    ax.plot(*np.reshape(record_of(found).profile, (-1, 2)).T, color=BLUE, linewidth=1)
    kinds = (
        (found.annual_beta, found.annual_intervals, "o", BLUE, "in that year"),
        (found.beta, found.intervals, "s--", GREY, "by that year"),
    )
    for betas, intervals, style, colour, label in kinds:
        middle, (high, low) = np.array(betas)[order], -scipy.special.ndtri(np.array(intervals)[order].T)
        errors = np.nan_to_num([middle - low, high - middle], posinf=0).clip(0)
        ax.errorbar(
            np.array(found.values)[order],
            middle,
            errors,
            fmt=style,
            color=colour,
            markersize=4,
            capsize=3,
            label=label,
        )
    if found.target_beta:
        ax.axhline(found.target_beta, color=RED, linewidth=1, label="yearly target")
    if found.remaining_life is not None and (end := found.age + found.remaining_life) < max(found.values):
        ax.axvline(end, color=RED, linewidth=1, linestyle=":")
        ax.annotate(f" until {end}", (end, 0.97), xycoords=("data", "axes fraction"), color=RED, va="top")
    ax.set_xlim(left=found.age)
    labelled(ax, found.parameter, None, "reliability index β")
    return ax


def labelled(ax: Axes, parameter: str, values: Array | None, ylabel: str) -> None:
    if values is not None and 0 < WIDE_RATIO * values.min() < values.max():
        gaps = np.diff(np.sort(values))
        if len(gaps) == 1 or gaps.max() > 3 * gaps.min():
            plain_ticks(ax)
    ax.set_xlabel(short(parameter), parse_math=False)
    ax.set_ylabel(ylabel)
    ax.grid(color="#e6eaee", linewidth=0.6)
    ax.legend(
        frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, columnspacing=1, handlelength=1.4
    )


def plain_ticks(ax: Axes) -> None:
    """Make the horizontal axis logarithmic, with plain numbers at its ticks."""
    ax.set_xscale("log")
    low, high = ax.get_xlim()
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    ax.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
