"""Where a survey puts a target β: roughly while it learns, and then finely."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.estimation.guided.pool import Pool
from wavis_plugins.estimation.sections.profile import Profile, beta_of
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.sections import Section, Survey
from wavis_plugins.variables.parameter import REACH, Parameter

GRID_PLACES, ROUGH_STEPS = 7, 5
# The rest of the range counts for this much against a root, and less the further its β is from the target.
NEAR_WEIGHT, FAR_WEIGHT, NEARNESS = 0.15, 0.02, 1.5
POOL, MOST_POOL_NUMBERS = 16_384, 4_000_000
# One density serves for places whose β differs by up to this.
DENSITY_REACH, MOST_DENSITIES = 0.3, 5
# In β. After a step as small as the second, the next would be too small to matter.
SLOPE_STEP, LAST_STEP, FINE_STEPS = 0.05, 0.01, 3


class TargetAim:
    """Each place at which β meets the target matters, and the rest enough to see that there is no other."""

    is_fragility = False

    def __init__(self, parameter: Parameter, target: float) -> None:
        self._parameter, self.profile = parameter, Profile(target)
        self.roots: list[float] = []
        """Or, with none, the place that comes nearest."""

    def first_places(self, shares: Array) -> Array:
        return self._parameter.spread(shares)

    def sections(self, survey: Survey) -> Sequence[Section]:
        def beta(place: float) -> float:
            return beta_of(survey.rough_pf(Section(place)))

        profile = self.profile
        profile.betas = {place: beta(place) for place in np.linspace(-REACH, REACH, GRID_PLACES).tolist()}
        grid = [
            Section(
                place, FAR_WEIGHT + NEAR_WEIGHT * math.exp(-(((own - profile.target) / NEARNESS) ** 2) / 2)
            )
            for place, own in profile.points
        ]
        self.roots = [profile.narrowed(each, beta, ROUGH_STEPS) for each in profile.brackets()]
        self.roots = self.roots or [profile.nearest]
        return [*map(Section, self.roots), *(each for each in grid if each.place not in self.roots)]


def guide_beta(survey: Survey, density: SamplingDensity, place: float, rng: np.random.Generator) -> float:
    return beta_of(_pool(survey, density, place, rng).pf)


def root_under(
    survey: Survey,
    density_at: Callable[[float], SamplingDensity],
    place: float,
    target: float,
    profile: Profile,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """The place in the range at which the guide's β is the target, from one nearby, and β's slope there.

    Newton's method runs on one pool, under which β is smooth in the place.
    """
    slope = rough = profile.slope(place)
    for _ in range(MOST_DENSITIES if rough else 0):
        start, pool = place, _pool(survey, density_at(place), place, rng)

        def beta(at: float, pool: Pool = pool) -> float:
            return beta_of(pool.under(survey.guide(Section(at))).pf)

        own = beta_of(pool.pf)
        step = math.copysign(min(SLOPE_STEP / abs(rough), REACH / 10), -place)
        local = (beta(place + step) - own) / step
        slope = local if local / rough > 0.2 else rough
        reach = DENSITY_REACH / abs(slope)
        low, high = max(start - reach, -REACH), min(start + reach, REACH)
        for _ in range(FINE_STEPS):
            before, place = place, float(np.clip(place + (target - own) / slope, low, high))
            if abs((place - before) * slope) < LAST_STEP:
                break
            own = beta(place)
        if low < place < high or abs(place) == REACH:
            break
    return place, slope


def _pool(survey: Survey, density: SamplingDensity, place: float, rng: np.random.Generator) -> Pool:
    size = min(POOL, max(MOST_POOL_NUMBERS // density.dim, POOL // 4))
    return Pool.drawn(density, survey.guide(Section(place)), size, rng)
