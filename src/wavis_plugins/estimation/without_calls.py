"""An estimate that rests on the metamodel alone, with the metamodel's error in its interval."""

import math

import numpy as np
import scipy

from wavis_plugins.estimation.candidates import Candidates
from wavis_plugins.estimation.probability import Probability, WeightedFailures
from wavis_plugins.estimation.rounds import HALF_WIDTH, LARGEST_TRUSTED_COV
from wavis_plugins.estimation.track import component_shares
from wavis_plugins.events.goal import Goal
from wavis_plugins.host.notices import Rejection
from wavis_plugins.metamodel.event_surrogate import EventSurrogate

# A few replicates cannot be trusted to show a smaller c.o.v. of the sum than this.
LEAST_COV = 0.004
TOO_UNSURE = Rejection(
    "too-uncertain",
    "the metamodel is too unsure of it. Run the study on the model itself. With its journal as the store, "
    "the earlier calls still teach it.",
)


def metamodel_estimate(
    goal: Goal, candidates: Candidates, target_cov: float | None, rng: np.random.Generator
) -> Probability:
    """Estimate pf = Σ w·π over the candidates.

    The metamodel may err the same way everywhere. So the interval's ends are the probabilities that μ + k·s
    and μ − k·s fail, with k = `HALF_WIDTH`, widened by k standard errors of the sum itself.
    """
    surrogate, pf = candidates.guide, min(candidates.pf, 1.0)
    assert isinstance(surrogate, EventSurrogate)
    if not pf:
        return Probability()

    def probability_above(threshold: float) -> float:
        fails = candidates.probabilities > threshold
        return float(candidates.weights @ (candidates.draws.weights * fails).sum(axis=1))

    least, most = map(probability_above, scipy.special.ndtr([HALF_WIDTH, -HALF_WIDTH]))
    sampling = HALF_WIDTH * max(math.sqrt(candidates.variance), LEAST_COV * min(pf, 1 - pf))
    low, high = max(min(least, pf) - sampling, 0), min(max(most, pf) + sampling, 1)
    error = max(pf - low, high - pf) / HALF_WIDTH
    size = goal.scale(pf) * goal.weight if goal.power < 1 else goal.pf(pf)
    points, predicted = candidates.whole_points(rng)
    weights = candidates.weights * candidates.expected / candidates.pf
    return Probability(
        pf=pf,
        cov=error / pf,
        interval=(low, high),
        met_target=bool(target_cov and error <= target_cov * goal.scale(pf)),
        sample=WeightedFailures(
            points=points,
            weights=weights,
            failing=predicted > 0.5,
            predicted_g=surrogate.predicted_g,
            component_shares=component_shares(surrogate, points, weights),
        ),
        failed_checks=[TOO_UNSURE] if error > LARGEST_TRUSTED_COV * size else [],
    )
