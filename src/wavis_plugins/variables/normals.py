"""The normal and the lognormal variable, and what test results predict of either."""

import math
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from wavis_plugins.errors import StudyError
from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.by_moments import ByMoments, FromLowerEnd, checked_results
from wavis_plugins.variables.goodness_of_fit import with_results
from wavis_plugins.variables.marginals import LOG_ROOT_TWO_PI, Marginal, number
from wavis_plugins.variables.scipy_laws import SciPyLaw

# The exponential of a Student variable soon overflows. It stops at 1e±100, which a model can still multiply.
LARGEST_LOGARITHM = 230.0


class Normal(ByMoments):
    """A normal variable.

    >>> Normal(mean=200, cov=0.1)
    Normal(mean=200, std=20)
    >>> round(Normal(characteristic=30, fractile=0.05, std=5).mean, 1)
    38.2
    """

    @classmethod
    def fit(  # type: ignore[override]
        cls, values: ArrayLike, *, characteristic: float | None = None, fractile: float | None = None
    ) -> Marginal:
        """The next test's result, given these. The fewer they are, the wider it is."""
        predicted = PredictiveNormal(results := checked_results(values, {}))
        predicted._keep_characteristic(characteristic, fractile)
        return with_results(predicted, results, np.asarray)

    def from_normal(self, z: Array) -> Array:
        return self.mean + self.std * z

    def to_normal(self, x: Array) -> Array:
        return (x - self.mean) / self.std

    def logpdf(self, x: Array) -> Array:
        return -0.5 * self.to_normal(x) ** 2 - math.log(self.std) - LOG_ROOT_TWO_PI


class Exponentiated(Marginal):
    """`shift + sign * exp(Y)`."""

    _log: Marginal
    _shift: float
    _sign: float

    def from_normal(self, z: Array) -> Array:
        return self._shift + self._sign * np.exp(self._log.from_normal(self._sign * z))

    def to_normal(self, x: Array) -> Array:
        return self._sign * self._log.to_normal(self._logarithm(x))

    def logpdf(self, x: Array) -> Array:
        return self._log.logpdf(self._logarithm(x)) - self._logarithm(x)

    def _logarithm(self, x: Array) -> Array:
        return np.log(self._sign * (x - self._shift))


class Lognormal(Exponentiated, FromLowerEnd):
    """A lognormal variable, by the moments of the variable itself and not of its logarithm.

    With a negative mean and no `shift`, it is the mirror image: always negative.
    `median` may stand in for `mean`.

    >>> round(Lognormal(median=100, cov=0.3).mean, 1)
    104.4
    """

    def __init__(
        self,
        mean: float | None = None,
        std: float | None = None,
        *,
        cov: float | None = None,
        shift: float = 0.0,
        characteristic: float | None = None,
        fractile: float | None = None,
        median: float | None = None,
    ) -> None:
        if median is not None:
            if mean is not None:
                raise StudyError("give mean or median, not both")
            mean = Lognormal(
                None, std, cov=cov, shift=shift, characteristic=number("median", median), fractile=0.5
            ).mean
        super().__init__(mean, std, cov=cov, shift=shift, characteristic=characteristic, fractile=fractile)

    @classmethod
    def fit(  # type: ignore[override]
        cls,
        values: ArrayLike,
        *,
        shift: float = 0.0,
        characteristic: float | None = None,
        fractile: float | None = None,
    ) -> Marginal:
        """The next test's result, given these. The fewer they are, the wider it is."""
        predicted = PredictiveLognormal(results := checked_results(values, {}), number("shift", shift))
        predicted._keep_characteristic(characteristic, fractile)
        return with_results(predicted, results, predicted._logarithm)

    def _fit(self) -> None:
        self._sign = -1.0 if self.mean < 0 and not self._shift else 1.0
        size = self._excess if self._sign > 0 else -self.mean
        variance = math.log1p((self.std / size) ** 2)
        if not variance:
            raise ArithmeticError
        self._log = Normal(math.log(size) - variance / 2, math.sqrt(variance))

    def _keep_characteristic(self, characteristic: float | None, fractile: float | None) -> None:
        super()._keep_characteristic(characteristic, fractile)
        if self.characteristic is not None and self.characteristic < self.mean < 0 and not self._shift:
            self._doubts += (
                f"its characteristic value {self.characteristic:.4g} is larger in size than its mean "
                f"{self.mean:.4g}, since a fractile counts from the most negative values. For a strength, "
                "give the size and let the model negate it, or give 0.95 for 0.05",
            )


class PredictiveNormal(Marginal):
    """x̄ + s·√(1 + 1/n)·T, with T Student's of n − 1 degrees of freedom."""

    def __init__(self, results: Array) -> None:
        count, spread = len(results), float(results.std(ddof=1))
        self.mean, self._scale = float(results.mean()), spread * math.sqrt(1 + 1 / count)
        self._student = SciPyLaw(scipy.stats.t(count - 1))
        self.std = self._scale * self._student.moments[1]
        self.parameters = _described(results)

    def from_normal(self, z: Array) -> Array:
        return self.mean + self._scale * self._student.from_normal(z)

    def to_normal(self, x: Array) -> Array:
        return self._student.to_normal((x - self.mean) / self._scale)

    def logpdf(self, x: Array) -> Array:
        return self._student.logpdf((x - self.mean) / self._scale) - math.log(self._scale)


class PredictiveLognormal(Exponentiated):
    """Its logarithm is a predictive normal variable, so it has no finite moments."""

    def __init__(self, results: Array, shift: float) -> None:
        self._shift, self._sign = shift, -1.0 if results.max() < 0 and not shift else 1.0
        for value in results[self._sign * (results - shift) <= 0][:1]:
            raise StudyError(f"the data hold {value:g}, but this lognormal variable stays above {shift:g}")
        self._log = PredictiveNormal(self._logarithm(results))
        self.mean, self.std = self._sign * math.inf, math.inf
        self.parameters = _described(results) | ({"shift": shift} if shift else {})

    def from_normal(self, z: Array) -> Array:
        logarithm = np.clip(self._log.from_normal(self._sign * z), -LARGEST_LOGARITHM, LARGEST_LOGARITHM)
        return self._shift + self._sign * np.exp(logarithm)


def _described(results: Array) -> dict[str, Any]:
    return {"tests": len(results), "their_mean": results.mean(), "their_std": results.std(ddof=1)}
