"""The values that a study returns, apart from the ways to show them."""

import math
from collections.abc import Mapping
from dataclasses import InitVar, dataclass, field, fields, is_dataclass
from typing import Any, Literal, Protocol

from wavis_plugins.estimation.design_points import DesignPoint
from wavis_plugins.estimation.sensitivities.by_variable import Sensitivity
from wavis_plugins.estimation.verdict import Verdict
from wavis_plugins.results.record import Record

Status = Literal["converged", "completed", "budget-spent", "no-failure-found"]


@dataclass(frozen=True, kw_only=True)
class Calls:
    """What the study cost. `total == n + m` is every point that it evaluated."""

    n: int
    m: int
    total: int
    errors: int
    """Calls that gave no value."""
    reused: int
    """Calls answered from the journal."""
    cheap: int = 0
    """Calls of the cheap model, which are no part of `total`."""


@dataclass(frozen=True, kw_only=True)
class FailedCall:
    """A call that gave no value, and what the model or the solver said."""

    x: dict[str, Any]
    message: str


class Outcome(Protocol):
    """What a result and a curve both have."""

    @property
    def status(self) -> Status: ...
    @property
    def usable(self) -> bool: ...
    @property
    def calls(self) -> Calls: ...
    @property
    def failed_calls(self) -> tuple[FailedCall, ...]: ...
    @property
    def tail_depth(self) -> float | None: ...
    @property
    def seed(self) -> int: ...
    @property
    def sampler(self) -> str: ...
    @property
    def estimator(self) -> str: ...


@dataclass(frozen=True, kw_only=True)
class ResultValues:
    pf: float
    """NaN, never 0, when no failure was found."""
    beta: float
    cov: float | None
    interval: tuple[float, float] | None
    """Of 95%."""
    status: Status
    usable: bool = True
    """False where there is no estimate, or the first warning disowns it and all that follows from it."""
    target_beta: float | None = None
    verdict: Verdict | None = None
    """Undecided where the interval holds the target, or there is no usable one."""
    calls: Calls
    pf_bounds: tuple[float, float]
    """pf with the calls that gave no value counted safe, and counted as failures."""
    warnings: tuple[str, ...]
    design_points: tuple[DesignPoint, ...] = ()
    sensitivities: dict[str, Sensitivity] = field(default_factory=dict)
    component_shares: dict[str, float] = field(default_factory=dict)
    """For a system: the share of its failures in which each component has failed."""
    tail_depth: float | None = None
    """How far the calls went into both tails of every continuous variable, in standard deviations."""
    failed_calls: tuple[FailedCall, ...] = field(default=(), repr=False)
    seed: int
    sampler: str
    estimator: str
    _record: InitVar[Record | None] = None
    """Not a field, so that a result compares and converts as its plain values alone."""

    def __post_init__(self, _record: Record | None) -> None:
        vars(self)["_record"] = _record


def record_of(result: ResultValues) -> Record | None:
    """None for a result that does not come from `run`."""
    return vars(result).get("_record")


def as_json_data(value: Any) -> Any:
    if is_dataclass(value):
        return {f.name: as_json_data(getattr(value, f.name)) for f in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): as_json_data(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [as_json_data(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
