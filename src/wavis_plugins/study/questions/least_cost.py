"""The search for the cheapest choice that meets every target and every constraint."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from wavis_plugins.errors import StudyError, listed
from wavis_plugins.events.goal import Goal
from wavis_plugins.host.contracts import Array
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.questions.search import Check, Search
from wavis_plugins.study.questions.tuning import DESIGN, SEARCH
from wavis_plugins.study.questions.varied import DesignFormula
from wavis_plugins.variables.parameter import REACH, Parameter

# A β may fall short by this much, which the optimiser cannot resolve.
TOLERANCE = 2e-3
# A constraint may be missed by this share of its spread, so that it still holds once the values are rounded.
SLACK = 1e-4


class LeastCost(Search):
    """Minimises the cost, subject to β ≥ target for each check and to each constraint being 0 or more."""

    def __init__(
        self,
        analysis: Analysis,
        parameters: Mapping[str, Parameter],
        checks: Sequence[Check],
        cost: DesignFormula,
        constraints: Sequence[DesignFormula],
    ) -> None:
        super().__init__(analysis, parameters, checks)
        self._cost_formula, self._constraints = cost, constraints
        self._aims = self._targets.copy()
        """The β that each check must reach. After the trial it lies a little above the target."""
        self._rival: Array | None = None
        """The cheaper choice that comes nearest to the targets. Calls there test that it falls short."""
        drawn = self._choices.all_or_some(SEARCH.drawn_choices, analysis.rng)
        self._spreads = np.ones(len(constraints))
        self._spreads = np.ptp([self._margins(choice) for choice in drawn], axis=0) + 1e-300
        self._cost_spread = float(np.std(list(map(self._cost, drawn)))) or 1.0
        self._allowed = np.array(list(filter(self._is_allowed, drawn)) or self._pushed_inside(drawn))
        self._choice = self._allowed[0]

    @property
    def cost(self) -> float:
        """The cost of the present choice."""
        return self._cost(self._choice)

    @property
    def excesses(self) -> Array:
        """By how much each check's predicted β exceeds what it must reach, at the present choice."""
        return self._betas(self._choice) - self._aims

    @property
    def falls_short(self) -> bool:
        """Whether the surrogates predict that the present choice misses a target."""
        return bool(self._shortfall(self._choice))

    def cost_of_more(self, index: int, beta: float) -> float | None:
        """Return what so much more β in one check would cost, or None if the ranges do not allow it."""
        self._aims[index] += beta
        choice = self._best_from(self._choice)
        cost = None if self._shortfall(choice) else self._cost(choice) - self.cost
        self._aims[index] -= beta
        return cost

    def goals(self) -> Sequence[Goal]:
        goals = list(super().goals())
        if self._rival is not None:
            worst = self._checks[int(np.argmin(self._betas(self._rival) - self._aims))]
            goals.append(self._goal(worst, self._rival, DESIGN.rival_weight))
        return goals

    def _weights(self) -> Array:
        return 1 / (1 + (self.excesses - self.excesses.min()) / SEARCH.half_weight_excess)

    def _improve(self, draws: int) -> None:
        self._recentre(draws)
        screened = self._screened()
        starts = [self._choice, min(screened, key=self._loss)]
        if draws > SEARCH.rough_draws:  # Learning is over, so a cheap choice that nearly holds is tried too.
            starts.append(min(screened, key=lambda each: self._scaled_cost(each) + self._shortfall(each)))
        self._move_to_best(starts, draws)
        cheaper = [each for each in screened if self._cost(each) < self.cost]
        self._rival = min(cheaper, key=self._shortfall, default=None)

    def _finish(self) -> None:
        margins = SEARCH.least_margin + SEARCH.margin_errors * self._errors
        self._aims = self._targets + np.minimum(margins, SEARCH.largest_margin)
        self._recentre(SEARCH.fine_draws)
        self._move_to_best([self._choice], SEARCH.fine_draws)

    def _move_to_best(self, starts: Sequence[Array], draws: int) -> None:
        """Search from each start. After a long move β is predicted poorly, so search again from there."""
        before, self._choice = self._choice, min(map(self._best_from, starts), key=self._loss)
        if np.abs(self._choice - before).max() > REACH / 5:
            self._recentre(draws)
            self._choice = self._best_from(self._choice)

    def _screened(self) -> list[Array]:
        """Return some allowed choices. If all are listed, those from the cheapest to the first that holds."""
        if self._choices.is_continuous.any():
            order = self._analysis.rng.permutation(len(self._allowed))
            return list(self._allowed[order[: SEARCH.screened_choices]])
        ranked = sorted(self._allowed, key=self._cost)
        first = next((rank for rank, choice in enumerate(ranked) if not self._shortfall(choice)), len(ranked))
        return ranked[: first + 1]

    def _best_from(self, start: Array) -> Array:
        """Step through the listed values while the loss falls, with the ranges optimised at each step."""
        is_listed = ~self._choices.is_continuous
        best, seen = self._polished(start), {tuple(start[is_listed])}
        while True:
            others = [each for each in self._choices.neighbours(best) if tuple(each[is_listed]) not in seen]
            seen.update(tuple(each[is_listed]) for each in others)
            # With nothing else to adjust, a dearer neighbour of a choice that holds cannot be better.
            if is_listed.all() and not self._shortfall(best):
                others = [each for each in others if self._cost(each) < self._cost(best)]
            found = min([best, *map(self._polished, others)], key=self._loss)
            if found is best:
                return best
            best = found

    def _polished(self, start: Array) -> Array:
        """Optimise the ranges for the least cost, or if the targets are out of reach, the least shortfall."""

        def margins(choice: Array) -> Array:
            return np.append(self._betas(choice) - self._aims, SEARCH.penalty * self._margins(choice))

        def squared_shortfall(choice: Array) -> float:
            return float(np.sum(np.minimum(margins(choice), 0) ** 2))

        found = [start, self._choices.minimise(self._scaled_cost, start, margins)]
        if self._shortfall(found[-1]):
            found.append(self._choices.minimise(squared_shortfall, start, self._margins))
        return min(found, key=self._loss)

    def _loss(self, choice: Array) -> float:
        """Rank a choice. One that falls short has a penalty, so that it comes after any that holds."""
        if not self._is_allowed(choice):
            return math.inf
        shortfall = self._shortfall(choice)
        return self._scaled_cost(choice) + (SEARCH.penalty * (1 + shortfall) if shortfall else 0)

    def _shortfall(self, choice: Array) -> float:
        return max(float((self._aims - self._betas(choice)).max()) - TOLERANCE, 0)

    def _cost(self, choice: Array) -> float:
        return self._cost_formula(self._choices.values(choice))

    def _scaled_cost(self, choice: Array) -> float:
        return self._cost(choice) / self._cost_spread

    def _margins(self, choice: Array) -> Array:
        """Return each constraint over its spread. One that gives true or false counts as ±1/2."""
        values = (constraint(self._choices.values(choice)) for constraint in self._constraints)
        return np.array([v - 0.5 if isinstance(v, bool | np.bool_) else v for v in values]) / self._spreads

    def _is_allowed(self, choice: Array) -> bool:
        slack = SLACK if self._choices.is_continuous.any() else 0
        return bool((self._margins(choice) >= -slack).all())

    def _pushed_inside(self, drawn: Array) -> list[Array]:
        """Move some choices to the nearest allowed ones, where the constraints leave too little to hit."""

        def nearest_allowed(start: Array) -> Array:
            return self._choices.minimise(lambda choice: ((choice - start) ** 2).sum(), start, self._margins)

        starts = sorted(drawn, key=lambda choice: -self._margins(choice).min())[: SEARCH.screened_choices]
        if found := list(filter(self._is_allowed, map(nearest_allowed, starts))):
            return found
        texts = listed(constraint.text for constraint in self._constraints)
        raise StudyError(f"subject_to: no values in the ranges were found at which this holds: {texts}")
