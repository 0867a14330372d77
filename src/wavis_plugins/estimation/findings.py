"""What a finished stage knows, in standard normal space."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from wavis_plugins.contracts import Array, Indices
from wavis_plugins.geometry.boundary import Boundary


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    pf: float
    cov: float | None
    interval: tuple[float, float] | None
    bounds: tuple[float, float]
    """pf with the calls that gave no value counted safe, and counted as failures."""
    met_target: bool
    points: Array
    """Failures, whose `weights` sum to 1 and make them a sample conditional on failure."""
    weights: Array
    calls: Indices | None
    """Where `points` stand in the history, if they are calls."""
    is_independent: bool
    planes: Sequence[Boundary] = ()
    """One for each of `points`, where the estimate is a first-order one."""
    warnings: list[str] = field(default_factory=list)
