"""The importance density h of the second stage: the estimator's, with a defensive share that bounds φ/h."""

import copy
import math
from collections.abc import Mapping, Sequence

import numpy as np

from wavis_plugins.errors import StudyError, described
from wavis_plugins.estimation.tuning import DENSITY
from wavis_plugins.geometry.discrete_axes import covering_discrete_values
from wavis_plugins.geometry.modes import Mode, find_modes, modes_of
from wavis_plugins.geometry.normal import (
    IsotropicNormal,
    Mixture,
    TailMixture,
    standard_normal_logpdf,
    weights_from_logs,
)
from wavis_plugins.geometry.wide_draws import FEW_DIMENSIONS
from wavis_plugins.host.contracts import Array, Density, FailureSample, History

# Where calls give no value, the modes of so many of the likeliest calls are guarded. The rest add little.
MOST_GUARDED_CALLS = 200
# A plugin's density is tried on a few draws, so that a mistake in it shows before any call is spent.
TRIAL_DRAWS = 32
# A ratio of weights is capped at the exponential of this, so that it cannot overflow.
LARGEST_LOG_EXCESS = 50


class SamplingDensity(Mixture):
    """The mixture h = (1 − d)·fitted + d/2·wide + d/2·Σ shareₖ·modeₖ, where d is the `defensive` share.

    The wide normal about the origin is for failure modes that were missed. The unit normal on each mode that
    was found is for the tails that the estimator cut short. Both draw every value of a discrete variable.
    """

    def __init__(
        self,
        fitted: Density,
        sample: FailureSample,
        history: History,
        defensive: float,
        steps: Mapping[int, Array],
    ) -> None:
        dim = sample.points.shape[1]
        groups = [modes_of(sample), *_modes_of_both_bounds(history)]
        beta = max(groups[0][0].depth, DENSITY.nearest_missed_mode)
        # The variance 1 + β²/dim minimises φ/h at a point that is β out on one axis, and typical on the rest.
        guards = [IsotropicNormal(np.zeros(dim), math.sqrt(1 + beta**2 / dim))]
        shares = [1 - defensive, defensive / 2]
        for modes in groups:
            evened = np.sqrt([mode.share for mode in modes])
            guards += [IsotropicNormal(DENSITY.inward_factor * mode.centre) for mode in modes]
            shares += list(defensive / 2 / len(groups) * evened / evened.sum())
        super().__init__([fitted, *(covering_discrete_values(guard, steps) for guard in guards)], shares, dim)
        self.defensive = defensive
        self.draw(TRIAL_DRAWS, np.random.default_rng(0))
        # In many dimensions, a surrogate's failures may have more modes than an estimator tells apart.
        if sample.guide is not None and dim > FEW_DIMENSIONS:
            self._add_tails(sample.points, sample.normalized_weights)
        if sample.guide is not None:
            self._fill_holes(sample.points, sample.normalized_weights)

    def _add_tails(self, points: Array, weights: Array) -> None:
        """Add a mixture over single variables' tails, if it fits the failures far better than one normal.

        The estimator is no fair comparison: it fits the modes in the sample closely, and lacks the rest.
        """
        tails = TailMixture(points, weights)
        gain = weights @ (tails.logpdf(points) - IsotropicNormal(weights @ points).logpdf(points))
        if gain > DENSITY.tails_gain:
            self.parts.append(tails)
            self.shares = np.append(self.shares, DENSITY.tails_share * self.shares[0])
            self.shares[0] *= 1 - DENSITY.tails_share

    def _fill_holes(self, points: Array, weights: Array) -> None:
        """Add a unit normal on each group of the surrogate's failures whose weights φ/h are far too large.

        The estimator easily takes a small mode for the fringe of a large one, and leaves a hole there.
        """
        log_weights = self.log_weights(points)
        excess = np.exp(np.minimum(log_weights - weights @ log_weights, LARGEST_LOG_EXCESS))
        in_hole = (excess > DENSITY.hole_weight) & (weights > 0)
        share_of_pf, moment = weights[in_hole].sum(), weights[in_hole] @ excess[in_hole]
        if share_of_pf > DENSITY.least_hole_pf and moment > DENSITY.least_hole_moment:
            modes = find_modes(points[in_hole], weights[in_hole] / share_of_pf, None)
            self.parts += [IsotropicNormal(mode.centre) for mode in modes]
            shares = [DENSITY.holes_share * mode.share for mode in modes]
            self.shares = np.append((1 - DENSITY.holes_share) * self.shares, shares)

    def log_weights(self, u: Array) -> Array:
        """Return log φ/h, which is infinite where h is 0."""
        return standard_normal_logpdf(u) - self.logpdf(u)

    def draw(self, size: int, rng: np.random.Generator, *, evenly: bool = False) -> tuple[Array, Array]:
        """Return points and their weights φ/h, or raise a StudyError if the estimator's density is broken."""
        try:
            u = (self.even_rvs if evenly else self.rvs)(size=size, random_state=rng)
            with np.errstate(invalid="ignore"):
                log_weights = self.log_weights(u)
        except Exception as error:
            message = f"its density does not work in {self.dim} dimensions: {described(error)}"
            raise StudyError(message) from error
        if not (np.isfinite(u).all() and (log_weights < np.inf).all()):
            raise StudyError("its density's logpdf is NaN, or -inf at points that its rvs draws")
        return u, np.exp(log_weights)


def equal_mixture(densities: Sequence[SamplingDensity]) -> SamplingDensity:
    """Mix the densities of several events in equal shares, so that the events can share their calls."""
    if len(densities) == 1:
        return densities[0]
    mixed = copy.copy(densities[0])
    mixed.parts, mixed.shares = list(densities), np.full(len(densities), 1 / len(densities))
    return mixed


def _modes_of_both_bounds(history: History) -> list[list[Mode]]:
    """Return the modes of the failures and those of the calls with no value, if there are such calls.

    Both ends of `pf_bounds` then need draws, whichever of them the sampler went for.
    """
    if not history.no_value.any():
        return []
    groups = []
    for chosen, known in ((history.g <= 0) & ~history.no_value, history), (history.no_value, None):
        points = history.u[chosen]
        points = points[np.argsort(-standard_normal_logpdf(points))[:MOST_GUARDED_CALLS]]
        if len(points):
            # The weights φ are flattened, or in many dimensions a single call would have them all.
            weights = weights_from_logs(standard_normal_logpdf(points) / math.sqrt(points.shape[1]))
            groups.append(find_modes(points, weights, known))
    return groups
