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
from wavis_plugins.variables.marginals import LOG_ROOT_TWO_PI, Marginal, Rescaled, number
from wavis_plugins.variables.scipy_marginal import SciPyMarginal

# The exponential of a Student variable soon overflows. It stops at 1e±100, which a model can still multiply.
LARGEST_LOGARITHM = 230.0


class Normal(ByMoments):
    """A normal variable.

    Parameters
    ----------
    mean : float, optional
        The mean of the variable itself.
    std, cov : float, optional
        Its standard deviation, or its coefficient of variation. Give one of them. 0 makes a constant.
        A `cov` of 2 or more is written as a percentage, such as ``"250%"``.
    characteristic, fractile : float, optional
        Together they stand in for `mean`: it is below `characteristic` with the probability `fractile`.
        Beside a mean, either one marks the characteristic value, for partial factors.
    unit, source : str, optional
        For the report: its unit, and where its figures come from.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> wavis.Normal(mean=200, cov=0.1)
    Normal(mean=200, std=20)
    >>> round(wavis.Normal(characteristic=30, fractile=0.05, std=5, unit="MPa").mean, 1)
    38.2
    >>> round(wavis.Normal.fit([31.2, 35.0, 33.1, 36.4, 34.3]).mean, 1)
    34.0
    """

    @classmethod
    def fit(  # type: ignore[override]
        cls,
        values: ArrayLike,
        *,
        characteristic: float | None = None,
        fractile: float | None = None,
        unit: str = "",
        source: str = "",
    ) -> Marginal:
        """Predict the next test's result from these, by Student's distribution. Few tests widen it.

        Parameters
        ----------
        values : array_like
            The test results, of which there must be at least 3.
        characteristic, fractile : float, optional
            Either one marks the characteristic value, for partial factors.
        unit, source : str, optional
            For the report: its unit, and where its figures come from.

        Returns
        -------
        Marginal
            The variable. A study refuses it if the results reject its family.
        """
        results = checked_results(values, {})
        predicted = PredictiveNormal(results)
        predicted._keep_characteristic(characteristic, fractile)
        predicted._keep_notes(unit, source)
        return with_results(predicted, results, np.asarray)

    def from_normal(self, z: Array) -> Array:
        return self.mean + self.std * z

    def to_normal(self, x: Array) -> Array:
        return (x - self.mean) / self.std

    def logpdf(self, x: Array) -> Array:
        return -0.5 * self.to_normal(x) ** 2 - math.log(self.std) - LOG_ROOT_TWO_PI


