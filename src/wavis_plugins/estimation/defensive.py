"""The density of the M stage: the estimator's own, with a defensive share that bounds the weights."""

import copy
import math
from collections.abc import Mapping, Sequence

import numpy as np

from wavis_plugins.errors import StudyError, described
from wavis_plugins.geometry.discrete_axes import covering_discrete_values
from wavis_plugins.geometry.modes import Mode, find_modes, modes_of
from wavis_plugins.geometry.normal import (
    IsotropicNormal,
    Mixture,
    OneInItsTail,
    standard_normal_logpdf,
    weights_from_logs,
)
from wavis_plugins.geometry.wide_draws import FEW_DIMENSIONS
from wavis_plugins.host.contracts import Array, Density, FailureSample, History

# The wide normal is tuned to a missed mode at least this far out.
NEAREST_MISSED_MODE = 2.5
# The weights grow towards the origin, so that is the side on which a mode needs guarding.
INWARD = 0.85
MOST_GUARDED_CALLS = 200
TRIAL_DRAWS = 32
# One variable at a time in its tail gets this part of the estimator's share, if it beats a single
# normal on those failures by so much in their mean log density.
TAILS_SHARE, TAILS_GAIN = 0.6, 1.5


class SamplingDensity(Mixture):
    """Half of the defensive share is a wide normal about the origin, for modes that were missed.

    The other half is a unit normal on each mode that was found, for the tails that the estimator cut short.
    Both draw every value of a discrete variable, whatever its place in the list.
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
        groups = [modes_of(sample), *_modes_of_bounds(history)]
        reach = max(groups[0][0].depth, NEAREST_MISSED_MODE)
        # This deviation gives the least weight to a point at that distance, in a typical place otherwise.
        guards = [IsotropicNormal(np.zeros(dim), math.sqrt(1 + reach**2 / dim))]
        shares = [1 - defensive, defensive / 2]
        for modes in groups:
            evened = np.sqrt([mode.share for mode in modes])
            guards += [IsotropicNormal(INWARD * mode.centre) for mode in modes]
            shares += list(defensive / 2 / len(groups) * evened / evened.sum())
        super().__init__([fitted, *(covering_discrete_values(guard, steps) for guard in guards)], shares, dim)
        self.defensive = defensive
        self.draw(TRIAL_DRAWS, np.random.default_rng(0))
        # In many dimensions, a surrogate's failures may have more modes than an estimator tells apart.
        if sample.guide is not None and dim > FEW_DIMENSIONS:
            self._add_tails(sample.points, sample.normalized_weights)

    def _add_tails(self, points: Array, weights: Array) -> None:
        """The estimator is no yardstick here: it fits the modes in the sample closely, and lacks the rest."""
        tails = OneInItsTail(points, weights)
        if weights @ (tails.logpdf(points) - IsotropicNormal(weights @ points).logpdf(points)) > TAILS_GAIN:
            self.parts.append(tails)
            self.shares = np.append(self.shares, TAILS_SHARE * self.shares[0])
            self.shares[0] *= 1 - TAILS_SHARE

    def log_weights(self, u: Array) -> Array:
        """log φ/h. It is infinite where there is no density."""
        return standard_normal_logpdf(u) - self.logpdf(u)

    def draw(self, size: int, rng: np.random.Generator, *, evenly: bool = False) -> tuple[Array, Array]:
        """Points and their weights φ/h."""
        try:
            u = (self.even_rvs if evenly else self.rvs)(size=size, random_state=rng)
            with np.errstate(invalid="ignore"):
                log_weights = self.log_weights(u)
        except Exception as error:
            raise StudyError(
                f"its density does not work in {self.dim} dimensions: {described(error)}"
            ) from error
        if not (np.isfinite(u).all() and (log_weights < np.inf).all()):
            raise StudyError("its density's logpdf is NaN, or -inf at points that its rvs draws")
        return u, np.exp(log_weights)


def equal_mixture(densities: Sequence[SamplingDensity]) -> SamplingDensity:
    """Several targets' in equal shares."""
    if not densities[1:]:
        return densities[0]
    mixed = copy.copy(densities[0])
    mixed.parts, mixed.shares = list(densities), np.full(len(densities), 1 / len(densities))
    return mixed


def _modes_of_bounds(history: History) -> list[list[Mode]]:
    """Where calls give no value, both ends of `pf_bounds` need draws, whichever the sampler went for."""
    if not history.no_value.any():
        return []
    groups = []
    for kind, known in ((history.g <= 0) & ~history.no_value, history), (history.no_value, None):
        points = history.u[kind]
        points = points[np.argsort(-standard_normal_logpdf(points))[:MOST_GUARDED_CALLS]]
        if len(points):
            groups.append(
                find_modes(
                    points,
                    weights_from_logs(standard_normal_logpdf(points) / math.sqrt(points.shape[1])),
                    known,
                )
            )
    return groups
