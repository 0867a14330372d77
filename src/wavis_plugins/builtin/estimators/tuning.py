"""The values in the density estimators that were chosen by measurement."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """An estimator that fits each failure mode has one as its attribute `tuning`."""

    shaped_ratio: float = 2.0
    """An axis is left to the estimator if its variance differs from 1 by this factor, either way."""
    prior_points: float = 3.0
    """A variance is pulled towards its prior value as if by so many points, so that it cannot collapse."""
    least_normal_variance: float = 0.55
    """Below a variance of 1/2, the weights φ/h of a normal density h would have no finite variance."""
    share_power: float = 0.8
    """Taking the modes' shares to this power moves draws to the small ones, whose shares are least sure."""
    sharing_batches: float = 4.0
    """A large variance must come from so many batches of the sample, or it may be one chain that is stuck."""
    widening: float = 1.3
    """The mixture's variances grow by this factor: too wide a density loses little, and too narrow much."""
    width_factors: tuple[float, ...] = (0.7, 1.0, 1.4, 2.0)
    """Cross-validation chooses the kernels' width among these multiples of Scott's rule."""
    coarse_cell: float = 3.5
    """The wavelets' coarse cell for one point, in standard deviations. It shrinks at Scott's rate."""
