"""A study's arguments, each of which is defined once.

The signature of `run`, the checks, the keys of a study file and the flags of the command all follow from the
fields of `Arguments` and from the marks in their annotations. A question's own arguments are a subclass.
"""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import KW_ONLY, dataclass, fields, replace
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, ParamSpec, Self, TypeVar, get_args, get_origin

import numpy as np
from annotated_types import Ge, Le

from wavis_plugins.errors import StudyError
from wavis_plugins.estimation.sensitivities.by_variable import Method
from wavis_plugins.events.event import OnError
from wavis_plugins.host import options
from wavis_plugins.host.contracts import Estimator, Evaluator, Sampler, Surrogate
from wavis_plugins.host.dataset import DatasetSurrogate
from wavis_plugins.host.options import Count, Fraction, Positive
from wavis_plugins.metamodel.learning import Learner
from wavis_plugins.metamodel.metamodel import Metamodel
from wavis_plugins.variables.given import Measured, Observed

P = ParamSpec("P")
T = TypeVar("T")

DEFAULT_PLUGINS = {"sampler": "auto", "surrogate": "kriging", "estimator": "wavelet"}
DEFAULT_DEFENSIVE = 0.3
# More workers than these are a slip of the keyboard, and would bring the machine down.
MOST_WORKERS = 1024
# A target below the first is more likely a probability, given by mistake.
LOWEST_TARGET_BETA, HIGHEST_TARGET_BETA = 0.1, 10
TargetBeta = Annotated[float, Ge(LOWEST_TARGET_BETA), Le(HIGHEST_TARGET_BETA)]
Performance = str | Callable[..., Any]
"""A formula or a function, of the responses and the variables."""


@dataclass(frozen=True)
class Key:
    """Marks an argument that a study file gives in this section, under its own name or `name`."""

    section: Literal["method", "run"]
    name: str | None = None


@dataclass(frozen=True)
class Flag:
    """Marks an argument that the command line gives, as text of this type."""

    spelling: str
    type: type
    help: str


class Setting:
    """Marks an argument that says how the study is run. Its annotation is all the check that it needs."""


METHOD, RUN, SETTING = Key("method"), Key("run"), Setting()


@dataclass(frozen=True)
class Arguments:
    """The arguments that every question takes. None stands for the default. `run` describes each."""

    model: Evaluator | Metamodel | str
    variables: Mapping[str, Any] | None = None
    _: KW_ONLY
    g: Performance | Mapping[str, Performance] | None = None
    limit_states: Mapping[str, Performance | Mapping[str, Any]] | None = None
    responses: Mapping[str, Any] | None = None
    given: Observed | Measured | Iterable[Observed | Measured] | None = None
    evaluator_options: Mapping[str, Any] | None = None
    cheap_model: Evaluator | Metamodel | str | None = None
    cheap_evaluator_options: Mapping[str, Any] | None = None
    correlation: Any = None
    correlation_kind: Annotated[Literal["pearson", "spearman", "copula"] | None, METHOD] = None
    system: str | Sequence[Sequence[str]] | None = None
    sampler: Annotated[
        Sampler | Learner | str | None, METHOD, Flag("--sampler", str, "How to find the failure domain.")
    ] = None
    sampler_options: Annotated[Mapping[str, Any] | None, METHOD] = None
    surrogate: Annotated[
        Surrogate | DatasetSurrogate | str | None,
        METHOD,
        Flag("--surrogate", str, "How to learn the responses from the calls."),
    ] = None
    surrogate_options: Annotated[Mapping[str, Any] | None, METHOD] = None
    estimator: Annotated[
        Estimator | str | None, METHOD, Flag("--estimator", str, "The density to fit to the failures.")
    ] = None
    estimator_options: Annotated[Mapping[str, Any] | None, METHOD] = None
    n: Annotated[
        Count | None, SETTING, METHOD, Flag("-n", int, "Most calls that find the failure domain.")
    ] = None
    m: Annotated[
        Annotated[int, Ge(0)] | None, SETTING, METHOD, Flag("-m", int, "Most calls of importance sampling.")
    ] = None
    budget: Annotated[
        Annotated[int, Ge(0)] | None,
        SETTING,
        METHOD,
        Flag("--budget", int, "Most calls in all. With 0, the journal answers."),
    ] = None
    rounds: Annotated[
        Annotated[int, Ge(2)] | None,
        SETTING,
        METHOD,
        Flag("--rounds", int, "Most batches of calls that wait for one another. The first is one call."),
    ] = None
    cheap_budget: Annotated[
        Count | None, SETTING, METHOD, Flag("--cheap-budget", int, "Most calls of the low-fidelity model.")
    ] = None
    target_cov: Annotated[
        Fraction | None,
        SETTING,
        METHOD,
        Flag("--target-cov", float, "Stop at this coefficient of variation, such as 0.05."),
    ] = None
    target_beta: Annotated[
        TargetBeta | Mapping[str, TargetBeta] | None,
        SETTING,
        METHOD,
        Flag("--target-beta", float, "The reliability index to meet, such as 3.8."),
    ] = None
    batch_size: Annotated[Count | None, SETTING, METHOD] = None
    defensive: Annotated[float, Ge(0), Le(1), SETTING, METHOD] = DEFAULT_DEFENSIVE
    sensitivity: Annotated[Method, SETTING, METHOD] = "score"
    rng: Annotated[
        int | np.random.Generator | None,
        Key("method", "seed"),
        Flag("--seed", int, "Makes the study repeatable. By default one is drawn and shown."),
    ] = None
    vectorized: Annotated[bool | None, METHOD] = None
    workers: Annotated[
        Annotated[int, Ge(1), Le(MOST_WORKERS)] | None,
        SETTING,
        RUN,
        Flag("--workers", int, "Worker processes that run the solver."),
    ] = None
    executor: Annotated[Executor | None, Key("run", "scheduler")] = None
    timeout: Annotated[
        Positive | None, SETTING, RUN, Flag("--timeout", float, "The most seconds that a call may take.")
    ] = None
    on_error: Annotated[OnError, SETTING, RUN] = "count-as-failure"
    store: Annotated[
        str | PathLike[str] | Literal[False] | None,
        RUN,
        Flag("--store", Path, "The journal of solver calls. A study that finds one resumes."),
    ] = None
    verify: Annotated[
        bool,
        RUN,
        Flag("--verify/--no-verify", bool, "On resuming, solve a few stored calls again to check the model."),
    ] = True
    plugins: Sequence[object] | None = None

    @classmethod
    def marked(cls, kind: type[T]) -> dict[str, T]:
        """Return the mark of this kind of each argument that has one, by the argument's name."""
        annotated = (field for field in fields(cls) if get_origin(field.type) is Annotated)
        return {f.name: mark for f in annotated for mark in get_args(f.type)[1:] if isinstance(mark, kind)}

    @property
    def settings(self) -> dict[str, Any]:
        """The values of the arguments that say how the study is run."""
        return {name: getattr(self, name) for name in self.marked(Setting)}

    def checked(self) -> Self:
        """Check each setting and convert it to its type. The model and the plugins are checked later."""
        if self.executor is not None and not callable(getattr(self.executor, "submit", None)):
            raise StudyError(f"executor should be a concurrent.futures.Executor, not {self.executor!r:.60}")
        if self.executor is not None and self.workers:
            raise StudyError("workers: give either workers or an executor (a scheduler), not both")
        converted: dict[str, Any] = {}
        declared = {field.name: field for field in fields(self)}
        for name, value in (self.settings | {"vectorized": self.vectorized, "verify": self.verify}).items():
            if value is None:
                converted[name] = declared[name].default
            elif name != "target_beta":
                converted[name] = options.converted(name, value, _unmarked(declared[name].type))
        if isinstance(self.target_beta, Mapping):
            converted["target_beta"] = {name: target_beta_of(each) for name, each in self.target_beta.items()}
        else:
            converted["target_beta"] = target_beta_of(self.target_beta)
        if self.responses is not None and not isinstance(self.responses, Mapping):
            raise StudyError(f"responses should be a table of names, not {self.responses!r:.60}")
        evidence = [] if self.given is None else self.given
        converted["given"] = list(evidence) if isinstance(evidence, Iterable) else [evidence]
        if not all(isinstance(each, Observed | Measured) for each in converted["given"]):
            raise StudyError(f"given should be a list of Observed and Measured, not {self.given!r:.60}")
        if self.store is not None and self.store is not False:
            converted["store"] = options.converted("store", self.store, Path)
        return replace(self, **converted)


