"""Whether test results could have come from the family that was fitted to them."""

import warnings
from collections.abc import Callable

import numpy as np
import scipy

from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Rejection
from wavis_plugins.variables.marginals import LARGEST_Z, Marginal

# One sound family in a hundred is doubted.
SIGNIFICANCE = 0.01
# SciPy's p-value holds up to this many.
MOST_TESTED = 5000


def with_results(
    marginal: Marginal, results: Array, scores: Callable[[Array], Array], significance: float = SIGNIFICANCE
) -> Marginal:
    """Keep the results on the fitted variable, with a rejection if they fail Shapiro and Wilk's test.

    `scores` maps the results to numbers that are normal if the family is right.
    """
    marginal.results = np.sort(results)
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        found = scores(_untied(results[:: -(-len(results) // MOST_TESTED)]))
        p = scipy.stats.shapiro(
            np.nan_to_num(found[~np.isnan(found)], posinf=LARGEST_Z, neginf=-LARGEST_Z)
        ).pvalue
    if p < significance:
        marginal._doubts += (
            Rejection(
                "poor-fit",
                f"its {len(results)} data reject this family (Shapiro–Wilk, p = {p:.1g}), and pf turns on "
                f"the family's tail. They run from {results.min():g} to {results.max():g}: look for a "
                "mistyped value, a run-out or a row that sums the others up, or try another family. To keep "
                f"this one, with the moments taken as exact, {moments_in_place_of(results)}.",
            ),
        )
    return marginal


def moments_in_place_of(results: Array) -> str:
    """Show what to write for a variable that has the results' own moments."""
    return f"write mean = {results.mean():.6g}, std = {results.std(ddof=1):.6g} in place of the data"


def _untied(results: Array) -> Array:
    """Spread equal results over the step of their rounding, since ties alone would fail the test."""
    values, counts = np.unique(results, return_counts=True)
    step = np.diff(values).min() if len(values) > 1 else 0
    return np.concatenate(
        [
            value + step * ((np.arange(count) + 0.5) / count - 0.5)
            for value, count in zip(values, counts, strict=True)
        ]
    )
