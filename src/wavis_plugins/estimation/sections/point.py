"""One probability of a curve or a design, whichever method gave it."""

import math
from dataclasses import dataclass
from typing import Self

from wavis_plugins.estimation.findings import Findings


@dataclass(frozen=True, kw_only=True)
class Point:
    """By default, one at which no failure was found."""

    pf: float = math.nan
    error: float = math.nan
    """The standard error, or NaN for an approximation."""
    interval: tuple[float, float] = (math.nan, math.nan)
    bounds: tuple[float, float] = (math.nan, math.nan)
    met_target: bool = True
    warnings: tuple[str, ...] = ()
    objections: tuple[str, ...] = ()

    @classmethod
    def of(cls, findings: Findings | None) -> Self:
        if findings is None or not findings.pf > 0:
            return cls()
        return cls(
            pf=findings.pf,
            error=math.nan if findings.cov is None else findings.cov * findings.pf,
            interval=findings.interval or (math.nan, math.nan),
            bounds=findings.bounds,
            met_target=findings.met_target,
            warnings=tuple(findings.warnings),
            objections=tuple(findings.objections),
        )

    @property
    def is_usable(self) -> bool:
        return self.pf > 0 and not self.objections
