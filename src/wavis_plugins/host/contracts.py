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
"""`g(**variables)`, giving a number or a dict of components or responses. `EvaluatorTraits` has the rest."""


@dataclass(frozen=True, eq=False)
class History:
    """Every call so far, in order, as a sampler sees them. The first is at the medians.

    Parameters
    ----------
    u : ndarray
        The points in standard normal space, one a row.
    g : ndarray
        Always finite. Where there was no value, it lies on the side that `on_error` names.
    components : dict of ndarray
        The model's own values, NaN where there was none. A model that returns a number has one, ``"g"``.
    no_value : ndarray of bool
        Which calls gave no value.
    cut_sets : list of list of str
        The system fails when all the components of any one of these fail.

    Examples
    --------
    >>> import numpy as np
    >>> import wavis_plugins as wavis
    >>> u, g = np.array([[0.0], [4.0]]), np.array([3.0, -1.0])
    >>> history = wavis.History(u, g, {"g": g}, np.isnan(g), [["g"]])
    >>> len(history), history.u[history.g <= 0].tolist()
    (2, [[4.0]])
    """

    u: Array
    g: Array
    components: Mapping[str, Array]
    no_value: Mask
    cut_sets: Sequence[Sequence[str]]

    def __len__(self) -> int:
        return len(self.g)


class LimitState(Protocol):
    """The limit state as a function in standard normal space: a sampler's only way to call the solver.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> class Axis:
    ...     def sample(self, limit_state: wavis.LimitState, rng):
    ...         u = [[step] for step in range(limit_state.remaining)]
    ...         print(limit_state.dim, limit_state(u).tolist())
    ...         return wavis.FailureSample(u[3:], estimate=0.00135)
    >>> load = {"S": wavis.Normal(100, 20)}
    >>> result = wavis.run(lambda S: 160 - S, load, sampler=Axis(), n=6, m=0)
    1 [60.0, 40.0, 20.0, 0.0, -20.0]
    """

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
        """Call the solver.

        Parameters
        ----------
        u : array_like
            Points in standard normal space, one a row.

        Returns
        -------
        ndarray
            One finite g for each. A call with no value lies on the side that `on_error` names.
        """

    def to_standard(self, x: Mapping[str, float] | ArrayLike) -> Array:
        """Map points to standard normal space.

        Parameters
        ----------
        x : dict or array_like
            In the user's units: one point by name, or several as rows.

        Returns
        -------
        ndarray
            The same as u.
        """

    def correlate(self, u: Array) -> Array:
        """Give the correlated normal values behind the points.

        Parameters
        ----------
        u : ndarray
            Points in standard normal space, one a row.

        Returns
        -------
        ndarray
            Each column sets its own variable alone. A smooth field, or variables that are tied together, have
            the amplitudes of their terms instead.
        """


class Guide(Protocol):
    """A sampler's own surrogate, which the second stage uses as a control variate.

    A wrong one costs variance, and no bias. One that is sure of itself and slightly wrong gives too narrow
    an interval in most runs. An attribute ``description`` may say what the result's method calls it.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.stats import norm
    >>> import wavis_plugins as wavis
    >>> class Plane:
    ...     def failure_probability(self, u):
    ...         return norm.cdf(u[:, 0], loc=3, scale=0.1)
    ...     def updated(self, history):
    ...         return self
    >>> sample = wavis.FailureSample([[3.2]], guide=Plane())
    >>> sample.guide.failure_probability(np.array([[3.0]])).tolist()
    [0.5]
    """

    def failure_probability(self, u: Array, /) -> Array:
        """Predict failure, without calling the solver.

        Parameters
        ----------
        u : ndarray
            Points in standard normal space, one a row.

        Returns
        -------
        ndarray
            The probability that g <= 0 at each.
        """

    def updated(self, history: History, /) -> "Guide":
        """Learn from all the calls so far.

        Parameters
        ----------
        history : History
            Those with no value may be on either side.

        Returns
        -------
        Guide
            A new one. This one must stay as it is.
        """


