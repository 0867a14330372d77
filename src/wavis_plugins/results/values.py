"""The values that a study returns, apart from the ways to show them. The public classes describe them."""

import math
from collections.abc import Mapping
from dataclasses import InitVar, dataclass, field, fields, is_dataclass
from typing import Any, Literal

from wavis_plugins.errors import StudyError
from wavis_plugins.estimation.conditional import Posterior
from wavis_plugins.estimation.design_points import DesignPoint
from wavis_plugins.estimation.sensitivities.by_variable import Sensitivity
from wavis_plugins.estimation.verdict import Verdict
from wavis_plugins.host.notices import as_notice
from wavis_plugins.results.record import Record
from wavis_plugins.seismic.fragility import LognormalFit

Status = Literal["converged", "completed", "budget-spent", "no-failure-found"]


@dataclass(frozen=True, kw_only=True)
class Calls:
    """What the study cost, in runs of the model.

    Attributes
    ----------
    n, m, total : int
        The calls that found the failure domain, those that estimated the probabilities, and their sum.
    errors : int
        The calls that gave no value, such as those that did not converge.
    reused : int
        The calls that were read from the journal, and not run again.
    cheap : int
        The calls of the low-fidelity model, which are no part of ``total``.
    earlier : int
        The calls of earlier studies in the journal that trained the surrogate. They are no part of ``total``.
    diverged : int
        The calls that gave a value although an OpenSees analysis in them did not converge.
    rounds : int
        The batches of calls that had to wait for one another. With enough workers, each is one call long.
    """

    n: int
    m: int
    total: int
    errors: int
    reused: int = field(compare=False)
    cheap: int = 0
    earlier: int = 0
    diverged: int = 0
    rounds: int = 0


@dataclass(frozen=True, kw_only=True)
class FailedCall:
    """A call that gave no value, and what the model or the solver said."""

    x: dict[str, Any]
    message: str


@dataclass(frozen=True, kw_only=True)
class Values:
    """What every answer has."""

    usable: bool = True
    calls: Calls
    warnings: tuple[str, ...]
    warning_codes: tuple[str, ...] = field(init=False)
    method: str = ""
    _record: InitVar[Record | None] = None
    """Not a field, so that an answer compares and converts as its plain values alone."""

    def __post_init__(self, _record: Record | None) -> None:
        notices = tuple(map(as_notice, self.warnings))
        vars(self).update(_record=_record, warnings=notices, warning_codes=tuple(n.code for n in notices))


@dataclass(frozen=True, kw_only=True)
class Facts(Values):
    """What an answer also has if it is about a single limit state or response."""

    status: Status
    tail_depth: float | None = None
    unseen_pocket: float | None = None
    failed_calls: tuple[FailedCall, ...] = field(default=(), repr=False)
    seed: int
    sampler: str
    estimator: str
    given: tuple[str, ...] = ()
    evidence: float | None = None
    posterior: dict[str, Posterior] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class ResultValues(Facts):
    pf: float
    beta: float
    cov: float | None
    interval: tuple[float, float] | None
    prior_pf: float | None = None
    target_beta: float | None = None
    verdict: Verdict | None = None
    pf_bounds: tuple[float, float]
    design_points: tuple[DesignPoint, ...] = ()
    sensitivities: dict[str, Sensitivity] = field(default_factory=dict)
    component_shares: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class CurveValues(Facts):
    parameter: str
    values: tuple[float, ...]
    pf: tuple[float, ...]
    beta: tuple[float, ...]
    cov: tuple[float, ...]
    intervals: tuple[tuple[float, float], ...]
    pf_bounds: tuple[tuple[float, float], ...]
    disowned: tuple[float, ...]
    annual_rate: float | None
    annual_rate_cov: float | None
    annual_rate_interval: tuple[float, float] | None
    annual_rate_bounds: tuple[float, float] | None
    annual_rate_usable: bool | None
    suite_interval: tuple[float, float] | None = None
    record_shares: dict[Any, float] = field(default_factory=dict)
    sensitivities: dict[str, Sensitivity] = field(default_factory=dict)
    lognormal_fit: LognormalFit | None
    target_beta: float | None
    verdict: Verdict | None
    verdicts: tuple[Verdict, ...] | None


@dataclass(frozen=True, kw_only=True)
class LifetimeValues(Facts):
    parameter: str
    age: int
    values: tuple[int, ...]
    pf: tuple[float, ...]
    beta: tuple[float, ...]
    intervals: tuple[tuple[float, float], ...]
    annual_pf: tuple[float, ...]
    annual_beta: tuple[float, ...]
    annual_intervals: tuple[tuple[float, float], ...]
    target_beta: float | None
    verdicts: tuple[Verdict, ...] | None
    remaining_life: int | None
    remaining_life_interval: tuple[int, float] | None
    years_not_called: tuple[int, ...] = ()


@dataclass(frozen=True, kw_only=True)
class QuantileValues(Facts):
    of: str
    p: tuple[float, ...]
    parameter: str | None
    over: tuple[float, ...] | None
    values: tuple[Any, ...]
    intervals: tuple[Any, ...]


@dataclass(frozen=True, kw_only=True)
class DesignValues(Values):
    parameter: str
    value: float
    interval: tuple[float, float] | None
    safe_side: Literal["above", "below"] | None
    target_beta: float
    partial_factors: dict[str, float]
    result: ResultValues
    values: dict[str, float] = field(default_factory=dict)
    cost: float | None = None
    results: Mapping[str, ResultValues] = field(default_factory=dict)
    verdict: Verdict | None = None
    governing: tuple[str, ...] = ()
    cost_of_more_beta: dict[str, float | None] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class CalibrationValues(Facts):
    values: dict[str, float]
    target_beta: float
    cases: tuple[dict[str, Any], ...]
    weights: tuple[float, ...]
    betas: tuple[float, ...]
    intervals: tuple[tuple[float, ...], ...]
    misfit: float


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
    return str(value) if isinstance(value, str) else value
