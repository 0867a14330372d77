"""The arithmetic of a control variate: each round's estimate, their weighted mean, and its variance.

The numbers of the equations are those of the manual's page of methods.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wavis_plugins.estimation.candidates import Candidates
from wavis_plugins.estimation.engine import Calls
from wavis_plugins.estimation.target import CallValues
from wavis_plugins.estimation.tuning import TRUST
from wavis_plugins.host.contracts import Array, Indices

# The interval reaches so many standard errors each way. It is Student's, since the terms are few and skewed.
HALF_WIDTH = 2.2
# A larger c.o.v. is itself too uncertain, and the estimate is rejected.
LARGEST_TRUSTED_COV = 0.25
# The rounds work with variances, which underflow not far below the square of this.
SMALLEST_PF = 1e-120
# The estimate of an event that is nearly sure may pass 1 by chance, but by no more than this.
LARGEST_ESTIMATE = 1.05
# A surrogate is sure of a point if π is this near to 0 or 1. Only the calls that ignore it go there.
SURE = 1e-7


@dataclass(frozen=True, eq=False)
class Round:
    """One set of candidates and the calls among them. By (2) they give an unbiased estimate."""

    predicted_pf: float
    """Σ w·f̂ over the candidates."""
    candidates_variance: float
    """The sampling variance of that sum."""
    expected_variance: float
    """Σ w²σ²/p over the candidates, which is the variance of the correction if σ is right."""
    rows: Indices
    """The calls' rows in the ledger. The fields below have one entry for each call."""
    call_weights: Array
    """w/p. Every sum over the calls takes its weights from here."""
    deviations: Array
    """The surrogate's σ."""
    found: CallValues

    @classmethod
    def of(cls, candidates: Candidates, calls: Calls, found: CallValues) -> Self:
        """Keep what the estimate needs of the candidates, and weigh the calls."""
        return cls(
            predicted_pf=candidates.pf,
            candidates_variance=candidates.variance,
            expected_variance=float(
                (candidates.weights * candidates.deviations) ** 2 @ (1 / calls.inclusion)
            ),
            rows=calls.rows,
            call_weights=(candidates.weights / calls.inclusion)[calls.candidates],
            deviations=candidates.deviations[calls.candidates],
            found=found,
        )

    @property
    def pf(self) -> float:
        """Σ candidates w·f̂ + Σ calls w·(f − f̂)/p."""
        return self.predicted_pf + float(self.call_weights @ self.found.residuals)

    @property
    def seen_variance(self) -> float:
        """Σ calls (w·(f − f̂)/p)², which is the variance of the correction as the calls show it."""
        return float(self.call_weights**2 @ self.found.residuals**2)

    @property
    def was_surprised(self) -> bool:
        """Whether the surrogate was sure and wrong about a call."""
        return bool(((np.abs(self.found.residuals) > 0.5) & (self.deviations**2 < SURE)).any())