class Exponentiated(Marginal):
    """The variable shift + sign·exp(Y), where Y is the variable `_log` and the sign is 1 or −1."""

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

    Parameters
    ----------
    mean : float, optional
        The mean of the variable itself.
    std, cov : float, optional
        Its standard deviation, or its coefficient of variation. Give one of them. 0 makes a constant.
        A `cov` of 2 or more is written as a percentage, such as ``"250%"``.
    shift : float, default 0
        Its lower end.
    characteristic, fractile : float, optional
        Together they stand in for `mean`: it is below `characteristic` with the probability `fractile`.
        Beside a mean, either one marks the characteristic value, for partial factors.
    median : float, optional
        It may stand in for `mean`.
    unit, source : str, optional
        For the report: its unit, and where its figures come from.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> round(wavis.Lognormal(median=100, cov=0.3).mean, 1)
    104.4
    >>> round(wavis.Lognormal(characteristic=355, fractile=0.05, cov=0.07).mean)
    399
    """

    def __init__(
        self,
        mean: float | None = None,
        std: float | None = None,
        *,
        cov: float | str | None = None,
        shift: float = 0.0,
        characteristic: float | None = None,
        fractile: float | None = None,
        median: float | None = None,
        unit: str = "",
        source: str = "",
    ) -> None:
        if median is not None:
            if mean is not None:
                raise StudyError("give mean or median, not both")
            mean = Lognormal(
                None, std, cov=cov, shift=shift, characteristic=number("median", median), fractile=0.5
            ).mean
        super().__init__(
            mean,
            std,
            cov=cov,
            shift=shift,
            characteristic=characteristic,
            fractile=fractile,
            unit=unit,
            source=source,
        )
        if mean is None:
            self._refuse_reversed_fractile()

    @classmethod
    def fit(  # type: ignore[override]
        cls,
        values: ArrayLike,
        *,
        shift: float = 0.0,
        characteristic: float | None = None,
        fractile: float | None = None,
        unit: str = "",
        source: str = "",
    ) -> Marginal:
        """Predict the next test's result from these, by Student's distribution of their logarithms.

        Few tests widen it. Its moments are infinite, so it has no derivatives and no Pearson correlation.

        Parameters
        ----------
        values : array_like
            The test results, of which there must be at least 3.
        shift : float, default 0
            Its lower end.
        characteristic, fractile : float, optional
            Either one marks the characteristic value, for partial factors.
        unit, source : str, optional
            For the report: its unit, and where its figures come from.

        Returns
        -------
        Marginal
            The variable. A study refuses it if the results reject its family.
        """
        results = checked_results(values, {})
        predicted = PredictiveLognormal(results, number("shift", shift))
        predicted._keep_characteristic(characteristic, fractile)
        predicted._keep_notes(unit, source)
        return with_results(predicted, results, predicted._logarithm)

    def _fit(self) -> None:
        """Give the logarithm the variance σ² = log(1 + (std/m)²) and the mean log m − σ²/2.

        m is the distance from `shift` to the mean.
        """
        self._sign = -1.0 if self.mean < 0 and not self._shift else 1.0
        size = self._mean_above_shift if self._sign > 0 else -self.mean
        variance = math.log1p((self.std / size) ** 2)
        if not variance:
            raise ArithmeticError
        self._log = Normal(math.log(size) - variance / 2, math.sqrt(variance))

    def _keep_characteristic(self, characteristic: float | None, fractile: float | None) -> None:
        super()._keep_characteristic(characteristic, fractile)
        if fractile is not None:
            self._refuse_reversed_fractile()

    def _refuse_reversed_fractile(self) -> None:
        """Refuse a negative variable's low fractile, which is most often meant of a strength's size."""
        if self.characteristic is not None and self.characteristic < self.mean < 0 and not self._shift:
            raise StudyError(
                f"the characteristic value {self.characteristic:.4g} would be larger in size than the mean, "
                "since a fractile counts from the most negative values. For a strength, write fractile = "
                f"0.95 for 0.05. If it is meant, write mean = {self.mean:.6g}, characteristic = "
                f"{self.characteristic:.6g} with no fractile"
            )


class PredictiveNormal(Rescaled):
    """The next result after n tests with the mean x̄ and the standard deviation s: x̄ + s·√(1 + 1/n)·T.

    T has Student's distribution with n − 1 degrees of freedom.
    """

    def __init__(self, results: Array) -> None:
        count = len(results)
        scale = float(results.std(ddof=1)) * math.sqrt(1 + 1 / count)
        super().__init__(SciPyMarginal(scipy.stats.t(count - 1)), float(results.mean()), scale)
        self.parameters = _described(results)


class PredictiveLognormal(Exponentiated):
    """The next result after tests whose logarithms are normal. It has no finite moments."""

    def __init__(self, results: Array, shift: float) -> None:
        self._shift, self._sign = shift, -1.0 if results.max() < 0 and not shift else 1.0
        outside = results[self._sign * (results - shift) <= 0]
        if len(outside):
            raise StudyError(
                f"the data hold {outside[0]:g}, but this lognormal variable stays above {shift:g}"
            )
        self._log = PredictiveNormal(self._logarithm(results))
        self.mean, self.std = self._sign * math.inf, math.inf
        self.parameters = _described(results) | ({"shift": shift} if shift else {})

    def from_normal(self, z: Array) -> Array:
        logarithm = np.clip(self._log.from_normal(self._sign * z), -LARGEST_LOGARITHM, LARGEST_LOGARITHM)
        return self._shift + self._sign * np.exp(logarithm)


def _described(results: Array) -> dict[str, Any]:
    return {"tests": len(results), "their_mean": results.mean(), "their_std": results.std(ddof=1)}
