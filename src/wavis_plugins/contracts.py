"""What the host and its plugins hand each other.

`u` is a point in standard normal space and `x` one in the user's units. Arrays of points are
`(points, dimension)`. Failure is `g <= 0`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wavis_plugins.errors import StudyError

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]

Evaluator: TypeAlias = Callable[..., Any]
"""`g(**variables)`, giving a number or a dict of components. docs/plugins.md has the rest."""


@dataclass(frozen=True, eq=False)
class History:
    """Every call so far, in order. The first is at the medians."""

    u: Array
    g: Array
    """Always finite. Where there was no value, it lies on the side that `on_error` names."""
    components: Mapping[str, Array]
    """The model's own values, NaN where there was none. A model that returns a number has one, "g"."""
    no_value: Mask
    cut_sets: Sequence[Sequence[str]]
    """The system fails when all the components of any one of these fail."""

    def __len__(self) -> int:
        return len(self.g)


class LimitState(Protocol):
    """The one door to the solver, as a sampler sees it."""

    @property
    def dim(self) -> int:
        """The number of random variables."""

    @property
    def remaining(self) -> int:
        """The calls left in this stage. Asking for more is an error."""

    @property
    def batch_size(self) -> int:
        """How many calls to send at once, where the method allows."""

    @property
    def target_cov(self) -> float | None:
        """The c.o.v. at which the study may stop, if it has one."""

    @property
    def history(self) -> History:
        """Every call so far."""

    def __call__(self, u: ArrayLike) -> Array:
        """One finite g for each row of `u`."""

    def to_standard(self, x: Mapping[str, float] | ArrayLike) -> Array:
        """Points in the user's units, by name or as rows, in standard normal space."""

    def correlate(self, u: Array) -> Array:
        """The correlated normal values behind the points: each column sets its own variable alone."""


class Guide(Protocol):
    """A cheap opinion on where g fails. A wrong one costs variance, and no bias."""

    def failure_probability(self, u: Array, /) -> Array:
        """One value in [0, 1] for each row."""

    def updated(self, history: History, /) -> "Guide":
        """A guide that has learnt from all the calls so far."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """A sampler's own estimate of pf. Without a `cov` it is reported as an approximation."""

    pf: float
    _: KW_ONLY
    cov: float | None = None
    interval: tuple[float, float] | None = None
    bounds: tuple[float, float] | None = None
    """pf with the calls that gave no value counted safe, and counted as failures."""
    from_design_points: bool = False
    """The sample's points are design points, and pf is that of the planes through them."""


@dataclass(frozen=True, eq=False)
class FailureSample:
    """Points of the failure domain, in standard normal space. It may be empty."""

    points: Array
    weights: Array | None = None
    """Towards the density conditional on failure, on any scale. None means equal weights."""
    _: KW_ONLY
    guide: Guide | None = None
    estimate: Estimate | float | None = None
    """What a study with `m=0` reports."""
    warnings: Sequence[str] = ()
    history: History | None = None
    """Added by the host before an estimator sees the sample."""

    def __post_init__(self) -> None:
        points = np.asarray(self.points, dtype=float)
        if points.ndim == 1:
            points = points.reshape(min(points.size, 1), points.size)
        if points.ndim != 2 or not np.isfinite(points).all():
            raise StudyError("FailureSample: points must be finite, and shaped (points, dimension)")
        object.__setattr__(self, "points", points)
        if self.weights is None:
            return
        weights = np.asarray(self.weights, dtype=float)
        usable = np.isfinite(weights).all() and (weights >= 0).all() and (weights.any() or not len(points))
        if weights.shape != (len(points),) or not usable:
            raise StudyError("FailureSample: weights must be one a point, finite, not negative and not all 0")
        object.__setattr__(self, "weights", weights)

    @property
    def normalized_weights(self) -> Array:
        """The weights, summing to 1."""
        weights = np.ones(len(self.points)) if self.weights is None else self.weights
        return weights / weights.sum()


class Density(Protocol):
    """A normalised density in standard normal space. A SciPy distribution is one."""

    def logpdf(self, points: Array, /) -> Array: ...

    def rvs(self, *, size: int, random_state: np.random.Generator) -> Array: ...


class Sampler(Protocol):
    """Spends the N calls on finding the failure domain."""

    def sample(self, limit_state: LimitState, rng: np.random.Generator, /) -> FailureSample: ...


class Estimator(Protocol):
    """Fits the density that the M calls are drawn from. It must cope with a single point."""

    def fit(self, sample: FailureSample, rng: np.random.Generator, /) -> Density: ...
