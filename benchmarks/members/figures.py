"""The cells that sum up some runs in a row of a table."""

import math
from collections.abc import Sequence

import numpy as np

from benchmarks.members.runs import Run

ACCURACY = ["usable", "median error of β", "nine in ten within", "covers", "half-width"]
COST = ["calls", "most calls", "rounds", "most rounds"]


def share(flags: Sequence[bool]) -> str:
    return f"{np.mean(flags):.1%}".replace(".0%", "%")


def _quantile_of_beta(values: Sequence[float], level: float) -> str:
    """Give the least of the values that this share of them do not exceed. They may be infinite."""
    value = np.quantile(values, level, method="inverted_cdf")
    return f"{value:.3f}" if math.isfinite(value) else "∞"


def accuracy(runs: Sequence[Run]) -> list[str]:
    """Give the cells under `ACCURACY`. The last two are of the usable answers that have an interval."""
    errors = [run.error for run in runs]
    cells = [
        share([run.usable for run in runs]),
        _quantile_of_beta(errors, 0.5),
        _quantile_of_beta(errors, 0.9),
    ]
    with_interval = [run for run in runs if run.usable and run.estimate.interval]
    if not with_interval:
        return [*cells, "", ""]
    half_widths = [run.half_width for run in with_interval]
    return [*cells, share([run.covers for run in with_interval]), _quantile_of_beta(half_widths, 0.5)]


def cost(runs: Sequence[Run]) -> list[str]:
    """Give the cells under `COST`: the median and the most of the calls, and of the rounds."""
    calls, rounds = [run.calls for run in runs], [run.rounds for run in runs]
    return [f"{figure:g}" for figure in (np.median(calls), max(calls), np.median(rounds), max(rounds))]


def own_seconds(runs: Sequence[Run]) -> str:
    """Give the median processor time outside the model, which is not measured for a peer."""
    seconds = np.median([run.seconds for run in runs])
    return "" if math.isnan(seconds) else f"{seconds:.1f}"


def means(runs: Sequence[Run]) -> list[str]:
    """Give the mean error of β, calls and rounds, for runs that are too few to have a median."""
    if not runs:
        return ["not run", "", ""]
    error, calls, rounds = np.mean([(run.error, run.calls, run.rounds) for run in runs], axis=0)
    return [f"{error:.3f}" if math.isfinite(error) else "no answer", f"{calls:.0f}", f"{rounds:.0f}"]
