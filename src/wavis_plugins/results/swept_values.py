"""The values that a curve and a design return, apart from the ways to show them."""

import html
from dataclasses import InitVar, dataclass, field
from typing import Literal

from wavis_plugins.errors import StudyError
from wavis_plugins.estimation.sections.fragility import LognormalFit
from wavis_plugins.estimation.verdict import Verdict
from wavis_plugins.results.record import SweepRecord
from wavis_plugins.results.result import Result
from wavis_plugins.results.values import Calls, FailedCall, Status


@dataclass(frozen=True, kw_only=True)
class _Swept:
    parameter: str
    _record: InitVar[SweepRecord | None] = None

    def __post_init__(self, _record: SweepRecord | None) -> None:
        vars(self)["_record"] = _record

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(str(self))}</pre>'


@dataclass(frozen=True, kw_only=True)
class CurveValues(_Swept):
    """From `values` to `pf_bounds`, there is one entry a value. It is NaN where no failure was found."""

    values: tuple[float, ...]
    pf: tuple[float, ...]
    beta: tuple[float, ...]
    cov: tuple[float, ...]
    intervals: tuple[tuple[float, float], ...]
    pf_bounds: tuple[tuple[float, float], ...]
    disowned: tuple[float, ...]
    """The values whose estimates are for diagnosis only."""
    annual_rate: float | None
    """This and the next four are None without a hazard."""
    annual_rate_cov: float | None
    annual_rate_interval: tuple[float, float] | None
    annual_rate_bounds: tuple[float, float] | None
    annual_rate_usable: bool | None
    lognormal_fit: LognormalFit | None
    target_beta: float | None
    verdict: Verdict | None
    """Under a hazard: on the probability of failure in one year."""
    verdicts: tuple[Verdict, ...] | None
    """Without one: at each value."""
    status: Status
    usable: bool
    """False where nothing was found, a value is disowned, or a hazard has no usable rate."""
    calls: Calls
    warnings: tuple[str, ...]
    tail_depth: float | None
    failed_calls: tuple[FailedCall, ...] = field(repr=False)
    seed: int
    sampler: str
    estimator: str


@dataclass(frozen=True, kw_only=True)
class DesignValues(_Swept):
    value: float
    interval: tuple[float, float] | None
    """Of 95%, for the value at which β is the target."""
    safe_side: Literal["above", "below"]
    """Of the value."""
    target_beta: float
    partial_factors: dict[str, float]
    """At the first design point."""
    usable: bool
    calls: Calls
    warnings: tuple[str, ...]
    result: Result
    """At `value`."""


def sweep_record_of(found: CurveValues | DesignValues) -> SweepRecord:
    if (record := vars(found).get("_record")) is None:
        raise StudyError("this does not come from `curve` or `design`, so it has no calls to show")
    return record
