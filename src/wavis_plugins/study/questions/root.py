"""Where the surrogates put a target β: roughly while they learn, and then finely."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from wavis_plugins.estimation.candidates import Candidates
from wavis_plugins.estimation.profile import beta_of
from wavis_plugins.events.event import Event
from wavis_plugins.events.goal import Aim, Goal
from wavis_plugins.host.contracts import Array
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.conditioning import evidence_goals
from wavis_plugins.study.questions.design_range import DesignRange
from wavis_plugins.variables.parameter import REACH

GRID_POINTS, ROUGH_STEPS = 7, 5
# A dip counts if it is this share of the spread of g along the range.
SCAN_POINTS, MOST_DIPS, LEAST_DIP = 41, 2, 0.02
# The rest of the range counts for this much against a root, and less the further its β is from the target.
NEAR_WEIGHT, FAR_WEIGHT, NEARNESS = 0.15, 0.02, 1.5
# One density serves for values whose β differs by up to this.
DENSITY_REACH, MOST_DENSITIES = 0.3, 5
# In β. After a step as small as the second, the next would be too small to matter.
SLOPE_STEP, LAST_STEP, FINE_STEPS = 0.05, 0.01, 3


class RootSearch(Aim):
    """Each value at which β meets the target matters, and the rest enough to see that there is no other."""

    def __init__(self, analysis: Analysis, span: DesignRange) -> None:
        self._analysis, self.span = analysis, span
        self._evidence = 0, 1.0
        """After so many calls, its probability on the surrogates."""

    def goal(self, coordinate: float) -> Goal:
        ledger = self._analysis.ledger
        return Goal(ledger.event(ledger.limits[0], {self.span.name: self.span.parameter.at(coordinate)}))

    def _rough_goal(self, coordinate: float, weight: float = 1.0) -> Goal:
        return replace(self.goal(coordinate), weight=weight, is_one_of_a_range=True)

    def first_events(self, shares: Array) -> list[Event]:
        return [self.goal(coordinate).event for coordinate in self.span.parameter.spread(shares)]

    def roots(self) -> list[float]:
        """Or, with none, the coordinate that comes nearest. It fills the profile."""

        def beta(coordinate: float) -> float:
            return self._beta(self._analysis.surrogates.estimate(self._rough_goal(coordinate)).pf)

        profile = self.span.profile
        self._grid = {
            at: beta(at) for at in [*np.linspace(-REACH, REACH, GRID_POINTS).tolist(), *self._dips()]
        }
        profile.betas = dict(self._grid)
        return [profile.narrow(each, beta, ROUGH_STEPS) for each in profile.brackets()] or [profile.nearest]

    def _dips(self) -> list[float]:
        """Where the predicted g at the medians dips between the grid's points, as at a resonance."""
        coordinates = np.linspace(-REACH, REACH, SCAN_POINTS)
        events = [self.goal(at).event.prior for at in coordinates]
        surrogate = self._analysis.surrogates.means_of
        g = np.array([surrogate(event).predicted_g(np.zeros((1, event.axes.dim)))[0] for event in events])
        dips, found = scipy.signal.find_peaks(-g, prominence=LEAST_DIP * np.ptp(g))
        return coordinates[dips[np.argsort(-found["prominences"])[:MOST_DIPS]]].tolist()

    def require_a_safe_side(self, coordinate: float, slope: float, offset: float) -> None:
        """β may level off just short of the target, where another mode governs."""
        profile, end = self.span.profile, math.copysign(REACH, slope)
        beyond = float(np.clip(coordinate + DENSITY_REACH / slope, -REACH, REACH)) if slope else end
        for at in dict.fromkeys([beyond, end]) if coordinate != end else ():
            found = self._analysis.densities.candidates(self.goal(at))
            if not found or (beta := self._beta(found.pf) + offset) > profile.target:
                return
        if coordinate != end:
            profile.betas[end] = beta
            self.span.refuse(is_level=True)

    def goals(self) -> Sequence[Goal]:
        roots, target = self.roots(), self.span.profile.target
        weights = {
            at: FAR_WEIGHT + NEAR_WEIGHT * math.exp(-(((beta - target) / NEARNESS) ** 2) / 2)
            for at, beta in self._grid.items()
        }
        return [self._rough_goal(at, weight) for at, weight in (weights | dict.fromkeys(roots, 1.0)).items()]

    def _candidates(self, coordinate: float) -> Candidates:
        return self._analysis.densities.candidates(self.goal(coordinate)) or self.span.refuse()

    def _beta(self, probability: float) -> float:
        """From that of a goal's event, which may be joint with the evidence."""
        calls = len(self._analysis.ledger.points)
        if self._evidence[0] != calls and (goals := evidence_goals([self.goal(0).event])):
            found = self._analysis.densities.candidates(goals[0])
            self._evidence = calls, found.pf if found and found.pf else 1.0
        return beta_of(probability / self._evidence[1])

    def predicted_beta(self, coordinate: float) -> float:
        return self._beta(self._candidates(coordinate).pf)

    def refined(self, coordinate: float, target: float) -> tuple[float, float]:
        """The coordinate at which the surrogate's β is the target, from one nearby, and β's slope there.

        Newton's method runs on one set of candidates, under which β is smooth in the parameter.
        """
        slope = rough = self.span.profile.slope(coordinate)
        for _ in range(MOST_DENSITIES if rough else 0):
            start, candidates = coordinate, self._candidates(coordinate)

            def beta(at: float, candidates: Candidates = candidates) -> float:
                return self._beta(
                    candidates.predicted_by(self._analysis.surrogates.of(self.goal(at).event)).pf
                )

            own = self._beta(candidates.pf)
            step = math.copysign(min(SLOPE_STEP / abs(rough), REACH / 10), -coordinate)
            local = (beta(coordinate + step) - own) / step
            slope = local if local / rough > 0.2 else rough
            low = max(start - DENSITY_REACH / abs(slope), -REACH)
            high = min(start + DENSITY_REACH / abs(slope), REACH)
            for _ in range(FINE_STEPS):
                before = coordinate
                coordinate = float(np.clip(coordinate + (target - own) / slope, low, high))
                if abs((coordinate - before) * slope) < LAST_STEP:
                    break
                own = beta(coordinate)
            if low < coordinate < high or abs(coordinate) == REACH:
                break
        return coordinate, slope
