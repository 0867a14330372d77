"""Signs in the weights that an estimate should not be trusted."""

import math

import numpy as np

from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.estimation.tally import Mean
from wavis_plugins.host.contracts import Array

FEWEST_EFFECTIVE_FAILURES = 15
LARGEST_SHARE_OF_ONE_DRAW = 0.2
# A known failure that would add this share of pf, were it drawn, marks a hole in the density.
LARGEST_SHARE_OF_A_KNOWN_FAILURE = 1.0
MOST_KNOWN_FAILURES = 2000
NORMALISATION_DRAWS = 2000
NORMALISATION_SIGMAS = 6


def weight_warnings(failures: Mean) -> list[str]:
    share = failures.largest / (failures.total or 1)
    if not failures.total or (
        failures.effective_hits >= FEWEST_EFFECTIVE_FAILURES and share <= LARGEST_SHARE_OF_ONE_DRAW
    ):
        return []
    return [
        "Do not trust this estimate: the weights are so uneven that it rests on about "
        f"{failures.effective_hits:.0f} of the {failures.count} draws, and one gives {share:.0%} of it. "
        "Raise n so that the density fits the failure domain, or raise m."
    ]


def density_warnings(
    density: SamplingDensity, known_failures: Array, total_weight: float, rng: np.random.Generator
) -> list[str]:
    """`total_weight` is that of all the failing draws."""
    found = []
    if total_weight and _has_hole(density, known_failures[-MOST_KNOWN_FAILURES:], total_weight):
        found.append(
            "The sampling density hardly covers some failures that the first stage found, so pf may be too "
            "low by more than its interval shows. Raise n or `defensive`, or try another estimator."
        )
    if _is_misnormalised(density, rng):
        found.append(
            "Do not trust this estimate: the estimator's density is not normalised, or its draws do not "
            "follow its logpdf."
        )
    return found


def _has_hole(density: SamplingDensity, known_failures: Array, total_weight: float) -> bool:
    # The medians are no typical point in many dimensions, so a weight there says nothing.
    heaviest = density.log_weights(known_failures[known_failures.any(axis=1)]).max(initial=-np.inf)
    return bool(heaviest > math.log(LARGEST_SHARE_OF_A_KNOWN_FAILURE * total_weight))


def _is_misnormalised(density: SamplingDensity, rng: np.random.Generator) -> bool:
    """Over the mixture's draws, a part's share of the density must average its share of the draws."""
    if not 0 < density.defensive < 1:
        return False
    terms = density.log_terms(density.rvs(size=NORMALISATION_DRAWS, random_state=rng))
    fitted = np.exp(terms[0] - np.logaddexp.reduce(terms, axis=0))
    error = max(float(fitted.std()) / math.sqrt(len(fitted)), 1e-3)
    return bool(abs(fitted.mean() - density.shares[0]) > NORMALISATION_SIGMAS * error)
