"""Checks on importance sampling. Each returns the reasons, if any, to reject the estimate."""

import math
from collections.abc import Callable

import numpy as np

from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.estimation.tally import RunningMean
from wavis_plugins.geometry.levels import crank_nicolson
from wavis_plugins.host.contracts import Array, Mask
from wavis_plugins.host.notices import Rejection

# With fewer effective failures, or a larger share of pf in one draw, the c.o.v. is itself unreliable.
FEWEST_EFFECTIVE_FAILURES, LARGEST_SHARE_OF_ONE_DRAW = 15, 0.2
# Only so many of the latest calls are checked, to bound the time.
MOST_KNOWN_FAILURES = 2000
# These steps are enough to forget a point's incidental coordinates, and too short to leap between modes.
WALK_STEPS = (0.1, 0.2, 0.4) * 50
# A density is tested on so many draws. A sound one never misses by so many standard errors.
NORMALISATION_DRAWS, NORMALISATION_SIGMAS = 2000, 6

UNCOVERED = Rejection(
    "uncovered-failures",
    "the sampling density hardly covers some failures that the first stage found, so pf may be too "
    "low by more than its interval shows. Raise n or `defensive`, or try another estimator.",
)
WRONG_DENSITY = Rejection(
    "wrong-density",
    "the estimator's density is not normalised, or its draws do not follow its logpdf. "
    "Use the default estimator, or mend this one.",
)


def weight_checks(failures: RunningMean) -> list[Rejection]:
    """Reject an estimate that rests on a few heavy draws."""
    if not failures.total:
        return []
    share = failures.largest / failures.total
    if failures.effective_hits >= FEWEST_EFFECTIVE_FAILURES and share <= LARGEST_SHARE_OF_ONE_DRAW:
        return []
    text = (
        "the importance weights are too few or too uneven: it rests on about "
        f"{failures.effective_hits:.0f} of the {failures.count} draws, and one gives {share:.0%} of it. "
        "Raise n so that the density fits the failure domain, or raise m."
    )
    return [Rejection("uneven-weights", text)]


def coverage_checks(
    log_weights: Callable[[Array], Array],
    known_failures: Array,
    total_weight: float,
    settled: Callable[[Array], Array] = np.asarray,
) -> list[Rejection]:
    """Reject a density with a hole: a known failure that would outweigh all the failing draws, were it drawn.

    `total_weight` is the sum of φ/h over those draws. `settled` moves failures to typical ones nearby, and
    the hole counts only if it is there too.
    """

    def uncovered(u: Array) -> Array:
        # The origin is no typical point in many dimensions, so its weight says nothing.
        u = u[u.any(axis=1)]
        return u[log_weights(u) > math.log(total_weight)] if total_weight and len(u) else u[:0]

    suspects = uncovered(known_failures[-MOST_KNOWN_FAILURES:])
    return [UNCOVERED] if len(suspects) and len(uncovered(settled(suspects))) else []


def density_checks(density: SamplingDensity, rng: np.random.Generator) -> list[Rejection]:
    """Reject an estimator's density q that is not normalised, or whose draws do not follow it.

    If q has the share s in the mixture h, the mean of s·q/h over draws from h must be s.
    """
    if not 0 < density.defensive < 1:
        return []
    terms = density.log_terms(density.rvs(size=NORMALISATION_DRAWS, random_state=rng))
    shares = np.exp(terms[0] - np.logaddexp.reduce(terms, axis=0))
    error = max(float(shares.std()) / math.sqrt(len(shares)), 1e-3)
    return [WRONG_DENSITY] if abs(shares.mean() - density.shares[0]) > NORMALISATION_SIGMAS * error else []


def walk_within_failures(u: Array, fails: Callable[[Array], Mask], rng: np.random.Generator) -> Array:
    """Move each point by a Markov chain on the standard normal density that stays in the failure domain.

    A search ends at failures that hold almost no probability, above all with many variables. From such a
    point the chain soon reaches the bulk of the failures. From a separate mode it does not.
    """
    for step in WALK_STEPS:
        moved = crank_nicolson(u, step, rng)
        u = np.where(fails(moved)[:, None], moved, u)
    return u
