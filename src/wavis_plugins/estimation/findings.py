"""What a finished stage knows, in standard normal space."""

from dataclasses import dataclass, field

from wavis_plugins.contracts import Array, Indices


@dataclass(frozen=True, eq=False)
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
    """Where `points` stand in the history, if they are independent draws."""
    warnings: list[str] = field(default_factory=list)
