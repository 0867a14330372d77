"""An estimate that rests on the metamodel alone, with the metamodel's error in its interval."""

import math

import numpy as np
import scipy

from wavis_plugins.estimation.candidates import Candidates
from wavis_plugins.estimation.probability import Probability, WeightedFailures
from wavis_plugins.estimation.rounds import HALF_WIDTH
from wavis_plugins.estimation.track import component_shares
from wavis_plugins.events.goal import Goal
from wavis_plugins.host.notices import Rejection
from wavis_plugins.metamodel.event_surrogate import EventSurrogate

# A few replicates cannot be trusted to show a smaller c.o.v. of the sum than this.
LEAST_COV = 0.004
# The interval reaches no more deviations than these, since Φ rounds to 1 beyond them.
FURTHEST_REACH = 8.0
# An estimate is rejected if the true β may be lower by more than this.
LARGEST_DOUBT = 1.0
TOO_UNSURE = Rejection(
    "too-uncertain",
    "the metamodel is too unsure of it. Run the study on the model itself, with a larger budget. The calls "
    "in its journal or table are used again.",
)


def metamodel_estimate(
    goal: Goal, candidates: Candidates, inflation: float, target_cov: float | None, rng: np.random.Generator
) -> Probability:
    """Estimate pf = Σ w·π over the candidates.

    The metamodel may err the same way everywhere. So the interval's ends are the probabilities that μ + k·s
    and μ − k·s fail, where k is `HALF_WIDTH` times the `inflation` that unseen calls have shown. They are
    widened by the error of the sum itself, and by a c.o.v. of 1/n for what n calls cannot show.
    """
    surrogate, pf = candidates.guide, min(candidates.pf, 1.0)
    assert isinstance(surrogate, EventSurrogate)

    def probability_above(threshold: float) -> float:
        fails = candidates.probabilities > threshold
        return float(candidates.weights @ (candidates.draws.weights * fails).sum(axis=1))

    reach = min(HALF_WIDTH * inflation, FURTHEST_REACH)
    least, most = map(probability_above, scipy.special.ndtr([reach, -reach]))
    if not pf or not (least or surrogate.has_seen_a_failure):
        return Probability()
    rarer = min(pf, 1 - pf)
    other_error = math.hypot(
        max(math.sqrt(candidates.variance), LEAST_COV * rarer), rarer / len(surrogate.history)
    )
    below, above = np.hypot(np.maximum([pf - least, most - pf], 0), HALF_WIDTH * other_error).tolist()
    low, high = max(pf - below, 0), min(pf + above, 1)
    error = max(below, above) / HALF_WIDTH
    points, predicted = candidates.whole_points(rng)
    weights = candidates.weights * candidates.expected / candidates.pf
    return Probability(
        pf=pf,
        cov=error / pf,
        interval=(low, high),
        met_target=bool(target_cov and error <= target_cov * goal.scale(pf))
        or goal.is_decided(pf, (low, high)),
        sample=WeightedFailures(
            points=points,
            weights=weights,
            failing=predicted > 0.5,
            predicted_g=surrogate.predicted_g,
            component_shares=component_shares(surrogate, points, weights),
        ),
        failed_checks=[TOO_UNSURE] if _is_too_unsure(goal, pf, (low, high)) else [],
    )


def _is_too_unsure(goal: Goal, probability: float, interval: tuple[float, float]) -> bool:
    """Tell whether pf may be far higher than its estimate, on the goal's own scale, with no sure verdict."""
    pf, worst = goal.pf(probability), max(map(goal.pf, interval))
    size = max(goal.scale(probability) * goal.weight, pf)
    tolerated = scipy.special.ndtr(scipy.special.ndtri(min(size, 1)) + LARGEST_DOUBT) - size
    return bool(size < 0.5 and worst - pf > tolerated) and not goal.is_decided(probability, interval)
