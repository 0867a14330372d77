"""How a study's calls are shared out between its stages."""

import math
from dataclasses import dataclass, replace
from typing import Self

from wavis_plugins.errors import StudyError
from wavis_plugins.host.contracts import SamplerTraits, SharesBySize, offers
from wavis_plugins.metamodel.learning import Learner
from wavis_plugins.study.arguments import Arguments
from wavis_plugins.variables.space import Space

# A study that limits nothing stops at the target c.o.v., or at the latest after so many calls.
DEFAULT_BUDGET, DEFAULT_CHEAP_BUDGET = 2000, 100_000
DEFAULT_TARGET_COV = 0.05
# Of so many rounds after the call at the medians, one goes to the M stage.
ROUNDS_PER_SECOND_STAGE_ROUND = 4


@dataclass(frozen=True)
class Budget:
    """The user's limits on the calls, with None for those that were not given, and what follows from them."""

    n: int | None
    m: int | None
    budget: int | None
    target_cov: float | None
    cheap_calls: int
    rounds: float = math.inf
    share: float | None = None
    """The N stage's share of the calls, if the sampler has chosen one for the size of this study."""

    @classmethod
    def of(cls, arguments: Arguments) -> Self:
        cheap_calls = arguments.cheap_budget or DEFAULT_CHEAP_BUDGET
        return cls(
            arguments.n,
            arguments.m,
            arguments.budget,
            arguments.target_cov,
            cheap_calls,
            arguments.rounds or math.inf,
        )

    def __post_init__(self) -> None:
        # A stage that is not given still needs one call.
        least = (self.n or 1) + (1 if self.m is None else self.m)
        if self.budget and least > self.budget:
            raise StudyError(
                f"budget: n + m need at least {least} calls, more than the budget of {self.budget}"
            )
        if self.m and self.rounds < 3:
            raise StudyError("rounds: with m, give at least 3: one for the medians, and one for each stage")

    @property
    def most_calls(self) -> int:
        """The most calls of both stages together."""
        if self.n is not None and self.m is not None:
            return self.n + self.m
        return DEFAULT_BUDGET + (self.n or self.m or 0) if self.budget is None else self.budget

    @property
    def target(self) -> float | None:
        """The c.o.v. at which to stop. With `m` or `budget` and no `target_cov`, all the calls are spent."""
        if self.target_cov is None and self.m is None and self.budget is None:
            return DEFAULT_TARGET_COV
        return self.target_cov

    @property
    def second_stage_rounds(self) -> int:
        """The rounds that are kept for the M stage, if the rounds are limited."""
        if self.m == 0 or math.isinf(self.rounds):
            return 0
        return max(int(self.rounds - 1) // ROUNDS_PER_SECOND_STAGE_ROUND, self.m is not None)

    def has_second_stage(self, sampler: object) -> bool:
        """Tell whether the N stage leaves calls and rounds for an M stage."""
        has_rounds = math.isinf(self.rounds) or self.second_stage_rounds > 0
        return has_rounds and self.first_stage_calls(sampler) < self.most_calls

    def shared_by(self, sampler: object, space: Space) -> Self:
        """Let the sampler choose the N stage's share, from the number of variables and of points."""
        if not (self.most_calls and offers(sampler, SharesBySize)):
            return self
        points = max(self.most_calls // (1 + len(space.settings)), 1)
        return replace(self, share=sampler.budget_share_for(len(space.solver_axes), points))

    def first_stage_calls(self, sampler: object) -> int:
        """Return the most calls of the N stage."""
        if not self.most_calls:
            return 0
        if self.n is not None:
            return self.n
        if self.m is not None:
            return self.most_calls - self.m
        share = self.share or SamplerTraits.of(sampler).budget_share
        if offers(sampler, Learner) and (
            share == 1 or (self.rounds < math.inf and not self.second_stage_rounds)
        ):
            return self.most_calls
        return min(max(int(share * self.most_calls), 1), self.most_calls - 1)

    def second_stage_calls(self, spent: int) -> int:
        """Return the most calls of the M stage, after the N stage has spent so many."""
        return self.most_calls - spent if self.m is None else self.m
