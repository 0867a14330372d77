"""The values that a study returns, apart from the ways to show them."""

import math
from collections.abc import Mapping
from dataclasses import InitVar, dataclass, field, fields, is_dataclass
from typing import Any, Literal

from wavis_plugins.errors import StudyError
from wavis_plugins.estimation.conditional import Posterior
from wavis_plugins.estimation.design_points import DesignPoint
from wavis_plugins.estimation.sensitivities.by_variable import Sensitivity
from wavis_plugins.estimation.verdict import Verdict
from wavis_plugins.results.record import Record
from wavis_plugins.seismic.fragility import LognormalFit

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
    """Calls of the low-fidelity model, which are no part of `total`."""
    earlier: int = 0
    """Calls of earlier studies in the journal that taught the surrogate, which are no part of `total`."""
    diverged: int = 0
    """Calls that gave a value although an OpenSees analysis in them did not converge."""


@dataclass(frozen=True, kw_only=True)
class FailedCall:
    """A call that gave no value, and what the model or the solver said."""

    x: dict[str, Any]
    message: str


@dataclass(frozen=True, kw_only=True)
class Values:
    """What every answer has."""

    usable: bool = True
    """False where there is no estimate, or the first warning rejects it and all that follows from it."""
    calls: Calls
    warnings: tuple[str, ...]
    method: str = ""
    """What gave the estimate, in words."""
    _record: InitVar[Record | None] = None
    """Not a field, so that an answer compares and converts as its plain values alone."""

    def __post_init__(self, _record: Record | None) -> None:
        vars(self)["_record"] = _record


@dataclass(frozen=True, kw_only=True)
class Facts(Values):
    """And what one has that estimates a single limit state or response."""

    status: Status
    tail_depth: float | None = None
    """How far the calls went into both tails of every continuous variable, in standard deviations."""
    unseen_pocket: float | None = None
    """A pocket of failure with this probability or less may have had no call. None over a parameter."""
    failed_calls: tuple[FailedCall, ...] = field(default=(), repr=False)
    seed: int
    sampler: str
    estimator: str
    """It is "none" where none ran."""
    given: tuple[str, ...] = ()
    """What every probability is conditional on, in words."""
    evidence: float | None = None
    """The prior probability of all that is given, or with measurements its density."""
    posterior: dict[str, Posterior] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class ResultValues(Facts):
    pf: float
    """NaN, never 0, when no failure was found."""
    beta: float
    cov: float | None
    interval: tuple[float, float] | None
    """Of 95%."""
    prior_pf: float | None = None
    """With evidence: pf without it."""
    target_beta: float | None = None
    verdict: Verdict | None = None
    """Undecided where the interval holds the target, or there is no usable one."""
    pf_bounds: tuple[float, float]
    """pf with the calls that gave no value counted safe, and counted as failures."""
    design_points: tuple[DesignPoint, ...] = ()
    sensitivities: dict[str, Sensitivity] = field(default_factory=dict)
    component_shares: dict[str, float] = field(default_factory=dict)
    """For a system: the share of its failures in which each component has failed."""


@dataclass(frozen=True, kw_only=True)
class CurveValues(Facts):
    """From `values` to `pf_bounds`, there is one entry a value. It is NaN where no failure was found."""

    parameter: str
    values: tuple[float, ...]
    pf: tuple[float, ...]
    beta: tuple[float, ...]
    cov: tuple[float, ...]
    intervals: tuple[tuple[float, float], ...]
    pf_bounds: tuple[tuple[float, float], ...]
    disowned: tuple[float, ...]
    """The values whose estimates are rejected, and for diagnosis only."""
    annual_rate: float | None
    """This and the next four are None without a hazard."""
    annual_rate_cov: float | None
    annual_rate_interval: tuple[float, float] | None
    annual_rate_bounds: tuple[float, float] | None
    annual_rate_usable: bool | None
    suite_interval: tuple[float, float] | None = None
    """The yearly rate's 95% interval, with the finite suite of records allowed for."""
    record_shares: dict[Any, float] = field(default_factory=dict)
    """Of the yearly rate."""
    lognormal_fit: LognormalFit | None
    target_beta: float | None
    verdict: Verdict | None
    """Under a hazard: on the probability of failure in one year."""
    verdicts: tuple[Verdict, ...] | None
    """Without one: at each value."""


@dataclass(frozen=True, kw_only=True)
class LifetimeValues(Facts):
    """From `values` to `annual_intervals` there is one entry a year, NaN where no failure was found."""

    parameter: str
    age: int
    values: tuple[int, ...]
    pf: tuple[float, ...]
    """Of a first failure after `age` and by that year, given that the structure stood until `age`."""
    beta: tuple[float, ...]
    intervals: tuple[tuple[float, float], ...]
    annual_pf: tuple[float, ...]
    """Of failing in that year, given that it stood until then."""
    annual_beta: tuple[float, ...]
    annual_intervals: tuple[tuple[float, float], ...]
    target_beta: float | None
    verdicts: tuple[Verdict, ...] | None
    """On each `annual_beta`."""
    remaining_life: int | None
    """The years after `age` for which the yearly β stays at the target, as far as the last of `values`."""
    remaining_life_interval: tuple[int, float] | None
    """Its upper end is infinite where the life may outlast `values`."""


@dataclass(frozen=True, kw_only=True)
class DesignValues(Values):
    """The fields up to `result` are of the first parameter and the tightest limit state."""

    parameter: str
    value: float
    interval: tuple[float, float] | None
    """Of 95%, for the value at which β is the target. None where a cost was minimised."""
    safe_side: Literal["above", "below"] | None
    """Of the value."""
    target_beta: float
    partial_factors: dict[str, float]
    """At the first design point."""
    result: ResultValues
    """At `value`."""
    values: dict[str, float] = field(default_factory=dict)
    cost: float | None = None
    results: Mapping[str, ResultValues] = field(default_factory=dict)
    """By limit state, from calls made after the values were fixed."""
    verdict: Verdict | None = None
    """On all of them, where a cost was minimised."""
    governing: tuple[str, ...] = ()
    cost_of_more_beta: dict[str, float | None] = field(default_factory=dict)
    """What a target that is 0.1 higher would add, for each that governs. None if the ranges rule it out."""


@dataclass(frozen=True, kw_only=True)
class CalibrationValues(Facts):
    """From `cases` to `intervals` there is one entry a case."""

    values: dict[str, float]
    target_beta: float
    cases: tuple[dict[str, Any], ...]
    weights: tuple[float, ...]
    betas: tuple[float, ...]
    intervals: tuple[tuple[float, ...], ...]
    """Of β, at 95%."""
    misfit: float
    """The weighted root mean square of β less the target."""


def record_of(answer: Values) -> Record:
    if (record := vars(answer).get("_record")) is None:
        raise StudyError("this result does not come from a study, so it has no calls to show")
    return record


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
