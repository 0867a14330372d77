"""What a study returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

if TYPE_CHECKING:
    from wavis_plugins.record import Record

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


@dataclass(frozen=True, kw_only=True)
class DesignPoint:
    """The most likely point of one failure mode."""

    x: dict[str, float]
    beta: float
    share: float
    """Of pf."""


@dataclass(frozen=True, kw_only=True)
class Sensitivity:
    """How pf depends on one variable. A derivative stays in the variable's family, with the copula held."""

    d_mean: float | None
    d_std: float | None
    d_mean_se: float | None
    d_std_se: float | None
    importance: float
    """A share like FORM's α². The variables' shares sum to 1."""
    note: str | None = None
    """Why a derivative is missing."""


@dataclass(frozen=True, kw_only=True)
class FailedCall:
    """A call that gave no value, and what the model or the solver said."""

    x: dict[str, float]
    message: str


@dataclass(frozen=True, kw_only=True)
class Result:
    """The failure probability, how far to trust it, and what it cost. Printing it gives a summary."""

    pf: float
    """NaN, never 0, when no failure was found."""
    beta: float
    cov: float | None
    interval: tuple[float, float] | None
    """Of 95%."""
    status: Status
    calls: Calls
    pf_bounds: tuple[float, float]
    """pf with the calls that gave no value counted safe, and counted as failures."""
    warnings: tuple[str, ...]
    design_points: tuple[DesignPoint, ...] = ()
    sensitivities: dict[str, Sensitivity] = field(default_factory=dict)
    component_shares: dict[str, float] = field(default_factory=dict)
    """For a system: the share of its failures in which each component has failed."""
    failed_calls: tuple[FailedCall, ...] = field(default=(), repr=False)
    seed: int
    sampler: str
    estimator: str
    _record: ClassVar["Record | None"] = None

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON with the same names, and None for a missing value."""
        return as_json_data(self)

    def report(self, path: str | PathLike[str], *, title: str = "") -> Path:
        """Write one self-contained HTML page, fit to attach to a design review."""
        from wavis_plugins.report.page import page  # it loads matplotlib

        Path(path).write_text(page(self, title), encoding="utf-8", errors="backslashreplace")
        return Path(path)

    def _repr_html_(self) -> str:
        from wavis_plugins.report.page import notebook_output

        return notebook_output(self)

    def __str__(self) -> str:
        from wavis_plugins.summary import summary  # it imports this module

        return summary(self)


def as_json_data(value: Any) -> Any:
    if is_dataclass(value):
        return {f.name: as_json_data(getattr(value, f.name)) for f in fields(value)}
    if isinstance(value, Mapping):
        return {key: as_json_data(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [as_json_data(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