@dataclass(frozen=True, kw_only=True)
class CurveArguments(Arguments):
    """The arguments of `curve`."""

    over: Mapping[str, Iterable[float]]
    hazard: Any = None


@dataclass(frozen=True, kw_only=True)
class DesignArguments(Arguments):
    """The arguments of `design`."""

    vary: Mapping[str, Any]
    minimize: str | Callable[..., float] | None = None
    subject_to: Any = None


@dataclass(frozen=True, kw_only=True)
class CalibrationArguments(Arguments):
    """The arguments of `calibrate`."""

    vary: Mapping[str, Iterable[float]]
    cases: Iterable[Mapping[str, Any]]
    weights: Iterable[float] | None = None


@dataclass(frozen=True, kw_only=True)
class QuantileArguments(Arguments):
    """The arguments of `quantiles`."""

    of: str
    p: float | Iterable[float]
    over: Mapping[str, Iterable[float]] | None = None


@dataclass(frozen=True, kw_only=True)
class LifetimeArguments(Arguments):
    """The arguments of `lifetime`."""

    over: Mapping[str, Iterable[int]]
    yearly: str | Iterable[str] = ()
    age: int = 0


def target_beta_of(given: Any) -> float | None:
    """Check one target β, which may be None."""
    return None if given is None else options.converted("target_beta", given, TargetBeta)


def taking(definition: Callable[P, Arguments]) -> Callable[[Callable[[Any], T]], Callable[P, T]]:
    """Give a function of one `Arguments` the signature of that class."""

    def decorate(function: Callable[[Any], T]) -> Callable[P, T]:
        declared = inspect.signature(definition)
        signature = inspect.Signature(
            [p.replace(annotation=_unmarked(p.annotation)) for p in declared.parameters.values()],
            return_annotation=inspect.signature(function).return_annotation,
        )

        @functools.wraps(function)
        def with_signature(*positional: P.args, **named: P.kwargs) -> T:
            signature.bind(*positional, **named)
            return function(definition(*positional, **named))

        vars(with_signature)["__signature__"] = signature
        return with_signature

    return decorate


def _unmarked(annotation: Any) -> Any:
    """Return the annotation without the marks, but with its bounds."""
    if get_origin(annotation) is not Annotated:
        return annotation
    kept = tuple(part for part in get_args(annotation) if not isinstance(part, Key | Flag | Setting))
    return Annotated[kept] if kept[1:] else kept[0]
