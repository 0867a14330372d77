"""One target's rounds under a control variate, each unbiased, and their combination."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from wavis_plugins.calls.limit_state import SolverLimitState
from wavis_plugins.estimation.candidates import Candidates
from wavis_plugins.estimation.engine import Calls
from wavis_plugins.estimation.probability import Probability, WeightedFailures
from wavis_plugins.estimation.target import Values
from wavis_plugins.geometry.samples import subsample
from wavis_plugins.host.contracts import Array, Guide, Indices, Mask
from wavis_plugins.metamodel.event_surrogate import EventSurrogate

# Of the interval, in standard errors: Student's, since the variance comes from few and skewed terms.
HALF_WIDTH = 2.2
LARGEST_TRUSTED_COV = 0.25
# The rounds work with variances, which underflow not far below the square of this.
SMALLEST_PF = 1e-120
# The estimate of an event that is nearly sure passes 1 by chance.
LARGEST_ESTIMATE = 1.05
# A surrogate that is this sure has left a point to the calls that ignore it.
SURE = 1e-7
MOST_KEPT_POINTS_A_ROUND, MOST_KEPT_NUMBERS_A_ROUND = 6000, 600_000
PATH_STEPS = 4
# Rounds whose scatter is this many times their stated variance show an error that some of them missed.
DISAGREEMENT = 4


@dataclass(frozen=True, eq=False)
class Round:
    predicted_pf: float
    candidates_variance: float
    expected_variance: float
    """Of the calls' correction, if the surrogate's deviations are right."""
    candidates: int
    rows: Indices
    """Of the calls, at the door. The arrays below have one entry a call."""
    weights: Array
    inclusion: Array
    deviations: Array
    found: Values

    @classmethod
    def of(cls, candidates: Candidates, calls: Calls, found: Values) -> "Round":
        expected = float((candidates.weights * candidates.deviations) ** 2 @ (1 / calls.inclusion))
        weights, inclusion, deviations = (
            each[calls.candidates] for each in (candidates.weights, calls.inclusion, candidates.deviations)
        )
        size = len(candidates.u)
        return cls(
            candidates.pf,
            candidates.variance,
            expected,
            size,
            calls.rows,
            weights,
            inclusion,
            deviations,
            found,
        )

    def first(self, count: int) -> "Round":
        """As it stood after so many of its calls."""
        share = count / len(self.rows)
        return replace(
            self,
            expected_variance=self.expected_variance / share,
            weights=self.weights[:count],
            inclusion=self.inclusion[:count] * share,
            found=Values(*(each[:count] for each in self.found)),  # type: ignore[arg-type]
        )

    def terms(self, values: Array) -> Array:
        """Horvitz and Thompson's: they sum to an estimate of the candidates' sum of w times the values."""
        return self.weights * values / self.inclusion

    def variance(self, values: Array) -> float:
        """Of that estimate, both from the choice of calls and from which candidates there happen to be."""
        terms = self.terms(values)
        return float(terms @ terms)

    @property
    def seen_variance(self) -> float:
        return self.variance(self.found.residuals)

    @property
    def pf(self) -> float:
        return self.predicted_pf + float(self.terms(self.found.residuals).sum())

    @property
    def was_surprised(self) -> bool:
        return bool(((np.abs(self.found.residuals) > 0.5) & (self.deviations**2 < SURE)).any())

    @property
    def plain_variance(self) -> float:
        """What plain importance sampling would have left after as many calls."""
        return float(self.terms(self.found.values**2 * self.weights * self.candidates).sum()) / len(self.rows)


@dataclass
class Rounds:
    """Each has a weight that was fixed before its candidates were drawn, so their mean is unbiased too."""

    played: list[Round] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)
    samples: list[tuple[Array, Array, Mask]] = field(default_factory=list)
    """Of each round: some candidates, their parts of the predicted pf, and which are expected to fail."""
    path: list[tuple[float, ...]] = field(default_factory=list)
    inflation: float = 1.0
    """How many times more the surrogate errs than it expects."""

    def add(self, played: Round, weight: float) -> None:
        self.played.append(played)
        self.weights.append(weight)

    def keep(self, points: Array, parts: Array, failing: Mask, calls_aside: int) -> None:
        """What the last round adds to the sample of failures, and to the path."""
        kept, shares = subsample(
            parts, min(MOST_KEPT_POINTS_A_ROUND, MOST_KEPT_NUMBERS_A_ROUND // points.shape[1])
        )
        self.samples.append((points[kept], shares * parts.sum(), failing[kept]))
        last, calls = self.played[-1], len(self.played[-1].rows)
        for count in (
            np.unique(np.ceil(np.linspace(0, calls, PATH_STEPS + 1)[1:]).astype(int)) if calls else ()
        ):
            weights = [*self.weights[:-1], self.weights[-1] * count / calls]
            so_far = Rounds([*self.played[:-1], last.first(count)], weights, inflation=self.inflation)
            if (pf := so_far.pf) > SMALLEST_PF:
                self.path.append(
                    (last.rows[count - 1] + 1 + calls_aside, pf, *interval_of(pf, math.sqrt(so_far.variance)))
                )

    @property
    def shares(self) -> Array:
        return np.divide(self.weights, sum(self.weights))

    @property
    def calls(self) -> int:
        return sum(len(each.rows) for each in self.played)

    @property
    def pf(self) -> float:
        return float(self.shares @ [each.pf for each in self.played])

    @property
    def variance(self) -> float:
        """Never less than the surrogate itself expects, since a few calls can miss all its errors."""
        squares, pf = self.shares**2, self.pf
        seen = squares @ [each.seen_variance for each in self.played]
        expected = self.inflation * squares @ [each.expected_variance for each in self.played]
        stated = float(max(seen, expected) + squares @ [each.candidates_variance for each in self.played])
        scatter = squares @ np.square([each.pf - pf for each in self.played]) / max(1 - squares.sum(), 0.1)
        return float(scatter) if scatter > DISAGREEMENT * stated else stated

    @property
    def is_a_probability(self) -> bool:
        return 0 < self.pf <= LARGEST_ESTIMATE

    def estimate(self) -> tuple[float, float]:
        """pf and its standard error. Where the surrogate leads to no probability, from the calls alone."""
        if self.is_a_probability:
            return min(self.pf, 1.0), math.sqrt(self.variance)
        pf = self.shares @ [each.terms(each.found.values).sum() for each in self.played]
        variance = self.shares**2 @ [each.variance(each.found.values) for each in self.played]
        return min(float(pf), 1.0), math.sqrt(variance if pf else self.variance)

    def probability(self, limit_state: SolverLimitState, guide: Guide) -> Probability:
        (pf, error), pairs = self.estimate(), list(zip(self.shares, self.played, strict=True))
        direct = np.concatenate([share * each.terms(each.found.values) for share, each in pairs])
        corrections = np.concatenate([share * each.terms(each.found.corrections) for share, each in pairs])
        points, _, failing = map(np.concatenate, zip(*self.samples, strict=True))
        weights = np.concatenate(
            [share * parts for share, (_, parts, _) in zip(self.shares, self.samples, strict=True)]
        )
        if not self.is_a_probability:
            corrections, weights = direct, 0 * weights
        cov = error / pf if pf > SMALLEST_PF else math.inf
        positions = limit_state.positions(np.concatenate([each.rows for each in self.played]))
        failed = (direct > 0) & (limit_state.history.g[positions] <= 0)
        return Probability(
            pf=pf,
            cov=cov,
            interval=interval_of(pf, error),
            path=self.path,
            sample=WeightedFailures(
                points=np.concatenate([points, *(each.found.points for each in self.played)]),
                weights=np.concatenate([weights, corrections]) / (weights.sum() + corrections.sum() or 1),
                calls=positions[failed] if failed.any() else None,
                call_weights=direct[failed] / direct[failed].sum(),
                failing=np.concatenate([failing, *(each.found.failing for each in self.played)]),
                predicted_g=guide.predicted_g
                if isinstance(guide, EventSurrogate) and cov <= LARGEST_TRUSTED_COV
                else None,
                component_shares=component_shares(guide, points, weights),
            ),
        )


def interval_of(pf: float, error: float) -> tuple[float, float]:
    """Lognormal, but never short on its long side, however rough the estimate."""
    spread = math.exp(HALF_WIDTH * math.sqrt(math.log1p((error / pf) ** 2))) if pf > SMALLEST_PF else 1.0
    return pf / spread, min(max(pf * spread, pf + HALF_WIDTH * error), 1.0)


def component_shares(guide: Guide, points: Array, weights: Array) -> dict[str, float]:
    """From a surrogate that knows the components. Few of the calls are inside the failure domain to tell."""
    if not weights.any():
        return {}
    kept, shares = subsample(weights, MOST_KEPT_POINTS_A_ROUND)
    by_name = guide.component_probabilities(points[kept]) if isinstance(guide, EventSurrogate) else {}
    system = np.maximum(guide.failure_probability(points[kept]), 1e-300) if by_name else 1
    return {name: min(float(shares @ np.minimum(own / system, 1)), 1.0) for name, own in by_name.items()}
