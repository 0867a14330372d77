"""Any continuous distribution of SciPy's as a `Marginal`.

Some of them have no quantile function, so SciPy searches for one point at a time, and some give wrong values
far out in a tail. This module searches for all the points at once, and follows each tail only while it holds.
"""

import math
import warnings
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy

from wavis_plugins.errors import StudyError
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Notice, notify
from wavis_plugins.variables.marginals import (
    LOG_ROOT_TWO_PI,
    VANISHING_DENSITY,
    Marginal,
    normal_from_tails,
    quantiles_from_tails,
)

# Out to this |z|, a tail of 4e-11, SciPy's quantiles are taken as they are.
TRUSTED_Z = 6.5
# Further out they are checked at these |z|, where the distribution function must give z back this closely.
FAR_Z, FAR_TOLERANCE = (7.0, 7.5, 8.0, 9.0, 10.0, 12.0, 15.0, 20.0, 25.0, 30.0, 37.0), 0.1
# The z at which quantiles are tabulated. Further out, 1 − F has too few digits for a table or for moments.
NODES = np.linspace(-7, 7, 141)
# The variance is taken as infinite if the two outermost nodes hold more than this share of it.
UNSETTLED_SHARE = 1e-4
# A search along a tail halves its step this often before it gives up.
MOST_HALVINGS = 12
# A tail that is cut off beyond this |z|, a probability of 1e-8, is too small to decide a structure's verdict.
NEEDED_Z = 5.6
# A result identifies a distribution by its name and its quantiles at these z.
PROBES = np.array([-4.0, -2.0, -0.5, 1.0, 4.0])


