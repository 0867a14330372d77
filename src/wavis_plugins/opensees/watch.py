"""What was seen of one call's use of OpenSees, in however many models, interpreters and processes."""

import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from wavis_plugins.contracts import Rejection
from wavis_plugins.opensees.convergence import Divergence, Span
from wavis_plugins.opensees.motions import Motion
from wavis_plugins.opensees.queries import Queries, Query, Readings
from wavis_plugins.opensees.series import Series

MOST_LOOKS = 5000
# Of one analysis, where no step decides g.
PLOTTED_STEPS = 200


class Stage(NamedTuple):
    """Steps that belong on one plot."""

    model: int
    held_loads: int = 0
    is_transient: bool = False
    control: tuple[int, int] | None = None
    """The node and the direction of a displacement-controlled analysis."""


@dataclass(frozen=True, eq=False)
class Plan:
    """What to ask between the steps. It is known beforehand, so that no step waits for a reply."""

    queries: Sequence[Query] = ()
    every_step: bool = False
    """If not, enough of them for a plot."""
    names: Collection[str] = ()
    """Those of the script's names whose change calls for a new plan."""
    values: Mapping[str, Any] = field(default_factory=dict)
    """As they were when it was made."""


class Look(NamedTuple):
    """What the script has had from one of its own queries."""

    last: float
    largest: float
    first_model: int


class Listener:
    """It asks nothing of OpenSees, but for what a subclass overrides."""

    def plan(self, stage: Stage, queries: Queries | None) -> Plan:
        """There are no queries for another process, which is planned for before it starts."""
        return NO_PLAN

    def told(self, command: str, arguments: Sequence[Any]) -> None:
        """Hear of a command that is about to run. Any series that it defines is in the watch already."""
        return

    def stepped(self, stage: Stage, plan: Plan, readings: Readings) -> None:
        return

    def closing(self, queries: Queries) -> None:
        """The last chance to ask about a model."""
        return

    def ended(self) -> None:
        """The last chance to read the script's names."""
        return


NO_PLAN = Plan()


class Follower(Protocol):
    """What an agent reports to: a `Domain`, or in another process what keeps the reports for one."""

    def tell(self, command: str, arguments: Sequence[Any], folder: Path) -> None:
        """Of a command that is about to run."""

    def begin(self) -> Plan:
        """Before an analysis. An agent may leave it out while nothing has changed."""

    def stepped(self, answers: Iterable[Sequence[Any]]) -> None:
        """For each of the plan's queries, its answers after some converged steps."""

    def analyzed(self, status: int, steps: int, span: Span, went_on: bool) -> None:
        """It `went_on` if it committed a step that had not converged."""

    def look(self, query: Query, answer: Any) -> None:
        """At one of the script's own queries."""

    def has_looked(self, meanwhile: bool, since: bool) -> None:
        """From an agent that holds the looks back, and so alone knows when they came."""

    def has_reactions(self, are_current: bool) -> None: ...


class Watch:
    """Each `Domain` adds to it."""

    def __init__(self) -> None:
        self.listener = Listener()
        self.stages: list[Stage] = []
        self.divergence: Divergence | None = None
        """The first that stands."""
        self.shortfalls: set[Divergence] = set()
        """Failures after which the script went on, but not as far."""
        self.has_a_failed_step = False
        """Whether the latest `analyze` failed."""
        self.notices: set[Rejection] = set()
        self.looks: dict[Query, Look] = {}
        self.has_looked_meanwhile = self.has_looked_since = False
        """Whether the script asked for results between the steps of its last stage, and after them."""
        self.has_modes = self.follows_a_path = self.has_closed_any = self.has_other_processes = False
        self.analyses = self.spectrum_modes = 0
        self.imposed: set[tuple[int, int]] = set()
        self.moved_supports: set[int] = set()
        """The directions in which `imposedMotion` moves a node."""
        self.series: list[Series] = []
        """Those of listed values."""
        self.motions: list[Motion] = []
        self.shaken_until = 0.0
        """The latest time that a transient analysis reached."""
        self.recorded_at: dict[Path, int] = {}
        """Each recorder's file, with the count of analyses when it was last begun."""
        self.overwritten: dict[Path, bool] = {}
        """The files that a recorder began again, and whether the script had left the old results unread."""
        self.model_numbers = itertools.count()

    @property
    def models(self) -> int:
        return len({stage.model for stage in self.stages})

    @property
    def has_diverged(self) -> bool:
        """Whether an analysis has failed, so that an error in the script may only be a result of that."""
        return bool(self.divergence or self.shortfalls or self.has_a_failed_step)

    def begin(self, stage: Stage) -> None:
        if self.stages[-1:] != [stage]:
            self.stages.append(stage)
            self.has_looked_meanwhile = self.has_looked_since = False
        self.has_looked_meanwhile |= self.has_looked_since
        self.has_looked_since, self.analyses = False, self.analyses + 1

    def look(self, query: Query, answer: Any, model: int) -> None:
        self.has_looked_since = True
        if type(answer) is float:
            if known := self.looks.get(query):
                self.looks[query] = Look(answer, max(known.largest, abs(answer)), known.first_model)
            elif len(self.looks) < MOST_LOOKS:
                self.looks[query] = Look(answer, abs(answer), model)

    def diverge(self, divergence: Divergence | None) -> None:
        self.divergence = self.divergence or divergence
