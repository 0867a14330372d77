"""The largest of n independent values, whose distribution function is F(x)ⁿ."""

import math
from typing import Any

import numpy as np
import scipy

from wavis_plugins.errors import StudyError
from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.discrete import Discrete
from wavis_plugins.variables.from_scipy import as_marginal
from wavis_plugins.variables.marginals import (
    LARGEST_Z,
    Marginal,
    doubts_about,
    has_density_at_an_edge,
    number,
)

# The moments are integrated over these z. They reach far up, where a heavy tail has much of its variance.
NODES = np.linspace(-9, 30, 781)
MOST_VALUES = 1e9


class Maximum(Marginal):
    """The largest of several independent values, such as 50 yearly maxima.

    Parameters
    ----------
    distribution : Marginal or SciPy distribution
        That of one value. It must be continuous, and its characteristic value is kept.
    n : float
        How many values there are, from 1 to 1e9.
    unit, source : str, optional
        For the report: its unit, and where its figures come from. By default, those of `distribution`.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> round(wavis.Maximum(wavis.Gumbel(mean=1.0, std=0.2), 50).mean, 2)
    1.61
    """

    def __init__(self, distribution: Any, n: float, *, unit: str = "", source: str = "") -> None:
        self._one, self._count = as_marginal(distribution), number("the number of values", n)
        self._keep_notes(unit or self._one.unit, source or self._one.source)
        if isinstance(self._one, Discrete):
            raise StudyError("a maximum should be of a continuous variable")
        if not 1 <= self._count <= MOST_VALUES:
            raise StudyError(f"a maximum should be of 1 to {MOST_VALUES:.0e} values, not {n:g}")
        self.characteristic, self._doubts = self._one.characteristic, doubts_about(self._one)
        self.parameters = {"distribution": self._one, "n": self._count}
        self.mean, self.std = self._one.mean, self._one.std
        if self.std and math.isfinite(self.mean):
            weights, x = scipy.special.softmax(-(NODES**2) / 2), self.from_normal(NODES)
            self.mean = float(weights @ x)
            if math.isfinite(self.std):
                self.std = float(np.linalg.norm(np.sqrt(weights) * (x - self.mean)))

    def from_normal(self, z: Array) -> Array:
        of_one = scipy.special.ndtri_exp(scipy.special.log_ndtr(z) / self._count)
        return self._one.from_normal(np.minimum(of_one, LARGEST_Z))

    def to_normal(self, x: Array) -> Array:
        return scipy.special.ndtri_exp(self._count * scipy.special.log_ndtr(self._one.to_normal(x)))

    def logpdf(self, x: Array) -> Array:
        others_below = (self._count - 1) * scipy.special.log_ndtr(self._one.to_normal(x))
        return math.log(self._count) + others_below + self._one.logpdf(x)

    def for_derivatives(self) -> Marginal:
        return Maximum(self._one.for_derivatives(), self._count)

    @property
    def has_moving_edge(self) -> bool:
        return has_density_at_an_edge(self)