@dataclass(frozen=True, eq=False)
class Estimate:
    """A sampler's own estimate of pf, which a study with ``m=0`` reports.

    Parameters
    ----------
    pf : float
        The probability of failure.
    cov : float, optional
        Its coefficient of variation. Without one, it is reported as an approximation.
    interval : pair of float, optional
        Its 95% interval.
    bounds : pair of float, optional
        pf with the calls that gave no value counted safe, and counted as failures.
    from_design_points : bool, default False
        Whether the sample's points are design points, and pf is that of the planes through them.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> class Known:
    ...     def sample(self, limit_state, rng):
    ...         return wavis.FailureSample([[3.0]], estimate=wavis.Estimate(0.00135, cov=0.1))
    >>> load = {"S": wavis.Normal(100, 20)}
    >>> wavis.run(lambda S: 160 - S, load, sampler=Known(), m=0).pf
    0.00135
    """

    pf: float
    _: KW_ONLY
    cov: float | None = None
    interval: tuple[float, float] | None = None
    bounds: tuple[float, float] | None = None
    from_design_points: bool = False


@dataclass(frozen=True, eq=False)
class FailureSample:
    """What a sampler found of the failure domain.

    Parameters
    ----------
    points : array_like
        Failures in standard normal space, one a row, with those that depend on each other side by side. It
        may be empty.
    weights : array_like, optional
        Towards the density conditional on failure, on any scale. By default they are equal.
    guide : Guide, optional
        The sampler's own surrogate, as a control variate.
    predicted_g : callable, optional
        A smooth function of u with the sign of g, which costs no call. It gives sharper design points.
    estimate : Estimate or float, optional
        What a study with ``m=0`` reports.
    density : Density, optional
        The sampler's own, where there are too many variables to fit one. It replaces the estimator's.
    first_level : ndarray of int, optional
        The positions in the history of plain normal draws, if any. With this, the second stage is subset
        simulation from those, unless `guide` does better.
    warnings : list of str, optional
        Sentences for the result.
    history : History, optional
        The host adds it before an estimator sees the sample.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> wavis.FailureSample([[3.1, 0.2], [3.4, -0.5]], [3, 1]).normalized_weights.tolist()
    [0.75, 0.25]
    """

    points: Array
    weights: Array | None = None
    _: KW_ONLY
    guide: Guide | None = None
    predicted_g: Callable[[Array], Array] | None = None
    estimate: Estimate | float | None = None
    density: "Density | None" = None
    first_level: Indices | None = None
    warnings: Sequence[str] = ()
    history: History | None = None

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
    """A normalised density in standard normal space, for importance sampling. A SciPy distribution is one.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.stats import multivariate_normal
    >>> import wavis_plugins as wavis
    >>> density: wavis.Density = multivariate_normal([3.0, 0.0])
    >>> points = density.rvs(size=5, random_state=np.random.default_rng(1))
    >>> points.shape, density.logpdf(points).shape
    ((5, 2), (5,))
    """

    def logpdf(self, points: Array, /) -> Array:
        """Give the logarithm of the density.

        Parameters
        ----------
        points : ndarray
            One a row.

        Returns
        -------
        ndarray
            One value for each.
        """

    def rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        """Draw independent points.

        Parameters
        ----------
        size : int
            How many.
        random_state : numpy.random.Generator
            The only source of random numbers.

        Returns
        -------
        ndarray
            The points, one a row.
        """


class Sampler(Protocol):
    """Spends the first stage's calls on finding the failure domain.

    Notes
    -----
    Three attributes are optional. ``budget_share`` is its share of the budget when neither `n` nor `m` is
    given, by default 0.5. ``gives_estimate = False`` refuses ``m=0`` before any call. ``plans_ahead = False``
    promises to read ``remaining`` before each request, so that with ``m=0`` lost calls can be tried again.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> class Wide:
    ...     def sample(self, limit_state, rng):
    ...         u = 2.5 * rng.standard_normal((limit_state.remaining, limit_state.dim))
    ...         return wavis.FailureSample(u[limit_state(u) <= 0])
    >>> load = {"S": wavis.Normal(100, 20)}
    >>> round(wavis.run(lambda S: 160 - S, load, sampler=Wide(), n=200, m=200, rng=1).beta)
    3
    """

    def sample(self, limit_state: LimitState, rng: np.random.Generator, /) -> FailureSample:
        """Find failures. It is run once for each limit state and each value of a parameter.

        Parameters
        ----------
        limit_state : LimitState
            The function to call, with the number of calls that remain.
        rng : numpy.random.Generator
            The only source of random numbers.

        Returns
        -------
        FailureSample
            What it found.
        """


