"""The gamma variable, and the exponential one."""

import math
from functools import partial
from typing import Any, Self

import scipy
from numpy.typing import ArrayLike

from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.by_moments import (
    FromLowerEnd,
    checked_results,
    excess_over,
    fitted_to,
    mean_from,
)
from wavis_plugins.variables.marginals import Marginal, normal_from_tails, number, quantiles_from_tails


class Gamma(FromLowerEnd):
    """A gamma variable, as for a sustained live load.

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
    unit, source : str, optional
        For the report: its unit, and where its figures come from.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> wavis.Gamma(0.5, cov=0.6)
    Gamma(mean=0.5, std=0.3)
    """

    def _fit(self) -> None:
        self._shape = (self._mean_above_shift / self.std) ** 2
        self._scale = self._mean_above_shift / self._shape

    def from_normal(self, z: Array) -> Array:
        lower = partial(scipy.special.gammaincinv, self._shape)
        upper = partial(scipy.special.gammainccinv, self._shape)
        return self._shift + self._scale * quantiles_from_tails(z, lower, upper)

    def to_normal(self, x: Array) -> Array:
        arguments = self._shape, (x - self._shift) / self._scale
        return normal_from_tails(scipy.special.gammainc(*arguments), scipy.special.gammaincc(*arguments))

    def logpdf(self, x: Array) -> Array:
        return scipy.stats.gamma.logpdf(x, self._shape, self._shift, self._scale)


class Exponential(Marginal):
    """An exponential variable. Its standard deviation is its mean less `shift`.

    Parameters
    ----------
    mean : float, optional
        The mean of the variable itself.
    shift : float, default 0
        Its lower end.
    characteristic, fractile : float, optional
        Together they stand in for `mean`: it is below `characteristic` with the probability `fractile`.
        Beside a mean, either one marks the characteristic value, for partial factors.
    unit, source : str, optional
        For the report: its unit, and where its figures come from.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> wavis.Exponential(5, shift=2).std
    3.0
    """

    def __init__(
        self,
        mean: float | None = None,
        *,
        shift: float = 0.0,
        characteristic: float | None = None,
        fractile: float | None = None,
        unit: str = "",
        source: str = "",
    ) -> None:
        self._keep_notes(unit, source)
        self._shift = number("shift", shift)
        self.mean = mean_from(mean, characteristic, fractile, lambda trial: Exponential(trial, shift=shift))
        self.std = excess_over(self._shift, self.mean)
        self.parameters = {"mean": self.mean} | ({"shift": self._shift} if shift else {})
        self._keep_characteristic(characteristic, None if mean is None else fractile)

    @classmethod
    def fit(cls, values: ArrayLike, **others: Any) -> Marginal:
        """Make the variable that has the mean of test results, taken as exact.

        Parameters
        ----------
        values : array_like
            The test results, of which there must be at least 3.
        **others
            Any other arguments of the family, such as `shift` or `unit`.

        Returns
        -------
        Marginal
            The variable. A study warns if the results reject its family.
        """
        results = checked_results(values, others)
        return fitted_to(results, cls(float(results.mean()), **others))

    def from_normal(self, z: Array) -> Array:
        return self._shift - self.std * scipy.special.log_ndtr(-z)

    def to_normal(self, x: Array) -> Array:
        return -scipy.special.ndtri_exp((self._shift - x) / self.std)

    def logpdf(self, x: Array) -> Array:
        return (self._shift - x) / self.std - math.log(self.std)

    def with_moments(self, mean: float, std: float) -> Self:
        return type(self)(mean, shift=self._shift)
