"""The running estimate of plain importance sampling, pf = mean(w·1[failure]), with its interval."""

import math
from dataclasses import dataclass

import scipy

from wavis_plugins.host.contracts import Array


@dataclass(frozen=True)
class RunningMean:
    """The mean of terms that are mostly zero, with the sums that its error needs."""

    count: int = 0
    total: float = 0.0
    norm: float = 0.0
    """√(Σ term²). The sum of the squares itself would underflow for terms below 1e-154."""
    largest: float = 0.0

    def plus(self, terms: Array) -> "RunningMean":
        norm = math.hypot(self.norm, scipy.linalg.norm(terms, check_finite=False))
        largest = max(self.largest, float(terms.max(initial=0)))
        return RunningMean(self.count + len(terms), self.total + float(terms.sum()), norm, largest)

    @property
    def value(self) -> float:
        return self.total / self.count

    @property
    def error(self) -> float:
        """The standard error of the mean."""
        if self.count < 2:
            return self.norm
        centred_share = max(1 - self.effective_hits / self.count, 0)
        return self.norm * math.sqrt(centred_share / self.count / (self.count - 1))

    @property
    def effective_hits(self) -> float:
        """Kish's effective number of terms, (Σ term)² / Σ term²."""
        return (self.total / self.norm) ** 2 if self.norm else 0.0

    def interval(self, unseen: float = 0.0) -> tuple[float, float]:
        """Return Fay and Feuer's 95% gamma interval.

        Its upper end allows for one more term, as large as the largest so far or as `unseen`.
        """
        extra = max(self.largest, unseen) / self.count
        low = _gamma_quantile(self.value, self.error, 0.025)
        return low, _gamma_quantile(self.value + extra, math.hypot(self.error, extra), 0.975)


def _gamma_quantile(mean: float, std: float, probability: float) -> float:
    if mean <= 0 or std <= 0:
        return max(mean, 0.0)
    shape = (mean / std) ** 2
    return float(scipy.special.gammaincinv(shape, probability)) / shape * mean


@dataclass(frozen=True)
class Tally:
    """The weights of the draws inside an event and outside it.

    A probability near 1 is estimated through its complement, which keeps it at or below 1.
    """

    inside: RunningMean = RunningMean()
    outside: RunningMean = RunningMean()

    def plus(self, weights: Array, hits: Array) -> "Tally":
        """Add draws. A hit is 1 inside the event and 0 outside, or its mean over the free variables."""
        return Tally(self.inside.plus(weights * hits), self.outside.plus(weights * (1 - hits)))

    @property
    def _uses_complement(self) -> bool:
        inside, outside = self.inside, self.outside
        return inside.value > 0.5 > outside.value and (outside.error < inside.error or inside.value > 1)

    @property
    def probability(self) -> float:
        return 1 - self.outside.value if self._uses_complement else min(self.inside.value, 1.0)

    @property
    def cov(self) -> float:
        error = (self.outside if self._uses_complement else self.inside).error
        return error / self.probability if self.probability else math.inf

    @property
    def interval(self) -> tuple[float, float]:
        if self._uses_complement:
            low, high = self.outside.interval(unseen=self.inside.largest)
            return max(1 - high, 0.0), 1 - low
        low, high = self.inside.interval()
        return min(low, self.probability), min(high, 1.0)
