"""A SciPy distribution as a map from a standard normal `z`, where SciPy's own is slow or goes astray."""

import math
import warnings
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from wavis_plugins.errors import StudyError
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Notice, notify
from wavis_plugins.variables.marginals import LOG_ROOT_TWO_PI, normal_from_tails

# Out to here, a tail of 4e-11, SciPy's quantiles are taken as they are.
TRUSTED_Z = 6.5
# Further out they count only while the distribution function gives their z back to within this.
FAR_Z, FAR_TOLERANCE = (7.0, 7.5, 8.0, 9.0, 10.0, 12.0, 15.0, 20.0, 25.0, 30.0, 37.0), 0.1
# Beyond these, 1 − F has too few digits for a table or for moments.
NODES = np.linspace(-7, 7, 141)
# A variance of which the outermost nodes hold more than this share may well be infinite.
UNSETTLED_SHARE = 1e-4
# A search along a tail halves its step this often before it gives up.
MOST_RETREATS = 12
# A tail that is cut off beyond this, 1e-8, is too small to decide a structure's verdict.
NEEDED_Z = 5.6


class SciPyLaw:
    """A continuous distribution, frozen or new style."""

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution
        methods = ("ppf", "isf", "sf", "std")
        if not hasattr(distribution, "ppf"):
            methods = ("icdf", "iccdf", "ccdf", "standard_deviation")
        self._quantile, self._upper_quantile, self._survival, self._std = (
            getattr(distribution, method) for method in methods
        )
        self._median = self._quantile(0.5)
        if np.ndim(self._median) or not np.isfinite(self._median):
            raise StudyError("the SciPy distribution should be a single one, with valid parameters")
        self._reaches: dict[int, float] = {}

    def _lacks(self, *methods: str) -> bool:
        """Whether SciPy falls back on its generic methods, which work point by point."""
        family, generic = getattr(self.distribution, "dist", self.distribution), scipy.stats.rv_continuous
        return isinstance(family, generic) and all(
            getattr(type(family), method) is getattr(generic, method) for method in methods
        )

    def from_normal(self, z: Array) -> Array:
        x = np.empty_like(z)
        for side, chosen in (-1, z < 0), (1, z >= 0):
            if chosen.any():
                depth = np.abs(z[chosen])
                if depth.max() > TRUSTED_Z:
                    depth = np.minimum(depth, self._reach(side))
                x[chosen] = self._inverted(side, depth)
        return x

    def to_normal(self, x: Array) -> Array:
        return normal_from_tails(self.distribution.cdf(x), self._survival(x))

    def logpdf(self, x: Array) -> Array:
        return self.distribution.logpdf(x)

    def _inverted(self, side: int, depth: Array) -> Array:
        if self._lacks("_ppf") and (side < 0 or self._lacks("_isf")):
            return self._roots(side, depth)
        return (self._quantile if side < 0 else self._upper_quantile)(scipy.special.ndtr(-depth))

    def _depth(self, side: int, x: Array) -> Array:
        """|z|, from the tail on that side."""
        tail = (self.distribution.cdf if side < 0 else self._survival)(x)
        return -scipy.special.ndtri(np.clip(tail, np.finfo(float).tiny, 1 - 1e-16))

    def _roots(self, side: int, depth: Array) -> Array:
        """The quantiles of all the points at once."""
        from scipy.optimize import elementwise

        def excess(x: Array, wanted: Array) -> Array:
            return self._depth(side, x) - wanted

        rungs, depths = self._ladders[side]
        outer = np.clip(np.searchsorted(depths, depth), 1, len(rungs) - 1)
        bracket = np.sort([rungs[outer - 1], rungs[outer]], axis=0)
        with np.errstate(all="ignore"):
            found = elementwise.find_root(excess, tuple(bracket), args=(depth,))
        return np.where(np.isfinite(found.x), found.x, rungs[outer])

    @cached_property
    def _ladders(self) -> dict[int, tuple[Array, Array]]:
        """For each side: points that bracket its quantiles, from the other quartile out, and their depths."""
        edges = self.distribution.support()
        return {side: self._ladder(side, edge) for side, edge in zip((-1, 1), edges, strict=True)}

    def _ladder(self, side: int, edge: float) -> tuple[Array, Array]:
        rungs = [float(self._quantile(0.5 - side / 4)), float(self._median)]
        depths, step, retreats = self._depth(side, np.array(rungs)).tolist(), rungs[1] - rungs[0], 0
        while depths[-1] < FAR_Z[-1] and retreats < MOST_RETREATS:
            rung = rungs[-1] + step if side * (rungs[-1] + step) < side * edge else (rungs[-1] + edge) / 2
            if rung == rungs[-1] or not math.isfinite(rung):
                break
            with np.errstate(all="ignore"):
                depth = float(self._depth(side, np.array([rung]))[0])
            if depth >= depths[-1]:
                rungs, depths, step = [*rungs, rung], [*depths, depth], 2 * step
            else:  # the tail has drowned in SciPy's rounding or quadrature
                step, retreats = (rung - rungs[-1]) / 2, retreats + 1
        if depths[-1] < TRUSTED_Z and (retreats or not math.isfinite(edge)):
            tail = scipy.special.ndtr(-depths[-1])
            found = f"SciPy distribution's cdf does not hold beyond {rungs[-1]:.6g}, in a tail of {tail:.1g}"
            if depths[-1] < NEEDED_Z:
                raise StudyError(
                    f"the {found}. Give its class the methods _ppf(self, q) and _isf(self, q), or if the "
                    f"variable ends there, give it the bound {'a' if side < 0 else 'b'}={rungs[-1]:.6g}"
                )
            notify(Notice("tail-cut-off", f"A {found}. So pf is known only to within {tail:.1g}."))
        return np.array(rungs), np.array(depths)

    def _reach(self, side: int) -> float:
        """How far out the quantiles hold. Some of SciPy's turn infinite there, or change their sign."""
        if side not in self._reaches:
            reach = TRUSTED_Z
            for depth in FAR_Z:
                with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                    try:
                        back = self._depth(side, self._inverted(side, np.array([depth])))[0]
                    except (ArithmeticError, ValueError, RuntimeError):
                        break
                if not abs(back - depth) < FAR_TOLERANCE:
                    break
                reach = depth
            self._reaches[side] = reach
        return self._reaches[side]

    @cached_property
    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation."""
        if not self._lacks("_stats", "_munp"):
            return float(self.distribution.mean()), float(self._std())
        weights = scipy.special.softmax(-(NODES**2) / 2)
        mean = float(weights @ self._at_nodes)
        terms = weights * (self._at_nodes - mean) ** 2
        is_settled = terms[0] + terms[-1] < UNSETTLED_SHARE * terms.sum()
        return mean, math.sqrt(terms.sum()) if is_settled else math.inf

    @cached_property
    def _at_nodes(self) -> Array:
        return self.from_normal(NODES)

    @cached_property
    def for_derivatives(self) -> "SciPyLaw | TabulatedLaw":
        """A table, where each quantile is a search or the density a noisy difference."""
        if self._lacks("_ppf") or self._lacks("_pdf", "_logpdf"):
            return TabulatedLaw(self._at_nodes)
        return self


class TabulatedLaw:
    """Monotone cubics through the quantiles at `NODES`."""

    def __init__(self, quantiles: Array) -> None:
        x, first = np.unique(np.maximum.accumulate(quantiles), return_index=True)
        self._x_of = scipy.interpolate.PchipInterpolator(NODES[first], x)
        self._z_of = scipy.interpolate.PchipInterpolator(x, NODES[first])

    def from_normal(self, z: Array) -> Array:
        return self._x_of(np.clip(z, self._x_of.x[0], self._x_of.x[-1]))

    def to_normal(self, x: Array) -> Array:
        return self._z_of(x)

    def logpdf(self, x: Array) -> Array:
        return np.log(self._z_of(x, 1)) - self._z_of(x) ** 2 / 2 - LOG_ROOT_TWO_PI