class Estimator(Protocol):
    """Fits the density that the second stage's calls are drawn from.

    Examples
    --------
    >>> from scipy.stats import multivariate_normal
    >>> import wavis_plugins as wavis
    >>> class Centred:
    ...     def fit(self, sample, rng):
    ...         return multivariate_normal(sample.normalized_weights @ sample.points)
    >>> load = {"S": wavis.Normal(100, 20)}
    >>> result = wavis.run(lambda S: 160 - S, load, sampler="form", estimator=Centred(), m=200, rng=1)
    >>> round(result.beta)
    3
    """

    def fit(self, sample: FailureSample, rng: np.random.Generator, /) -> Density:
        """Fit a density to the failures. It may be run again with newer ones.

        Parameters
        ----------
        sample : FailureSample
            It may have a single point.
        rng : numpy.random.Generator
            The only source of random numbers.

        Returns
        -------
        Density
            In the dimensions of the sample's points.
        """


class Predictor(Protocol):
    """One response, as a `Surrogate` has learnt it.

    Examples
    --------
    >>> import numpy as np
    >>> from wavis_plugins.contracts import Predictor
    >>> class Line:
    ...     def predict(self, inputs):
    ...         return 3 - inputs[:, 0], np.full(len(inputs), 0.1)
    >>> predictor: Predictor = Line()
    >>> predictor.predict(np.array([[1.0]]))
    (array([2.]), array([0.1]))
    """

    def predict(self, inputs: Array, /) -> tuple[Array, Array]:
        """Predict the response, in its own units.

        Parameters
        ----------
        inputs : ndarray
            Rows like those that it was fitted to.

        Returns
        -------
        mean, std : ndarray
            The predictive mean and standard deviation, for each row.
        """


class Surrogate(Protocol):
    """Learns a response from the calls. A wrong one costs variance, and no bias.

    Examples
    --------
    >>> import numpy as np
    >>> import wavis_plugins as wavis
    >>> class Plane:
    ...     def __init__(self, slopes=None):
    ...         self.slopes = slopes
    ...     def fit(self, inputs, values, rng):
    ...         return Plane(np.linalg.lstsq(np.insert(inputs, 0, 1, axis=1), values)[0])
    ...     def predict(self, inputs):
    ...         return self.slopes[0] + inputs @ self.slopes[1:], np.ones(len(inputs))
    >>> load = {"S": wavis.Normal(100, 20)}
    >>> round(wavis.run(lambda S: 160 - S, load, surrogate=Plane(), budget=40, rng=1).beta)
    3
    """

    def fit(self, inputs: Array, values: Array, rng: np.random.Generator, /) -> Predictor:
        """Learn one response.

        Parameters
        ----------
        inputs : ndarray
            A row for each call where it has a value, on the scale of standard normal space: the variables and
            parameters that the solver reads, with an indicator for each value of a discrete one.
        values : ndarray
            The response at each. Where some calls have none, a further fit is to −1 at those and 1 elsewhere.
        rng : numpy.random.Generator
            The only source of random numbers.

        Returns
        -------
        Predictor
            What it has learnt.
        """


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
    """A variable reaches it through a file, so a study in which no variable changes g is rejected."""
    folder: str | PathLike[str] | None = None
    """Each call in a worker starts in a fresh copy of it."""
    fingerprint: str | Callable[[], str] | None = None
    """It changes whenever the model does."""
    table_of_runs: str | PathLike[str] | None = None
    """It is never called. A study writes its inputs to this table, and reads its `components` from there."""


@dataclass(frozen=True)
class SamplerTraits(Traits):
    budget_share: float = 0.5
    """Of the budget, when neither `n` nor `m` is given."""
    gives_estimate: bool = True
    """If not, `m=0` is refused before any call."""
    plans_ahead: bool = True
    """If not, it reads `remaining` before each request, so with `m=0` lost calls can be tried again."""


@dataclass(frozen=True)
class GuideTraits(Traits):
    description: str = "the surrogate of the sampler"
    """What the result's method calls it."""


