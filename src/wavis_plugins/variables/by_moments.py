"""Families that are given by a mean or a characteristic value and a spread, or by test results."""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from wavis_plugins.errors import StudyError
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Rejection
from wavis_plugins.reading.written_numbers import parsed
from wavis_plugins.variables.goodness_of_fit import moments_in_place_of, with_results
from wavis_plugins.variables.marginals import Marginal, checked_fractile, number, quantile

# Shapiro and Wilk's test needs this many test results.
FEWEST_RESULTS = 3
# With fewer test results, the error of their moments decides the tails.
FEWEST_FOR_MOMENTS = 30
# That error also bends the normal scores. At this level, the test refuses about one sound Gumbel fit in 100.
SIGNIFICANCE = 0.001
# A c.o.v. of this or more is most often a percentage that lost its sign.
LARGEST_USUAL_COV = 2
# The search for a mean that gives a characteristic value gives up after this many steps.
MOST_STEPS = 200


class ByMoments(Marginal):
    """A family that is given by its mean, and its standard deviation or c.o.v.

    `fractile` and `characteristic` together may stand in for `mean`. Beside a mean, either one marks the
    characteristic value. A subclass derives its own parameters in `_fit`.
    """

    is_positive = False
    """Whether the family starts at 0, unless it is shifted or mirrored."""

    def __init__(
        self,
        mean: float | None = None,
        std: float | None = None,
        *,
        cov: float | str | None = None,
        characteristic: float | None = None,
        fractile: float | None = None,
        unit: str = "",
        source: str = "",
    ) -> None:
        self._keep_notes(unit, source)
        if (std is None) == (cov is None):
            raise StudyError("give std or cov" if std is None else "give std or cov, not both")
        name, given = ("std", std) if cov is None else ("cov", cov)
        spread = number("std", std) if cov is None else checked_cov(cov)
        if spread < 0:
            raise StudyError(f"{name} should be greater than 0, or 0 for a constant, not {given}")
        self.mean = mean_from(
            mean,
            characteristic,
            fractile,
            lambda trial: type(self)(trial, **{name: given, **self._other_parameters()}),
            self._first_guess,
        )
        if cov is not None and spread and self.mean == 0:
            raise StudyError("cov needs a mean other than 0. Give std")
        self.std = number("std", spread if cov is None else spread * abs(self.mean))
        self.parameters = {"mean": self.mean, "std": self.std, **self._other_parameters()}
        try:
            if self.std:
                self._fit()
        except StudyError:
            raise
        except (ArithmeticError, ValueError):
            raise StudyError(
                f"std {self.std:g} is out of reach with mean {self.mean:g}. Check both, or try another family"
            ) from None
        self._keep_characteristic(characteristic, None if mean is None else fractile)

    @classmethod
    def fit(cls, values: ArrayLike, **others: Any) -> Marginal:
        """Make the variable that has the mean and the standard deviation of test results, taken as exact.

        Parameters
        ----------
        values : array_like
            The test results, of which there must be at least 3.
        **others
            Any arguments of the family but its moments, such as `shift` or `unit`.

        Returns
        -------
        Marginal
            The variable. A study refuses it if there are fewer than 30 results, or they reject its family.
        """
        results = checked_results(values, others)
        return fitted_to(results, cls(float(results.mean()), float(results.std(ddof=1)), **others))

    def _other_parameters(self) -> dict[str, Any]:
        """Return the arguments besides the moments, which stay as they are when the moments change."""
        return {}

    def _first_guess(self, characteristic: float) -> float:
        """Return the mean from which to search for the member that has this characteristic value."""
        return characteristic

    def _fit(self) -> None:
        """Derive the family's own parameters from the moments."""

    def with_moments(self, mean: float, std: float) -> Self:
        return type(self)(mean, std, **self._other_parameters())


class FromLowerEnd(ByMoments):
    """A family that starts at `shift`. The moments are still those of the variable itself."""

    is_positive = True

    def __init__(
        self,
        mean: float | None = None,
        std: float | None = None,
        *,
        cov: float | str | None = None,
        shift: float = 0.0,
        characteristic: float | None = None,
        fractile: float | None = None,
        unit: str = "",
        source: str = "",
    ) -> None:
        self._shift = number("shift", shift)
        super().__init__(
            mean, std, cov=cov, characteristic=characteristic, fractile=fractile, unit=unit, source=source
        )

    def _other_parameters(self) -> dict[str, Any]:
        return {"shift": self._shift} if self._shift else {}

    @property
    def _mean_above_shift(self) -> float:
        return excess_over(self._shift, self.mean)


