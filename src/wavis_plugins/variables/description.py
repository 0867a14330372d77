"""Each variable as it was understood, for the user to check."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.discrete import Discrete
from wavis_plugins.variables.joint import Variables
from wavis_plugins.variables.marginals import Marginal, quantile
from wavis_plugins.variables.maximum import Maximum

MOST_PLOTTED_RESULTS = 500
LOW, HIGH = 0.05, 0.95
# From the 0.5% value to the 99.5% value.
DRAWN_Z = np.linspace(-2.6, 2.6, 53)


@dataclass(frozen=True)
class Description:
    """One variable's figures. One that does not exist is NaN, and a field's are those of each point."""

    distribution: str
    mean: float
    cov: float
    at_5_percent: float
    at_95_percent: float
    characteristic: float


def described(variables: Variables) -> dict[str, Description]:
    return {
        name: Description(
            repr(variables.fields.get(name, marginal)),
            marginal.mean,
            marginal.std / abs(marginal.mean) if marginal.mean else math.nan,
            _value_at(marginal, LOW),
            _value_at(marginal, HIGH),
            math.nan if marginal.characteristic is None else marginal.characteristic,
        )
        for name, marginal in variables.marginals.items()
    }


def _value_at(marginal: Marginal, share: float) -> float:
    if not isinstance(marginal, Discrete):
        return quantile(marginal, share)
    if isinstance(marginal.values[0], str):
        return math.nan
    return float(np.quantile(marginal.values, share, weights=marginal.probabilities, method="inverted_cdf"))


def fit_of(marginal: Marginal) -> Array | None:
    """Return three rows for a probability plot: test results, their normal scores, and the fitted values.

    It returns None if the variable was not fitted to tests.
    """
    while isinstance(marginal, Maximum):
        marginal = marginal.parameters["distribution"]
    if marginal.results is None:
        return None
    count = len(marginal.results)
    # Evenly on the plot's own scale, so that every result in the tails is there.
    scores = scipy.special.ndtri((np.arange(count) + 0.625) / (count + 0.25))
    kept = np.unique(
        np.searchsorted(scores, np.linspace(scores[0], scores[-1], MOST_PLOTTED_RESULTS)).clip(0, count - 1)
    )
    kept = kept if count > MOST_PLOTTED_RESULTS else np.arange(count)
    return np.array([marginal.results[kept], scores[kept], marginal.from_normal(scores[kept])])


def density_outline(marginal: Marginal) -> Array:
    """Return the corners of a drawing of the density in the unit square. A discrete variable has bars."""
    if isinstance(marginal, Discrete):
        x = (np.arange(len(marginal.values))[:, None] + [0.2, 0.2, 0.8, 0.8]).ravel() / len(marginal.values)
        return np.column_stack(
            [x, np.outer(marginal.probabilities, [0, 1, 1, 0]).ravel() / max(marginal.probabilities)]
        )
    quick = marginal.for_derivatives()
    with np.errstate(all="ignore"):
        x = quick.from_normal(DRAWN_Z)
        heights = np.nan_to_num(quick.logpdf(x), nan=-np.inf)
        curve = np.nan_to_num(np.column_stack([(x - x[0]) / np.ptp(x), np.exp(heights - heights.max())]))
    return np.vstack([[0, 0], curve, [1, 0]])