class ChecksVariables(Protocol):
    """An evaluator that knows its variables better than its signature shows.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> class Tie:
    ...     def __call__(self, **variables):
    ...         return 160 - variables["S"]
    ...     def check_variables(self, names):
    ...         if "S" not in names:
    ...             raise wavis.StudyError("the tie needs S")
    >>> wavis.run(Tie(), {"Q": wavis.Normal(100, 20)})
    Traceback (most recent call last):
    wavis_plugins.errors.StudyError: the tie needs S
    """

    def check_variables(self, names: Collection[str], /) -> None:
        """Raise `StudyError` unless it can be called with these variables.

        Parameters
        ----------
        names : collection of str
            Those of the study's variables.
        """


class ReadsVariables(Protocol):
    """An evaluator that takes any keyword, but whose solver reads only some variables.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> class Tie:
    ...     def __call__(self, **variables):
    ...         return {"force": sum(variables.values())}
    ...     def reads(self, name):
    ...         return name.startswith("load")
    >>> variables = {"load": wavis.Normal(100, 20), "R": 160}
    >>> round(wavis.run(Tie(), variables, g="R - force", sampler="form", m=0, rng=1).beta, 1)
    3.0
    """

    def reads(self, name: str, /) -> bool:
        """Say whether the solver reads a variable.

        Parameters
        ----------
        name : str
            The variable's.

        Returns
        -------
        bool
            If false, a variable that a formula reads is free, and is not passed.
        """


class GivesResponses(Protocol):
    """An evaluator with a language of its own for formulas. The host works out all that needs no solver.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> class Spring:
    ...     g, response_formulas = {"g": "0.16 - @tip"}, {}
    ...     def __call__(self, load):
    ...         return {"tip": load / 1000}
    ...     def responding(self, formulas, variables):
    ...         return self, {name: text.replace("@tip", "tip") for name, text in formulas.items()}
    >>> round(wavis.run(Spring(), {"load": wavis.Normal(100, 20)}, sampler="form", m=0, rng=1).beta, 1)
    3.0
    """

    @property
    def g(self) -> Mapping[str, str]:
        """The components of its own limit state, if it has one."""

    @property
    def response_formulas(self) -> Mapping[str, str]:
        """Responses that the user has named, each written out in the solver's own."""

    def responding(
        self, formulas: Mapping[str, str], variables: Collection[str], /
    ) -> tuple[Evaluator, Mapping[str, str]]:
        """Split formulas into what the solver must give, and the rest. It must be defined on the class.

        Parameters
        ----------
        formulas : dict of str
            By name, in the evaluator's language.
        variables : collection of str
            The names of the study's variables.

        Returns
        -------
        evaluator : callable
            It returns the responses that the formulas need.
        formulas : dict of str
            The same formulas, in the names of those responses.
        """


class WarmsUp(Protocol):
    """An evaluator with something to load.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> class Tie:
    ...     isolated = True
    ...     def warm_up(self):
    ...         self.capacity = 160
    ...     def __call__(self, S):
    ...         return self.capacity - S
    >>> round(wavis.run(Tie(), {"S": wavis.Normal(100, 20)}, sampler="form", m=0, rng=1).beta, 1)
    3.0
    """

    def warm_up(self) -> None:
        """Run once in each worker, outside the time-out."""


class ChecksStart(Protocol):
    """A sampler with an option in the user's units. The built-in Markov chains are such.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> sampler = wavis.create("sampler", "metropolis", start={"Q": 170})
    >>> try:
    ...     wavis.run(lambda S: 160 - S, {"S": wavis.Normal(100, 20)}, sampler=sampler)
    ... except wavis.StudyError as error:
    ...     print("'Q'" in str(error))
    True
    """

    def check_start(self, to_standard: Callable[[Any], Array], /) -> None:
        """Raise `StudyError` for a mistake in the option. It is run before any call.

        Parameters
        ----------
        to_standard : callable
            It maps a point in the user's units to u, and raises `StudyError` if it cannot.
        """


