"""Following a script's use of OpenSees: its models, their analyses, and whether those converged."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, Protocol

from wavis_plugins.opensees.queries import OpenSees, Queries
from wavis_plugins.opensees.stepping import Analyze, in_steps

TOLD = ("analysis", "integrator", "loadConst", "reactions", "eigen", "pattern", "sp", "recorder")
CLOSING = ("wipe", "reset")
"""A language tells the watch of these commands, and of those above, before they run."""
MOST_LOOKS = 5000


class Stage(NamedTuple):
    """Steps that belong on one plot."""

    model: int
    held_loads: int
    is_transient: bool
    control: tuple[int, int] | None
    """The node and the direction of a displacement-controlled analysis."""


class Look(NamedTuple):
    """What the script has had from one of its own queries."""

    last: float
    largest: float
    first_model: int


class Listener(Protocol):
    @property
    def steps_wanted(self) -> Literal["every", "some", "none"]: ...

    def stepped(self, stage: Stage) -> None: ...

    def closing(self) -> None:
        """The last chance to ask about a model."""

    def ended(self) -> None:
        """The last chance to read the script's names."""


class Watch:
    listener: Listener

    def __init__(self, opensees: OpenSees) -> None:
        self.opensees, self.queries = opensees, Queries(opensees)
        self.stages: list[Stage] = []
        self.divergence: str | None = None
        """Of the first analysis that failed, where no later one took it up."""
        self.looks: dict[tuple[Any, ...], Look] = {}
        self.has_looked_meanwhile = self.has_looked_since = self.has_recorders = False
        """Whether the script asked for results between the steps of its last stage, and after them."""
        self.has_modes = self.follows_a_path = False
        self.imposed: set[tuple[int, int]] = set()
        self.shaken: list[int] = []
        self._stage, self._status = Stage(0, 0, False, None), 0
        self._is_analysed = self._has_closed_any = False

    @property
    def models(self) -> int:
        return len({stage.model for stage in self.stages})

    def analyze(self, analyze: Analyze, arguments: Sequence[Any]) -> int:
        stage = self._stage._replace(control=None) if self._stage.is_transient else self._stage
        if self.stages[-1:] != [stage]:
            self.stages.append(stage)
            self.has_looked_meanwhile = self.has_looked_since = False
        self.has_looked_meanwhile |= self.has_looked_since
        self._status, self._is_analysed, self.has_looked_since = -1, True, False

        def stepped() -> None:
            self.queries.has_reactions = False
            self.listener.stepped(stage)

        wanted = self.listener.steps_wanted
        self.queries.has_reactions = False
        if wanted == "none":
            self._status = analyze(*arguments)
        else:
            self._status = in_steps(analyze, arguments, self.queries, stepped, every=wanted == "every")
        return self._status

    def tell(self, command: str, arguments: Sequence[Any]) -> None:
        match command, *arguments:
            case "wipe" | "reset", *_:
                self._close(f"the script called {command}")
            case "loadConst", *_:
                self._settle("the script held its loads with loadConst")
                self._stage = self._stage._replace(held_loads=self._stage.held_loads + 1)
            case "analysis", str() as kind, *_:
                self._stage = self._stage._replace(is_transient=kind != "Static")
            case (
                "integrator",
                "DisplacementControl",
                int() | float() as node,
                int() | float() as direction,
                *_,
            ):
                self._stage = self._stage._replace(control=(int(node), int(direction)))
            case "integrator", kind, *_:
                self.follows_a_path |= str(kind).startswith(("ArcLength", "MinUnbalDispNorm"))
                self._stage = self._stage._replace(control=None)
            case "pattern", "UniformExcitation", _, int() as direction, *_:
                self.shaken.append(direction)
            case "sp", int() as node, int() as direction, value, *_ if value:
                self.imposed.add((node, direction))
            case "reactions", *_:
                self.queries.has_reactions = True
            case "eigen", *_:
                self._is_analysed = self.has_modes = True
            case "recorder", *_:
                self.has_recorders = True

    def look(self, name: str, arguments: tuple[Any, ...], answer: Any) -> None:
        self.has_looked_since = True
        if type(answer) is float:
            known = self.looks.get(key := (name, *arguments))
            if known:
                self.looks[key] = Look(answer, max(known.largest, abs(answer)), known.first_model)
            elif len(self.looks) < MOST_LOOKS:
                self.looks[key] = Look(answer, abs(answer), self._stage.model)

    def end(self) -> None:
        self._close(None)
        self.listener.ended()
        self.opensees.ask("wipe", [()])  # only now do the recorders write all that they hold

    def _settle(self, event: str | None) -> None:
        if self._status and not self.divergence:
            returned = f"(analyze returned {self._status})"
            self.divergence = (
                f"an analysis did not converge {returned}, and then {event}"
                if event
                else f"the last analysis did not converge {returned}"
            )
        self._status = 0

    def _close(self, event: str | None) -> None:
        """A model that was only built, as for a plot, does not displace one that was analysed."""
        self._settle(event)
        if self._is_analysed or (
            not self._has_closed_any and (event is None or self.queries.one("getNodeTags"))
        ):
            self.listener.closing()
        self._has_closed_any |= self._is_analysed
        self._is_analysed, self._stage = False, self._stage._replace(model=self._stage.model + 1)
