"""The search for the value of one parameter at which β meets a target.

It predicts β with the engine's own candidates, and not as `Search` does. That is slower, but it stays exact
with many variables, and it shows what β does over the whole range.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import scipy

from wavis_plugins.estimation.candidates import Candidates
from wavis_plugins.estimation.profile import beta_of
from wavis_plugins.events.event import Event
from wavis_plugins.events.goal import Aim, Goal
from wavis_plugins.host.contracts import Array
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.questions.design_range import DesignRange
from wavis_plugins.study.questions.search import SMALL_BETA, offset_by_trial, predicted_evidence
from wavis_plugins.study.questions.tuning import DESIGN
from wavis_plugins.variables.parameter import REACH

MOST_NEWTON_STEPS = 6


class RootSearch(Aim):
    """Aims the learner at each root, and at the rest of the range enough to see that there is no other."""

    def __init__(self, analysis: Analysis, span: DesignRange) -> None:
        self._analysis, self._span = analysis, span
        # These are costly, and hold until there are new calls.
        self._evidence = lru_cache(1)(lambda calls: predicted_evidence(analysis, self.goal(0).event)[0])
        self._drawn = lru_cache(1)(lambda calls, at: analysis.densities.candidates(self.goal(at)))

    def goal(self, coordinate: float) -> Goal:
        """Return the goal of failure with the parameter at this coordinate."""
        ledger = self._analysis.ledger
        return Goal(ledger.event(ledger.limits[0], {self._span.name: self._span.parameter.at(coordinate)}))

    def first_events(self, shares: Array) -> list[Event]:
        return [self.goal(coordinate).event for coordinate in self._span.parameter.spread(shares)]

    def goals(self) -> Sequence[Goal]:
        self._scan()
        weights = {}
        for at, beta in self._span.betas.items():
            nearness = math.exp(-(((beta - self._span.target) / DESIGN.concern_reach) ** 2))
            weights[at] = DESIGN.far_weight + DESIGN.rival_weight * nearness
        weights |= dict.fromkeys(self._rough_roots(), 1.0)
        return [replace(self.goal(at), weight=each, is_one_of_a_range=True) for at, each in weights.items()]

    def solve(self) -> tuple[float, float]:
        """Return the coordinate of the root and the slope of β there, or refuse the range."""
        return self._on_surrogate() if self._analysis.learn(self) else self._by_short_studies()

    def _by_short_studies(self) -> tuple[float, float]:
        """With no surrogate, estimate β at each end of the range, and then at guesses by false position."""
        span, ends = self._span, [-REACH, REACH]
        span.betas = {}
        for share in DESIGN.short_study_shares:
            at = ends.pop(0) if ends else span.guess(*span.brackets()[0])
            span.betas[at] = beta_of(self._analysis.probabilities([self.goal(at)], share)[0].pf)
            if not ends and not span.brackets():
                span.refuse()
        root = span.guess(*span.brackets()[0])
        return root, span.slope(root) / DESIGN.slope_error

    def _on_surrogate(self) -> tuple[float, float]:
        """Find the surrogate's root, and correct it by a trial that shows how far its β is off there."""
        span, offset = self._span, 0.0
        self._scan()
        root = self._rough_roots()[0]
        span.require_one_root()
        if not span.brackets() and abs(span.betas[root] - span.target) > DESIGN.concern_reach:
            span.refuse()
        if span.brackets() or abs(root) == REACH:  # Otherwise β turns here, and has no slope to follow.
            root = self._newton(root, span.target)[0]
        [trial] = self._analysis.probabilities([self.goal(root)], DESIGN.trial_share)
        if trial.is_usable and trial.cov:
            span.require_target(root, trial)
            offset = offset_by_trial(trial, self._beta((self._candidates(root) or span.refuse()).pf))[0]
        root, slope = self._newton(root, span.target - offset)
        self._require_a_safe_side(root, slope, offset)
        return root, slope

    def _scan(self) -> None:
        """Fill the profile afresh: on a grid, and where g at the medians dips between the grid's points."""
        coordinates = np.linspace(-REACH, REACH, DESIGN.scan_points)
        events = [self.goal(at).event.prior for at in coordinates]
        surrogate = self._analysis.surrogates.means_of
        g = np.array([surrogate(event).predicted_g(np.zeros((1, event.axes.dim)))[0] for event in events])
        dips, found = scipy.signal.find_peaks(-g, prominence=DESIGN.least_dip * np.ptp(g))
        deepest = coordinates[dips[np.argsort(-found["prominences"])[: DESIGN.most_dips]]]
        grid = np.append(np.linspace(-REACH, REACH, DESIGN.grid_points), deepest)
        self._span.betas = {at: self._rough_beta(at) for at in grid.tolist()}

    def _rough_roots(self) -> list[float]:
        """Return the roots of the profile, or if it has none, the coordinate that comes nearest."""
        span = self._span
        return [span.narrow(*bracket, self._rough_beta) for bracket in span.brackets()] or [span.nearest]

    def _rough_beta(self, coordinate: float) -> float:
        goal = replace(self.goal(coordinate), is_one_of_a_range=True)
        return self._beta(self._analysis.surrogates.estimate(goal).pf)

    def _beta(self, probability: float) -> float:
        """Return β given the evidence, from the probability of failure together with the evidence."""
        return beta_of(probability / self._evidence(len(self._analysis.ledger.points)))

    def _candidates(self, coordinate: float) -> Candidates | None:
        return self._drawn(len(self._analysis.ledger.points), coordinate)

    def _newton(self, coordinate: float, target: float) -> tuple[float, float]:
        """Return the nearby coordinate at which the surrogate's β is the target, and the slope of β there.

        Each slope is taken on one set of candidates, under which β is smooth in the parameter. The profile's
        rough slope stands in where that is far smaller, or has the wrong sign.
        """
        slope = rough = self._span.slope(coordinate)
        if not rough:
            return coordinate, slope
        for _ in range(MOST_NEWTON_STEPS):
            candidates = self._candidates(coordinate) or self._span.refuse()
            step = math.copysign(min(SMALL_BETA / abs(rough), REACH / 10), -coordinate)
            beside = candidates.predicted_by(self._analysis.surrogates.of(self.goal(coordinate + step).event))
            beta = self._beta(candidates.pf)
            local = (self._beta(beside.pf) - beta) / step
            slope = local if local / rough > 0.2 else rough
            change = float(np.clip(target - beta, -DESIGN.longest_step, DESIGN.longest_step))
            coordinate = float(np.clip(coordinate + change / slope, -REACH, REACH))
            if abs(change) < 2 * SMALL_BETA or abs(coordinate) == REACH:
                break
        return coordinate, slope

    def _require_a_safe_side(self, root: float, slope: float, offset: float) -> None:
        """Refuse the range if β exceeds the target neither a little beyond the root nor at the safe end."""
        span, end = self._span, math.copysign(REACH, slope)
        if root == end:
            return
        beyond = float(np.clip(root + DESIGN.longest_step / slope, -REACH, REACH)) if slope else end
        for at in beyond, end:
            found = self._candidates(at)
            if not found or (beta := self._beta(found.pf) + offset) > span.target:
                return
        span.betas[end] = beta
        span.refuse(f"beta levels off, so a failure mode that {span.name} does not help governs")
