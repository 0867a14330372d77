"""How a study is to be run, and how its budget is shared out."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from annotated_types import Ge, Le

from wavis_plugins.calls.limit_state import OnError
from wavis_plugins.errors import StudyError
from wavis_plugins.estimation.sensitivities import Method
from wavis_plugins.options import Count, Fraction, Positive

DEFAULT_BUDGET = 2000
DEFAULT_TARGET_COV = 0.05
DEFAULT_BATCH_SIZE = 8
# For a sampler that does not state a `budget_share` of its own.
DEFAULT_FIRST_STAGE_SHARE = 0.5
MOST_WORKERS = 1024


@dataclass(frozen=True)
class Settings:
    """The arguments of `run` that say neither what the model is nor which plugins to use."""

    n: Count | None = None
    m: Annotated[int, Ge(0)] | None = None
    budget: Count | None = None
    target_cov: Fraction | None = None
    batch_size: Count | None = None
    defensive: Annotated[float, Ge(0), Le(1)] = 0.3
    sensitivity: Method = "score"
    workers: Annotated[int, Ge(1), Le(MOST_WORKERS)] | None = None
    executor: Any = None
    timeout: Positive | None = None
    on_error: OnError = "count-as-failure"
    store: Path | None = None

    def __post_init__(self) -> None:
        if self.executor is not None and not callable(getattr(self.executor, "submit", None)):
            raise StudyError(f"executor should be a concurrent.futures.Executor, not {self.executor!r:.60}")
        if self.executor is not None and self.workers:
            raise StudyError("workers: give either workers or an executor (a scheduler), not both")
        # A stage that is not given still needs one call.
        least = (self.n or 1) + (1 if self.m is None else self.m)
        if self.budget is not None and least > self.budget:
            raise StudyError(
                f"budget: n + m need at least {least} calls, more than the budget of {self.budget}"
            )

    @property
    def most_calls(self) -> int:
        if self.n is not None and self.m is not None:
            return self.n + self.m
        return self.budget or DEFAULT_BUDGET + (self.n or self.m or 0)

    @property
    def target(self) -> float | None:
        if self.target_cov is None and self.m is None and self.budget is None:
            return DEFAULT_TARGET_COV
        return self.target_cov

    def first_stage_calls(self, sampler: object) -> int:
        if self.n is not None:
            return self.n
        if self.m is not None:
            return self.most_calls - self.m
        share: float = getattr(sampler, "budget_share", DEFAULT_FIRST_STAGE_SHARE)
        return min(max(int(share * self.most_calls), 1), self.most_calls - 1)

    def second_stage_calls(self, spent: int) -> int:
        return self.most_calls - spent if self.m is None else self.m