@dataclass(frozen=True)
class Rounds:
    """The weighted mean of rounds. It is unbiased, since a weight is fixed before its round is drawn."""

    played: tuple[Round, ...] = ()
    weights: tuple[float, ...] = ()

    def plus(self, played: Round, weight: float) -> "Rounds":
        return Rounds((*self.played, played), (*self.weights, weight))

    @property
    def shares(self) -> Array:
        return np.divide(self.weights, sum(self.weights))

    @property
    def pf(self) -> float:
        return float(self.shares @ [each.pf for each in self.played])

    @property
    def is_a_probability(self) -> bool:
        """False if the correction has overshot, so that the mean is negative or well above 1."""
        return 0 < self.pf <= LARGEST_ESTIMATE

    @property
    def candidates_variance(self) -> float:
        """The part of the variance that more candidates would remove."""
        return float(self.shares**2 @ [each.candidates_variance for each in self.played])

    def variance(self, inflation: float) -> float:
        """Return the candidates' variance plus (4), or the rounds' own scatter if that is far larger.

        A few calls can miss all the surrogate's errors. So (4) is never less than the surrogate expects,
        times the `inflation` c by which it has erred more than it expected.
        """
        squares, pf = self.shares**2, self.pf
        seen = squares @ [each.seen_variance for each in self.played]
        expected = inflation * squares @ [each.expected_variance for each in self.played]
        stated = float(max(seen, expected)) + self.candidates_variance
        scatter = squares @ np.square([each.pf - pf for each in self.played]) / max(1 - squares.sum(), 0.1)
        return float(scatter) if scatter > TRUST.scatter_ratio * stated else stated

    @property
    def call_weights(self) -> Array:
        """The weight in the mean of each call of all the rounds."""
        return np.concatenate(
            [self.shares[index] * each.call_weights for index, each in enumerate(self.played)]
        )

    @property
    def found(self) -> CallValues:
        """The values of those calls."""
        return CallValues(*map(np.concatenate, zip(*(each.found for each in self.played), strict=True)))

    @property
    def _terms(self) -> Array:
        """Each call's term w·(f − f̂)/p in the mean."""
        return self.call_weights * self.found.residuals

    def truncated(self) -> "Rounds":
        """Lower the weight of any call whose term is more than the share α of the estimate that results.

        With the k largest terms t capped at α·pf, the estimate is pf = (mean − Σ t) / (1 − k·α), and the
        right k gives the least pf. The cap is never below α times the surrogate's own pf. If no term
        is above the cap, return `self`.
        """
        share, terms = TRUST.largest_call_share, self._terms
        largest = np.sort(terms[terms > 0])[::-1][: math.ceil(1 / share) - 1]
        capped_pfs = (self.pf - np.cumsum(largest)) / (1 - share * np.arange(1, len(largest) + 1))
        predicted_pf = self.shares @ [each.predicted_pf for each in self.played]
        cap = share * max(capped_pfs.min(initial=self.pf), predicted_pf)
        if not self.is_a_probability or not 0 < cap < terms.max(initial=0):
            return self
        played = []
        for round_share, each in zip(self.shares, self.played, strict=True):
            own = round_share * each.call_weights * each.found.residuals
            played.append(replace(each, call_weights=each.call_weights * cap / np.maximum(own, cap)))
        truncated = Rounds(tuple(played), self.weights)
        return truncated if truncated.is_a_probability else self

    def interval(self, inflation: float) -> tuple[float, float]:
        """Return the lognormal interval, with its upper end raised for failures that no call has met.

        A surrogate that errs often near its boundary also misses small failure modes further off, where few
        calls go. They are taken as a share of the errors that were met, Σ |w·(f − f̂)/p|. That allowance is
        at most the interval's half width, so that it too vanishes as calls are added.
        """
        pf, error = self.estimate(inflation)
        low, high = interval_of(pf, error)
        unmet = min(TRUST.unmet_share * float(np.abs(self._terms).sum()), HALF_WIDTH * error)
        return low, min(high + unmet, 1.0)

    def estimate(self, inflation: float) -> tuple[float, float]:
        """Return pf and its standard error. If the mean is no probability, use Σ calls w·f/p instead."""
        if self.is_a_probability:
            return min(self.pf, 1.0), math.sqrt(self.variance(inflation))
        terms = self.call_weights * self.found.values
        variance = terms @ terms if terms.any() else self.variance(inflation)
        return min(float(terms.sum()), 1.0), math.sqrt(variance)


def interval_of(pf: float, error: float) -> tuple[float, float]:
    """Return a lognormal interval. However rough pf is, its upper end is no lower than a normal one's."""
    spread = math.exp(HALF_WIDTH * math.sqrt(math.log1p((error / pf) ** 2))) if pf > SMALLEST_PF else 1.0
    return pf / spread, min(max(pf * spread, pf + HALF_WIDTH * error), 1.0)
