"""What the host and its plugins hand each other.

`u` is a point in standard normal space and `x` one in the user's units. Arrays of points are
`(points, dimension)`. Failure is `g <= 0`.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from os import PathLike
from typing import Any, Protocol, Self, TypeAlias, TypeGuard, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wavis_plugins.errors import StudyError

T = TypeVar("T")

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
        """The axes of standard normal space: one a variable, or as many as a field or a tie needs."""

    @property
    def steps(self) -> Mapping[int, Array]:
        """For the axis of each discrete variable, the u at which it passes from one value to the next."""

    @property
    def skews(self) -> Array:
        """For each axis, the c by which its variable is nearly linear in u + c·u², or 0."""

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
        """The correlated normal values behind the points: each column sets its own variable alone.

        A smooth field, or variables that are tied together, have the amplitudes of their terms instead.
        """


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
    density: "Density | None" = None
    """The sampler's own, where there are too many variables to fit one. It replaces the estimator's."""
    first_level: Indices | None = None
    """The positions in the history of plain normal draws, if any, from which subset simulation may start.

    With this, the M stage is subset simulation unless there is a guide that pays. `points` may be empty.
    """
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


class Predictor(Protocol):
    """One response, as a surrogate has learnt it."""

    def predict(self, inputs: Array, /) -> tuple[Array, Array]:
        """The mean and the standard deviation, for each row."""


class Surrogate(Protocol):
    """Learns a response from the calls. A wrong one costs variance, and no bias."""

    def fit(self, inputs: Array, values: Array, rng: np.random.Generator, /) -> Predictor:
        """`inputs` are rows on the scale of standard normal space, with any parameters among them."""


# What a plugin may offer besides. A plain attribute is a trait, and a method is a protocol of its own.


@dataclass(frozen=True)
class Traits:
    @classmethod
    def of(cls, plugin: object) -> Self:
        """The plugin's attributes of these names, with the default for each that it lacks."""
        found = {field.name: getattr(plugin, field.name, None) for field in fields(cls)}
        return cls(**{name: value for name, value in found.items() if value is not None})


@dataclass(frozen=True)
class EvaluatorTraits(Traits):
    variables: Mapping[str, Any] | None = None
    """This and the next four are defaults for the arguments of `run`."""
    correlation: Any = None
    correlation_kind: str | None = None
    system: Any = None
    vectorized: bool = False
    components: Sequence[str] = ()
    """The names that it returns, so that cut sets are checked before any call."""
    isolated: bool | None = None
    """It must run in a worker process."""
    fresh: bool = False
    """Each call needs a process that has made no other, and a fresh copy of the working folder."""
    may_miss_variables: bool = False
    """A variable reaches it through a file, so a study checks that each has an effect."""
    folder: str | PathLike[str] | None = None
    """Each call in a worker starts in a fresh copy of it."""
    fingerprint: str | Callable[[], str] | None = None
    """It changes whenever the model does."""


@dataclass(frozen=True)
class SamplerTraits(Traits):
    budget_share: float = 0.5
    """Of the budget, when neither `n` nor `m` is given."""
    gives_estimate: bool = True
    """If not, `m=0` is refused before any call."""
    plans_ahead: bool = True
    """If not, it reads `remaining` before each request, so with `m=0` lost calls can be tried again."""


class ChecksVariables(Protocol):
    """An evaluator that knows its variables better than its signature shows."""

    def check_variables(self, names: Collection[str], /) -> None:
        """Raise `StudyError` unless it can be called with these."""


class ReadsVariables(Protocol):
    """An evaluator that takes any keyword, but whose solver reads only some variables."""

    def reads(self, name: str, /) -> bool:
        """If not, a variable that a formula reads is free, and is not passed."""


class GivesResponses(Protocol):
    """An evaluator with a language of its own for formulas. The host works out all that needs no solver."""

    @property
    def g(self) -> Mapping[str, str]:
        """The components of its own limit state, if it has one."""

    @property
    def response_formulas(self) -> Mapping[str, str]:
        """Responses that the user has named, each written out in the solver's own."""

    def responding(
        self, formulas: Mapping[str, str], variables: Collection[str], /
    ) -> tuple[Evaluator, Mapping[str, str]]:
        """An evaluator that returns the responses which these need, and the same formulas in those."""


class ServesValues(Protocol):
    """An evaluator that gives no responses, but whose one call can serve a whole curve."""

    def at_each(self, name: str, values: Sequence[float], /) -> Evaluator | None:
        """A model without that variable, which gives all its components at each value in turn.

        None if the solver itself reads it.
        """


class WarmsUp(Protocol):
    """An evaluator with something to load."""

    def warm_up(self) -> None:
        """Run once in each worker, outside the time-out."""


class ChecksStart(Protocol):
    """A sampler with an option in the user's units."""

    def check_start(self, to_standard: Callable[[Any], Array], /) -> None:
        """Raise `StudyError` for a mistake in it. It is run before any call."""


class SharesBySize(Protocol):
    """A sampler whose `budget_share` depends on the study."""

    def budget_share_for(self, dim: int, budget: int, /) -> float: ...


class PredictsG(Protocol):
    """A guide that gives sharper design points."""

    def predicted_g(self, u: Array, /) -> Array:
        """A smooth value with the sign of g."""


class KnowsComponents(Protocol):
    """A guide that gives the components' shares of the failures."""

    def component_probabilities(self, u: Array, /) -> Mapping[str, Array]: ...


class Refits(Protocol):
    """A predictor whose next fit is quicker for starting from it."""

    def refitted(self, inputs: Array, values: Array, rng: np.random.Generator, /) -> Predictor:
        """It must leave the predictor itself as it is."""


class CorrelatesErrors(Protocol):
    """A predictor that lets one round's calls be chosen so that they do not repeat each other."""

    def correlations(self, inputs: Array, /) -> Array:
        """The matrix of those between its errors at the rows."""


class FindsDiscontinuities(Protocol):
    """A predictor of a response that jumps, where no slope would lead a search."""

    def discontinuities(self) -> Sequence[tuple[int, float, float]]:
        """For each jump, the column of the inputs, and two values of it between which the jump lies."""


class SystemPredictor(FindsDiscontinuities, Protocol):
    """The margins of one limit state. Only the sign of a mean, and its ratio to the deviation, count."""

    @property
    def components(self) -> Sequence[str]:
        """The names of its first columns, if each of the system's components has one."""

    @property
    def cut_sets(self) -> Sequence[Sequence[int]]:
        """Of its columns."""

    @property
    def is_provisional(self) -> bool:
        """Whether it is too flexible for its calls, so that learning should go on."""

    def predict(self, inputs: Array, /) -> tuple[Array, Array]:
        """Means and standard deviations, as (points, columns)."""

    def correlations(self, inputs: Array, column: int, /) -> Array: ...

    def refitted(self, inputs: Array, history: History, /) -> "SystemPredictor": ...


class FitsMargins(Protocol):
    """A surrogate that gains by knowing that only g = 0 matters. It gets g where no variable is free."""

    def fit_margins(self, inputs: Array, history: History, /) -> SystemPredictor:
        """`inputs` has a row for each call of `history`."""


class DrawsEvenly(Protocol):
    """A density whose quasi-random draws make the sum over the candidates more exact."""

    def even_rvs(self, *, size: int, random_state: np.random.Generator) -> Array: ...


def offers(plugin: object, ability: Callable[..., T]) -> TypeGuard[T]:
    """Whether it has the protocol's methods. Unlike `isinstance`, this sees through `__getattr__`."""
    return all(callable(getattr(plugin, name, None)) for name in vars(ability) if not name.startswith("_"))
