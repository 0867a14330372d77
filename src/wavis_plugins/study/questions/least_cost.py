"""The cheapest choice on the surrogates that meets every target."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import scipy

from wavis_plugins.errors import StudyError, listed
from wavis_plugins.events.goal import Goal
from wavis_plugins.host.contracts import Array
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.questions.search import Check, Search
from wavis_plugins.study.questions.varied import OfParameters
from wavis_plugins.variables.parameter import REACH, Parameter

# Choices are drawn until so many keep to the constraints. The best of those are starts.
DRAWN, SCREENED, STARTS, MOST_ENUMERATED = 512, 24, 2, 2000
# A shortfall of 1 in β weighs as much as this many times the spread of the costs.
PENALTY = 30
# In β, and as a share of a constraint's spread. The slack outlasts the rounding of the values.
TOLERANCE, SLACK = 2e-3, 5e-5
# Along a parameter's axis, for the slopes.
STEP, MOST_ITERATIONS = 0.01, 25
# A check whose β is this far above its target counts half.
NEAR = 0.3
# Of the cheaper choice that comes nearest to the targets. Calls there test that it really falls short.
RIVAL_WEIGHT = 0.15


class LeastCost(Search):
    def __init__(
        self,
        analysis: Analysis,
        parameters: Mapping[str, Parameter],
        checks: Sequence[Check],
        cost: OfParameters,
        constraints: Sequence[OfParameters],
    ) -> None:
        """A constraint holds where it is 0 or more."""
        super().__init__(analysis, parameters, checks)
        self._cost, self._constraints = cost, constraints
        self.aims = np.array([check.target for check in checks])
        self._is_continuous = np.array([not each.values for each in parameters.values()])
        self._rival: Array | None = None
        self._drawn = self._every_choice()
        self._spreads = np.ones(len(constraints))
        self._spreads = np.ptp([self._room(choice) for choice in self._drawn], axis=0) + 1e-300
        self._cost_spread = float(np.std(list(map(self.cost, self._drawn)))) or 1.0
        kept = [choice for choice in self._drawn if self._is_allowed(choice)]
        self._drawn = np.array(kept or list(self._pushed_inside()))
        self.choice = self._drawn[0].copy()

    def _every_choice(self) -> Array:
        """Or else some."""
        listed_ones = [each.coordinate(np.array(each.values, float)) for each in self.parameters.values()]
        if 0 < math.prod(map(len, listed_ones)) <= MOST_ENUMERATED:
            return np.array(list(itertools.product(*listed_ones)))
        return self.spread(DRAWN)

    def cost(self, choice: Array) -> float:
        return self._cost(self.values(choice))

    def _room(self, choice: Array) -> Array:
        values = (each(self.values(choice)) for each in self._constraints)
        return np.array([v - 0.5 if isinstance(v, bool | np.bool_) else v for v in values]) / self._spreads

    def _is_allowed(self, choice: Array) -> bool:
        return bool((self._room(choice) >= -2 * SLACK * self._is_continuous.any()).all())

    def _pushed_inside(self) -> Iterator[Array]:
        """Where the constraints leave too thin a region to hit by chance."""
        found = 0
        for start in sorted(self._drawn, key=lambda choice: -self._room(choice).min())[:SCREENED]:
            moved = self._solved(start, lambda choice: float(((choice - start) ** 2).sum()), self._room)  # noqa: B023
            if self._is_allowed(moved):
                found += 1
                yield moved
        if not found:
            raise StudyError(
                "subject_to: no values in the ranges were found at which this holds: "
                f"{listed(c.text for c in self._constraints)}"
            )

    def shortfall(self, choice: Array) -> float:
        return max(float((self.aims - self.betas(choice)).max()) - TOLERANCE, 0)

    def _loss(self, choice: Array) -> float:
        if not self._is_allowed(choice):
            return math.inf
        shortfall = self.shortfall(choice)
        return self.cost(choice) / self._cost_spread + PENALTY * (shortfall + bool(shortfall))

    def _solved(self, start: Array, loss: Callable[[Array], Any], room: Callable[[Array], Any]) -> Array:
        """With the listed parameters held."""

        def whole(moved: Array) -> Array:
            choice = start.copy()
            choice[self._is_continuous] = np.clip(moved, -REACH, REACH)
            return choice

        if not self._is_continuous.any():
            return start
        found = scipy.optimize.minimize(
            lambda moved: loss(whole(moved)),
            start[self._is_continuous],
            method="SLSQP",
            bounds=[(-REACH, REACH)] * int(self._is_continuous.sum()),
            constraints={"type": "ineq", "fun": lambda moved: room(whole(moved))},
            options={"eps": STEP, "maxiter": MOST_ITERATIONS, "ftol": 3e-5},
        )
        return whole(np.nan_to_num(found.x))

    def polished(self, start: Array) -> Array:
        def room(choice: Array) -> Array:
            return np.append(self.betas(choice) - self.aims, PENALTY * self._room(choice))

        found = [start, self._solved(start, lambda choice: self.cost(choice) / self._cost_spread, room)]
        if self.shortfall(found[-1]):  # then the nearest that it can come is wanted
            found.append(
                self._solved(
                    start, lambda c: float(np.minimum(room(c), 0) @ np.minimum(room(c), 0)), self._room
                )
            )
        return min(found, key=self._loss)

    def _neighbours(self, choice: Array) -> Iterator[Array]:
        """With one listed parameter a step up or down, or one up and another down."""
        steps = []
        for index, parameter in enumerate(self.parameters.values()):
            at = parameter.values.index(parameter.at(choice[index])) if parameter.values else 0
            for side in (side for side in (-1, 1) if 0 <= at + side < len(parameter.values)):
                steps.append(
                    (index, side, parameter.coordinate(np.array([parameter.values[at + side]], float))[0])
                )
        swaps = (
            pair
            for pair in itertools.combinations(steps, 2)
            if pair[0][0] != pair[1][0] and pair[0][1] != pair[1][1]
        )
        for moves in [*((step,) for step in steps), *swaps]:
            moved = choice.copy()
            moved[[index for index, _, _ in moves]] = [coordinate for _, _, coordinate in moves]
            yield moved

    def best_from(self, start: Array) -> Array:
        best, seen = self.polished(start), {start[~self._is_continuous].tobytes()}
        while True:
            others = [
                each for each in self._neighbours(best) if each[~self._is_continuous].tobytes() not in seen
            ]
            seen.update(each[~self._is_continuous].tobytes() for each in others)
            # With nothing else to adjust, a dearer neighbour of a choice that holds cannot be better.
            if not self._is_continuous.any() and not self.shortfall(best):
                others = [each for each in others if self.cost(each) < self.cost(best)]
            if (found := min([best, *map(self.polished, others)], key=self._loss)) is best:
                return best
            best = found

    def improve(self, draws: int, *, is_thorough: bool) -> None:
        self.centre(draws)
        starts, cheaper = [self.choice], []
        if is_thorough:
            screened = self._screened()
            starts += sorted(screened, key=self._loss)[: STARTS - 1]
            starts += [
                min(
                    screened,
                    key=lambda choice: self.cost(choice) / self._cost_spread + self.shortfall(choice),
                )
            ] * (draws > DRAWN * 2)
        before, self.choice = self.choice, min(map(self.best_from, starts), key=self._loss)
        if np.abs(self.choice - before).max() > REACH / 5:
            self.centre(draws)
            self.choice = self.best_from(self.choice)
        if is_thorough:
            cheaper = [each for each in screened if self.cost(each) < self.cost(self.choice)]
            self._rival = min(cheaper, key=self.shortfall, default=None)

    def _screened(self) -> list[Array]:
        """Of listed choices alone, all from the cheapest to the first that holds."""
        if self._is_continuous.any():
            return list(self._drawn[self.analysis.rng.permutation(len(self._drawn))[:SCREENED]])
        ranked = sorted(self._drawn, key=self.cost)
        first = next((rank for rank, choice in enumerate(ranked) if not self.shortfall(choice)), len(ranked))
        return ranked[: first + 1]

    def weights(self) -> Array:
        excess = self.betas(self.choice) - self.aims
        return 1 / (1 + (excess - excess.min()) / NEAR)

    def goals(self) -> Sequence[Goal]:
        goals = list(super().goals())
        if self._rival is not None:
            worst = int(np.argmin(self.betas(self._rival) - self.aims))
            goals.append(self.goals_at(self._rival, np.full(len(self.checks), RIVAL_WEIGHT))[worst])
        return goals
