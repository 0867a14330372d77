"""What a finished stage knows, in standard normal space."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from wavis_plugins.geometry.boundary import Boundary, StandIn
from wavis_plugins.host.contracts import Array, Indices, Mask


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    pf: float
    cov: float | None
    interval: tuple[float, float] | None
    bounds: tuple[float, float]
    """pf with the calls that gave no value counted safe, and counted as failures."""
    met_target: bool
    points: Array
    """Failures, whose `weights` sum to 1 and make them a sample conditional on failure.

    Under a guide they are its pool, with the calls as corrections, whose weights may be negative.
    """
    weights: Array
    calls: Indices | None
    """The positions in the history of calls that are such a sample too, with `call_weights`."""
    call_weights: Array
    is_independent: bool
    failing: Mask | None = None
    """Under a guide: those of `points` that fail, or that it expects to."""
    stand_in: StandIn | None = None
    """Where a guide has one that the calls bear out."""
    planes: Sequence[Boundary] = ()
    """One for each of `points`, where the estimate is a first-order one."""
    component_shares: dict[str, float] = field(default_factory=dict)
    """Where they are known better than the calls tell."""
    path: Sequence[tuple[float, ...]] = ()
    """The calls so far, pf, and the two ends of its interval, as the stage went on."""
    warnings: list[str] = field(default_factory=list)
    objections: list[str] = field(default_factory=list)
    """Reasons not to use the estimate at all."""