def checked_cov(cov: float | str) -> float:
    """Read a c.o.v., which is a number below 2 or a percentage such as "250%"."""
    if isinstance(cov, str) and cov.strip().endswith("%"):
        return parsed(cov, None if "," in cov else ".", percent=True)
    value = number("cov", cov)
    if value >= LARGEST_USUAL_COV:
        raise StudyError(
            f"cov = {value:g} means {100 * value:g}%. For {value:g}%, write cov = {value / 100:g}. "
            f'If {100 * value:g}% is meant, write cov = "{100 * value:g}%"'
        )
    return value


def as_meant(cov: float) -> float | str:
    """Write a c.o.v. that is known to be meant, so that `checked_cov` takes it however large it is."""
    return f"{100 * cov:.15g}%" if cov >= LARGEST_USUAL_COV else cov


def excess_over(shift: float, mean: float) -> float:
    """Return mean − shift, or refuse a mean that is not above the lower end."""
    if mean <= shift:
        lower_end = f"shift ({shift:g}), the lower end" if shift else "0"
        raise StudyError(f"mean should be greater than {lower_end}, not {mean:g}")
    return mean - shift


def mean_from(
    mean: float | None,
    characteristic: float | None,
    fractile: float | None,
    member: Callable[[float], Marginal],
    first_guess: Callable[[float], float] = float,
) -> float:
    """Return the mean as given, or search for the mean whose `member` has this value at this fractile."""
    if mean is not None:
        if characteristic is not None and fractile is not None:
            raise StudyError("give mean, or characteristic with its fractile, not both")
        return number("mean", mean)
    if characteristic is None or fractile is None:
        raise StudyError("give mean, or characteristic with its fractile, such as 0.05 for the 5% value")
    value, share = number("characteristic", characteristic), checked_fractile(fractile)

    def miss(trial: float) -> float:
        try:
            with np.errstate(all="ignore"):
                return quantile(member(trial), share) - value
        except StudyError:
            return math.nan

    near = first_guess(value)
    step = -miss(near) / 2
    if step == 0:
        return near
    for _ in range(MOST_STEPS):
        beyond = miss(near + step)
        if beyond * step >= 0:
            return float(scipy.optimize.brentq(miss, near, near + step, xtol=1e-14 * abs(step)))
        near, step = (near, step / 2) if math.isnan(beyond) else (near + step, 1.5 * step)
    raise StudyError(
        f"no such variable has {value:g} as its {100 * share:g}% value. Check the spread, and any bounds"
    )


def checked_results(values: ArrayLike, others: dict[str, Any]) -> Array:
    """Return test results as an array, or refuse them. `others` are the arguments given beside them."""
    if moments := others.keys() & {"mean", "std", "cov"}:
        raise StudyError(f"the data give {min(moments)}, so leave it out")
    try:
        results = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        results = np.array(math.nan)
    if results.ndim != 1 or not np.isfinite(results).all():
        raise StudyError("the data should be one list of finite numbers")
    if len(results) < FEWEST_RESULTS:
        raise StudyError(f"too few data: a fit needs at least {FEWEST_RESULTS} values, not {len(results)}")
    if not np.ptp(results):
        raise StudyError(f"the data are all {results[0]:g}, so they show no spread")
    return results


def fitted_to(results: Array, marginal: Marginal) -> Marginal:
    """Attach test results to the distribution that was fitted to them, and check that it suits them."""
    with np.errstate(all="ignore"):
        outside = results[np.isnan(marginal.to_normal(results) + marginal.logpdf(results))]
    if len(outside):
        raise StudyError(f"the data hold {outside[0]:g}, which is outside the range of such a variable")
    if len(results) < FEWEST_FOR_MOMENTS:
        marginal._doubts += (
            Rejection(
                "too-few-data",
                f"{len(results)} data are too few for their moments to be taken as exact, and only a normal "
                "or a lognormal fit allows for that. Use one of those, or to keep this family, "
                f"{moments_in_place_of(results)}.",
            ),
        )
    return with_results(marginal, results, marginal.to_normal, SIGNIFICANCE)
