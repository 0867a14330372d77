"""An estimate that rests on the metamodel alone, with the metamodel's error in its interval."""

import math

import numpy as np
import scipy

from wavis_plugins.estimation.candidates import Candidates
from wavis_plugins.estimation.probability import Probability, WeightedFailures
from wavis_plugins.estimation.rounds import HALF_WIDTH
from wavis_plugins.estimation.track import component_shares
from wavis_plugins.events.goal import Goal
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Rejection
from wavis_plugins.metamodel.calibration import unseen_cov
from wavis_plugins.metamodel.event_surrogate import EventSurrogate

# A few replicates cannot be trusted to show a smaller c.o.v. of the sum than this.
LEAST_COV = 0.004
# The interval reaches no more deviations than these, since Φ rounds to 1 beyond them.
FURTHEST_REACH = 8.0
# An estimate is rejected if the true β may be lower by more than this.
LARGEST_DOUBT = 1.5
# Below this pf, the room that is left for the unseen modes of a rough g grows.
RARE_PF = 1e-3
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
    widened for modes that were missed, by the error of the sum itself, and by a c.o.v. of 1/n for n calls.
    """
    surrogate, pf = candidates.guide, min(candidates.pf, 1.0)
    assert isinstance(surrogate, EventSurrogate)

    def probability_with(shift: float) -> float:
        """Move every score so far towards failure. A reduced model's errors also scatter about that."""
        scores = scipy.special.ndtri(candidates.probabilities) + shift
        fails = scipy.special.ndtr(scores) if surrogate.traits.is_reduced else scores > 0
        return float(candidates.weights @ (candidates.draws.weights * fails).sum(axis=1))

    reach = min(HALF_WIDTH * inflation, FURTHEST_REACH)
    least, most = probability_with(-reach), probability_with(reach)
    if not pf or not (least or surrogate.has_seen_a_failure):
        return Probability()
    rarer = min(pf, 1 - pf)
    of_the_sum = max(math.sqrt(candidates.variance), LEAST_COV * rarer)
    sides = _with_unseen_modes(goal, surrogate, pf, min(least, pf), max(most, pf))
    below, above = np.hypot(
        sides, HALF_WIDTH * math.hypot(of_the_sum, rarer / len(surrogate.history))
    ).tolist()
    low, high = max(pf - below, 0), min(pf + above, 1)
    error = max(pf - low, high - pf) / HALF_WIDTH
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


def _with_unseen_modes(goal: Goal, surrogate: EventSurrogate, pf: float, least: float, most: float) -> Array:
    """Return how far the interval reaches below and above pf, with room for modes that the calls missed.

    If g is smooth, such a mode can only add to the failures. If not, both ends move by a factor, which is
    larger for a rare event, since few calls can hardly show that a rough g fails so seldom.
    """
    rarer, unseen = min(pf, 1 - pf), HALF_WIDTH * unseen_cov(surrogate)
    if surrogate.traits.is_smooth:
        missed = [rarer * unseen / (1 + unseen), 0] if goal.is_complement else [0, rarer * unseen]
        return np.hypot([pf - least, most - pf], missed)
    power = max(math.log(pf) / math.log(RARE_PF), 1) ** 2
    factor = math.exp(min(power * math.log1p(unseen * rarer / pf), -math.log(pf)))
    return np.array([pf - least / factor, most * factor - pf])


def _is_too_unsure(goal: Goal, probability: float, interval: tuple[float, float]) -> bool:
    """Tell whether pf may be far higher than its estimate, on the goal's own scale, with no sure verdict."""
    pf, worst = goal.pf(probability), max(map(goal.pf, interval))
    size = max(goal.scale(probability) * goal.weight, pf)
    tolerated = scipy.special.ndtr(scipy.special.ndtri(min(size, 1)) + LARGEST_DOUBT) - size
    return bool(size < 0.5 and worst - pf > tolerated) and not goal.is_decided(probability, interval)
