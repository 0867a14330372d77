"""What an evaluator can offer a first study."""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from wavis_plugins.host.contracts import Evaluator


class Trial(NamedTuple):
    number: int
    values: Mapping[str, float] | None
    message: str
    seconds: float
    findings: Any


class Trials(Protocol):
    def __call__(
        self, evaluator: Evaluator, count: int, doing: str, timeout: float | None = None
    ) -> Generator[Trial, None, None]:
        """Call `evaluator(trial=number)` in workers, for each number below `count`, until this is closed."""


@dataclass(frozen=True)
class Candidate:
    """A number that could be a variable."""

    name: str
    value: float
    cov: float
    place: Mapping[str, str] | None = None
    """None for one that is replaced by its name."""
    effect: float | None = None
    """The response's relative change, over its own. None if there was no time to measure that."""


@dataclass(frozen=True)
class Proposal:
    g: str
    explanation: str
    chosen: Sequence[Candidate]
    others: Sequence[Candidate]
    options: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()


class Proposes(Protocol):
    """An evaluator that `wavis init` can write a study for."""

    def propose(self, trials: Trials, seconds: float) -> Proposal:
        """`seconds` limits the measuring of effects."""
