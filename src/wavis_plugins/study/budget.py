"""How a study's calls are shared out between its stages."""

from dataclasses import dataclass
from typing import Self

from wavis_plugins.errors import StudyError
from wavis_plugins.host.contracts import SamplerTraits
from wavis_plugins.study.arguments import Arguments

# A study that limits nothing stops at the target c.o.v., or at the latest after so many calls.
DEFAULT_BUDGET, DEFAULT_CHEAP_BUDGET = 2000, 100_000
DEFAULT_TARGET_COV = 0.05


@dataclass(frozen=True)
class Budget:
    """The user's limits on the calls, with None for those that were not given, and what follows from them."""

    n: int | None
    m: int | None
    budget: int | None
    target_cov: float | None
    cheap_calls: int
    share: float | None = None
    """The N stage's share of the calls, if the sampler has chosen one for the size of this study."""

    @classmethod
    def of(cls, arguments: Arguments) -> Self:
        cheap_calls = arguments.cheap_budget or DEFAULT_CHEAP_BUDGET
        return cls(arguments.n, arguments.m, arguments.budget, arguments.target_cov, cheap_calls)

    def __post_init__(self) -> None:
        # A stage that is not given still needs one call.
        least = (self.n or 1) + (1 if self.m is None else self.m)
        if self.budget and least > self.budget:
            raise StudyError(
                f"budget: n + m need at least {least} calls, more than the budget of {self.budget}"
            )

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

    def first_stage_calls(self, sampler: object) -> int:
        """Return the most calls of the N stage."""
        if not self.most_calls:
            return 0
        if self.n is not None:
            return self.n
        if self.m is not None:
            return self.most_calls - self.m
        share = self.share or SamplerTraits.of(sampler).budget_share
        return min(max(int(share * self.most_calls), 1), self.most_calls - 1)

    def second_stage_calls(self, spent: int) -> int:
        """Return the most calls of the M stage, after the N stage has spent so many."""
        return self.most_calls - spent if self.m is None else self.m
