"""Drawing an earthquake study. Each takes the curves by their limit states' names."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from wavis_plugins.results.curve_plots import LINE_POINTS, labelled, plain_ticks
from wavis_plugins.results.plots import BLUE, GREY, RED, short
from wavis_plugins.results.record import Record
from wavis_plugins.results.values import CurveValues, record_of
from wavis_plugins.seismic.suite import Records

Curves = Mapping[str, CurveValues]
PERIODS, MOST_SPECTRA = np.geomspace(0.05, 5, 60), 60


def together(curves: Curves, ax: Axes) -> None:
    for index, (name, curve) in enumerate(curves.items()):
        shown = [i for i in np.argsort(curve.values) if curve.values[i] not in curve.disowned]
        values, pf, fit = np.array(curve.values, float)[shown], np.array(curve.pf)[shown], curve.lognormal_fit
        ax.plot(values, pf, "o" if fit else "o-", color=f"C{index}", markersize=4, label=_plain(name))
        if fit:
            line = np.linspace(0, 1.1 * max(curve.values), LINE_POINTS)[1:]
            ax.plot(line, fit.pf(line), color=f"C{index}", linewidth=1)
    if not any(each.lognormal_fit for each in curves.values()):
        ax.set_yscale("log")
    labelled(ax, record_of(curve).with_unit(curve.parameter), None, "probability of exceedance")


def sources(curves: Curves, ax: Axes) -> None:
    for index, (name, curve) in enumerate(curves.items()):
        if (intensities := record_of(curve).failing_intensities) is not None:
            shares = np.linspace(0, 1, len(intensities))
            ax.plot(intensities, shares, color=f"C{index}", label=_plain(name or "failures"))
    labelled(ax, record_of(curve).with_unit(curve.parameter), None, "cumulative share of the rate")
    _scale_intensities(record_of(curve), ax)


def response_of(record: Record) -> str | None:
    """The first that varies and is above 0, as a drift is."""
    for name, values in record.samples.responses.items():
        if len(known := values[np.isfinite(values)]) and known.min() > 0 and np.ptp(known):
            return name
    return None


def calls(curves: Curves, ax: Axes) -> None:
    curve = next(iter(curves.values()))
    record = record_of(curve)
    name = response_of(record) or ""
    intensities, response = record.samples.as_columns()[curve.parameter], record.samples.responses[name]
    is_lost = ~np.isfinite(response)
    ax.semilogy(intensities, response, ".", color=BLUE, markersize=3, alpha=0.6, label="a call")
    if is_lost.any():
        top = np.full(is_lost.sum(), 1.3 * response[~is_lost].max())
        ax.plot(intensities[is_lost], top, "x", color=RED, markersize=4, label="no value")
    labelled(ax, record_of(curve).with_unit(curve.parameter), None, _plain(name))
    _scale_intensities(record, ax)


def _scale_intensities(record: Record, ax: Axes) -> None:
    if not (record.hazard and record.hazard.is_linear):
        plain_ticks(ax)


def spectra(suite: Records, ax: Axes) -> None:
    records = suite.records[:: len(suite.records) // MOST_SPECTRA + 1]
    period = suite.measure and suite.measure.period
    periods = np.union1d(PERIODS, [period or PERIODS[0]])
    found = np.array([record.spectrum(periods, suite.damping) for record in records])
    ax.loglog(periods, found.T, color=GREY, linewidth=0.5, alpha=0.6)
    ax.plot(periods, np.exp(np.log(found).mean(axis=0)), color=BLUE, label="geometric mean")
    if period:
        ax.axvline(period, color=RED, linewidth=1, label=f"T = {period:g} s")
    labelled(ax, "period [s]", None, "Sa [g]")
    plain_ticks(ax)


def _plain(name: str) -> str:
    """So that matplotlib takes it neither for mathematics nor for a hidden label."""
    return short(name).replace("$", r"\$").lstrip("_")