class SharesBySize(Protocol):
    """A sampler whose share of the budget depends on the study.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> class Frugal:
    ...     def budget_share_for(self, dim, budget):
    ...         return min(20 * dim / budget, 0.5)
    ...     def sample(self, limit_state, rng):
    ...         limit_state(rng.standard_normal((limit_state.remaining, limit_state.dim)))
    ...         return wavis.FailureSample([[3.0]])
    >>> load = {"S": wavis.Normal(100, 20)}
    >>> wavis.run(lambda S: 160 - S, load, sampler=Frugal(), budget=80, rng=1).calls.n
    20
    """

    def budget_share_for(self, dim: int, budget: int, /) -> float:
        """Choose the first stage's share, when neither `n` nor `m` is given.

        Parameters
        ----------
        dim : int
            The dimensions of standard normal space.
        budget : int
            The most calls in all.

        Returns
        -------
        float
            The share, between 0 and 1. A learner that takes all the calls has the metamodel answer.
        """


class Refits(Protocol):
    """A `Predictor` whose next fit is quicker for starting from it.

    Examples
    --------
    >>> import numpy as np
    >>> from wavis_plugins.contracts import Refits
    >>> from scipy.optimize import least_squares
    >>> class Growth:
    ...     def __init__(self, rate=0.0):
    ...         self.rate = rate
    ...     def predict(self, inputs):
    ...         return np.exp(self.rate * inputs[:, 0]), np.full(len(inputs), 0.01)
    ...     def refitted(self, inputs, values, rng):
    ...         found = least_squares(lambda rate: np.exp(rate * inputs[:, 0]) - values, self.rate)
    ...         return Growth(float(found.x[0]))
    >>> predictor: Refits = Growth(0.4)
    >>> round(predictor.refitted(np.array([[2.0]]), np.exp([1.0]), np.random.default_rng(1)).rate, 2)
    0.5
    """

    def refitted(self, inputs: Array, values: Array, rng: np.random.Generator, /) -> Predictor:
        """Fit again, starting from this fit.

        Parameters
        ----------
        inputs, values : ndarray
            All the calls so far, as for `Surrogate.fit`.
        rng : numpy.random.Generator
            The only source of random numbers.

        Returns
        -------
        Predictor
            A new one. This one must stay as it is.
        """


class CorrelatesErrors(Protocol):
    """A `Predictor` that lets a batch of calls be chosen so that they do not repeat each other.

    Without this, near points are taken to err alike.

    Examples
    --------
    >>> import numpy as np
    >>> from wavis_plugins.contracts import CorrelatesErrors
    >>> class Smooth:
    ...     def correlations(self, inputs):
    ...         return np.exp(-((inputs[:, None] - inputs) ** 2).sum(axis=2))
    >>> predictor: CorrelatesErrors = Smooth()
    >>> predictor.correlations(np.array([[0.0], [1.0]])).round(2).tolist()
    [[1.0, 0.37], [0.37, 1.0]]
    """

    def correlations(self, inputs: Array, /) -> Array:
        """Give the correlations of its errors.

        Parameters
        ----------
        inputs : ndarray
            Rows like those that it was fitted to.

        Returns
        -------
        ndarray
            Their matrix, between the rows.
        """


class DrawsEvenly(Protocol):
    """A `Density` whose quasi-random draws make the surrogate's share of the estimate more exact.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.stats import qmc
    >>> from wavis_plugins.contracts import DrawsEvenly
    >>> class Shifted:
    ...     def even_rvs(self, *, size, random_state):
    ...         return qmc.MultivariateNormalQMC([3.0], rng=random_state).random(size)
    >>> density: DrawsEvenly = Shifted()
    >>> round(float(density.even_rvs(size=256, random_state=np.random.default_rng(1)).mean()), 1)
    3.0
    """

    def even_rvs(self, *, size: int, random_state: np.random.Generator) -> Array:
        """Draw points that each follow the density, and together cover it evenly.

        Parameters
        ----------
        size : int
            How many.
        random_state : numpy.random.Generator
            The only source of random numbers.

        Returns
        -------
        ndarray
            The points, one a row.
        """


def offers(plugin: object, ability: Callable[..., T]) -> TypeGuard[T]:
    """Whether it has the protocol's methods. Unlike `isinstance`, this sees through `__getattr__`."""
    return all(callable(getattr(plugin, name, None)) for name in vars(ability) if not name.startswith("_"))