class SciPyMarginal(Marginal):
    """A continuous distribution of SciPy's, frozen or of the newer kind.

    In its methods, `side` is −1 for the lower tail and 1 for the upper, and a depth is side·z.
    """

    def __init__(self, distribution: Any) -> None:
        self._distribution = distribution
        methods = ("ppf", "isf", "sf", "std")
        if not hasattr(distribution, "ppf"):
            methods = ("icdf", "iccdf", "ccdf", "standard_deviation")
        self._ppf, self._isf, self._sf, self._std = (getattr(distribution, method) for method in methods)
        self._median = self._ppf(0.5)
        if np.ndim(self._median) or not np.isfinite(self._median):
            raise StudyError("the SciPy distribution should be a single one, with valid parameters")
        self._family = getattr(distribution, "dist", distribution)
        self._deepest_by_side: dict[int, float] = {}
        self.mean, self.std = self._moments()
        self.name = getattr(self._family, "name", str(distribution))
        self.parameters = {"name": self.name, "quantiles": self.from_normal(PROBES).tolist()}

    def from_normal(self, z: Array) -> Array:
        for side in (-1, 1):
            if (side * z > TRUSTED_Z).any():
                z = side * np.minimum(side * z, self._deepest(side))
        return quantiles_from_tails(z, partial(self._quantiles, -1), partial(self._quantiles, 1))

    def to_normal(self, x: Array) -> Array:
        return normal_from_tails(self._distribution.cdf(x), self._sf(x))

    def logpdf(self, x: Array) -> Array:
        return self._distribution.logpdf(x)

    def for_derivatives(self) -> Marginal:
        """Return a table if each quantile needs a search, or SciPy's density is a noisy finite difference."""
        if self._lacks("_ppf") or self._lacks("_pdf", "_logpdf"):
            return _Tabulated(self._at_nodes, self.mean, self.std)
        return self

    @property
    def has_moving_edge(self) -> bool:
        own = self._distribution
        just_inside = [edge + 1e-4 * (self._median - edge) for edge in own.support() if np.isfinite(edge)]
        return any(own.pdf(x) > VANISHING_DENSITY * own.pdf(self._median) for x in just_inside)

    def _lacks(self, *methods: str) -> bool:
        """Return whether SciPy has only its generic form of all these methods, which works point by point."""
        generic = scipy.stats.rv_continuous
        return isinstance(self._family, generic) and all(
            getattr(type(self._family), method) is getattr(generic, method) for method in methods
        )

    def _quantiles(self, side: int, tail: Array) -> Array:
        """Return the values that have the probabilities `tail` beyond them on this side."""
        if self._lacks("_ppf") and (side < 0 or self._lacks("_isf")):
            return self._searched_quantiles(side, -scipy.special.ndtri(tail))
        return self._ppf(tail) if side < 0 else self._isf(tail)

    def _depth(self, side: int, x: Array) -> Array:
        """Return the depth of each value, from the probability beyond it on this side."""
        tail = self._distribution.cdf(x) if side < 0 else self._sf(x)
        return -scipy.special.ndtri(np.clip(tail, np.finfo(float).tiny, 1 - 1e-16))

    def _searched_quantiles(self, side: int, depth: Array) -> Array:
        """Find the values at all these depths at once, as roots of the distribution function."""
        from scipy.optimize import elementwise

        def mismatch(x: Array, wanted: Array) -> Array:
            return self._depth(side, x) - wanted

        values, depths = self._brackets[side]
        outer = np.clip(np.searchsorted(depths, depth), 1, len(values) - 1)
        bracket = np.sort([values[outer - 1], values[outer]], axis=0)
        with np.errstate(all="ignore"):
            found = elementwise.find_root(mismatch, tuple(bracket), args=(depth,))
        return np.where(np.isfinite(found.x), found.x, values[outer])

    @cached_property
    def _brackets(self) -> dict[int, tuple[Array, Array]]:
        """For each side, the values between which its quantiles are sought, and their depths."""
        lower, upper = self._distribution.support()
        return {-1: self._walk_along_tail(-1, lower), 1: self._walk_along_tail(1, upper)}

    def _walk_along_tail(self, side: int, edge: float) -> tuple[Array, Array]:
        """Go from the other quartile towards `edge` in doubling steps. Return the values and their depths.

        If the distribution function breaks down on the way, warn, or refuse it if that happens too early.
        """
        values = [float(self._ppf(0.5 - side / 4)), float(self._median)]
        depths = self._depth(side, np.array(values)).tolist()
        step, halvings = values[1] - values[0], 0
        while depths[-1] < FAR_Z[-1] and halvings < MOST_HALVINGS:
            x = values[-1] + step if side * (values[-1] + step) < side * edge else (values[-1] + edge) / 2
            if x == values[-1] or not math.isfinite(x):
                break
            with np.errstate(all="ignore"):
                depth = float(self._depth(side, np.array([x]))[0])
            if depth >= depths[-1]:
                values.append(x)
                depths.append(depth)
                step *= 2
            else:  # the tail is lost in SciPy's rounding or quadrature
                step, halvings = (x - values[-1]) / 2, halvings + 1
        if depths[-1] < TRUSTED_Z and (halvings or not math.isfinite(edge)):
            tail = scipy.special.ndtr(-depths[-1])
            found = f"SciPy distribution's cdf does not hold beyond {values[-1]:.6g}, in a tail of {tail:.1g}"
            if depths[-1] < NEEDED_Z:
                raise StudyError(
                    f"the {found}. Give its class the methods _ppf(self, q) and _isf(self, q), or if the "
                    f"variable ends there, give it the bound {'a' if side < 0 else 'b'}={values[-1]:.6g}"
                )
            notify(Notice("tail-cut-off", f"A {found}. So pf is known only to within {tail:.1g}."))
        return np.array(values), np.array(depths)

    def _deepest(self, side: int) -> float:
        """Return the depth to which the quantiles hold. Beyond it, some turn infinite or change sign."""
        if side not in self._deepest_by_side:
            deepest = TRUSTED_Z
            for depth in FAR_Z:
                with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                    try:
                        [back] = self._depth(side, self._quantiles(side, scipy.special.ndtr([-depth])))
                    except (ArithmeticError, ValueError, RuntimeError):
                        break
                if not abs(back - depth) < FAR_TOLERANCE:
                    break
                deepest = depth
            self._deepest_by_side[side] = deepest
        return self._deepest_by_side[side]

    def _moments(self) -> tuple[float, float]:
        """Return SciPy's mean and standard deviation where it has formulas, or else integrate over z."""
        if not self._lacks("_stats", "_munp"):
            return float(self._distribution.mean()), float(self._std())
        weights = scipy.special.softmax(-(NODES**2) / 2)
        mean = float(weights @ self._at_nodes)
        terms = weights * (self._at_nodes - mean) ** 2
        is_settled = terms[0] + terms[-1] < UNSETTLED_SHARE * terms.sum()
        return mean, math.sqrt(terms.sum()) if is_settled else math.inf

    @cached_property
    def _at_nodes(self) -> Array:
        return self.from_normal(NODES)


class _Tabulated(Marginal):
    """A distribution that is interpolated by monotone cubics between its quantiles at `NODES`."""

    def __init__(self, quantiles: Array, mean: float, std: float) -> None:
        self.mean, self.std = mean, std
        self.parameters = {"mean": mean, "std": std}
        x, first = np.unique(np.maximum.accumulate(quantiles), return_index=True)
        self._x_of = scipy.interpolate.PchipInterpolator(NODES[first], x)
        self._z_of = scipy.interpolate.PchipInterpolator(x, NODES[first])

    def from_normal(self, z: Array) -> Array:
        return self._x_of(np.clip(z, self._x_of.x[0], self._x_of.x[-1]))

    def to_normal(self, x: Array) -> Array:
        return self._z_of(x)

    def logpdf(self, x: Array) -> Array:
        """Return log f(x), where f = φ(z)·dz/dx."""
        return np.log(self._z_of(x, 1)) - self._z_of(x) ** 2 / 2 - LOG_ROOT_TWO_PI
