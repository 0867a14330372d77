"""Signs in the weights that an estimate should not be trusted."""

import math
from collections.abc import Callable

import numpy as np

from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.estimation.tally import Mean
from wavis_plugins.host.contracts import Array, Mask
from wavis_plugins.host.notices import Rejection

FEWEST_EFFECTIVE_FAILURES = 15
LARGEST_SHARE_OF_ONE_DRAW = 0.2
# A known failure that would add this share of pf, were it drawn, marks a hole in the density.
LARGEST_SHARE_OF_A_KNOWN_FAILURE = 1.0
MOST_KNOWN_FAILURES = 2000
# Enough to forget a point's incidental coordinates, in steps too short to leap between modes.
WANDERING_STEPS, WANDERING_MOVES = (0.1, 0.2, 0.4), 150
NORMALISATION_DRAWS = 2000
NORMALISATION_SIGMAS = 6


def weight_checks(failures: Mean) -> list[Rejection]:
    share = failures.largest / (failures.total or 1)
    if not failures.total or (
        failures.effective_hits >= FEWEST_EFFECTIVE_FAILURES and share <= LARGEST_SHARE_OF_ONE_DRAW
    ):
        return []
    return [
        Rejection(
            "uneven-weights",
            "the importance weights are too few or too uneven: it rests on about "
            f"{failures.effective_hits:.0f} of the {failures.count} draws, and one gives {share:.0%} of it. "
            "Raise n so that the density fits the failure domain, or raise m.",
        )
    ]


def coverage_checks(
    log_weights: Callable[[Array], Array],
    known_failures: Array,
    total_weight: float,
    settled: Callable[[Array], Array] = np.asarray,
) -> list[Rejection]:
    """`total_weight` is that of all the failing draws. `settled` moves failures to typical ones nearby."""
    suspects = _uncovered(log_weights, known_failures[-MOST_KNOWN_FAILURES:], total_weight)
    if not len(suspects) or not len(_uncovered(log_weights, settled(suspects), total_weight)):
        return []
    return [
        Rejection(
            "uncovered-failures",
            "the sampling density hardly covers some failures that the first stage found, so pf may be too "
            "low by more than its interval shows. Raise n or `defensive`, or try another estimator.",
        )
    ]


def density_checks(density: SamplingDensity, rng: np.random.Generator) -> list[Rejection]:
    if not _is_misnormalised(density, rng):
        return []
    return [
        Rejection(
            "wrong-density",
            "the estimator's density is not normalised, or its draws do not follow its logpdf. "
            "Use the default estimator, or mend this one.",
        )
    ]


def walk_within_failures(u: Array, fails: Callable[[Array], Mask], rng: np.random.Generator) -> Array:
    """Each point after a chain that keeps the prior, and stays within the failure domain.

    A search ends up at failures that hold next to no probability, above all with many variables. From
    such a point the chain soon reaches the bulk. From a mode of its own it does not.
    """
    for step in np.resize(WANDERING_STEPS, WANDERING_MOVES):
        moved = math.sqrt(1 - step**2) * u + step * rng.standard_normal(u.shape)
        u = np.where(fails(moved)[:, None], moved, u)
    return u


def _uncovered(log_weights: Callable[[Array], Array], failures: Array, total_weight: float) -> Array:
    # The medians are no typical point in many dimensions, so a weight there says nothing.
    u = failures[failures.any(axis=1)]
    if not total_weight or not len(u):
        return u[:0]
    return u[log_weights(u) > math.log(LARGEST_SHARE_OF_A_KNOWN_FAILURE * total_weight)]


def _is_misnormalised(density: SamplingDensity, rng: np.random.Generator) -> bool:
    """Over the mixture's draws, a part's share of the density must average its share of the draws."""
    if not 0 < density.defensive < 1:
        return False
    terms = density.log_terms(density.rvs(size=NORMALISATION_DRAWS, random_state=rng))
    fitted = np.exp(terms[0] - np.logaddexp.reduce(terms, axis=0))
    error = max(float(fitted.std()) / math.sqrt(len(fitted)), 1e-3)
    return bool(abs(fitted.mean() - density.shares[0]) > NORMALISATION_SIGMAS * error)
