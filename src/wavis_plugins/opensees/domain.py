"""Following one instance of OpenSees. An agent in the script's language tells it what happens."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from wavis_plugins.contracts import Rejection
from wavis_plugins.opensees.convergence import Convergence, Divergence, Span
from wavis_plugins.opensees.files import READERS, recorder_files
from wavis_plugins.opensees.motions import Motions
from wavis_plugins.opensees.queries import OpenSees, Queries, Query, Readings
from wavis_plugins.opensees.series import listed_series
from wavis_plugins.opensees.sketch import LOADING, Sketcher
from wavis_plugins.opensees.watch import NO_PLAN, Plan, Stage, Watch
from wavis_plugins.toolkit import files_read

SPECTRUM = "responseSpectrumAnalysis"
COMMITTING = ("analyze", SPECTRUM)
"""The commands through which OpenSees's source commits a state."""
CLOSING = ("wipe", "reset")
TOLD = (
    *(
        *CLOSING,
        *READERS,
        *LOADING,
        "model",
        "analysis",
        "integrator",
        "test",
        "loadConst",
        "setTime",
        "remove",
        "restore",
        "InitialStateAnalysis",
    ),
    *("reactions", "eigen", "sp", "recorder", "imposedMotion", "imposedSupportMotion"),
)
"""An agent tells of these before they run."""
MOST_HELD_STEPS = 5000
GOES_ON = "a step did not converge, and its test's print flag (5 or 6) let the analysis go on"
IGNORED_SCALE = Rejection(
    "ignored-scale",
    f"{SPECTRUM} is given -scale, which OpenSees reads and, as far as release 3.8, never applies. Scale the "
    "spectrum's own values instead.",
)


class Domain:
    """Without `opensees` it follows the report of another process, in which every step kept to `plan`."""

    def __init__(self, watch: Watch, opensees: OpenSees | None, plan: Plan = NO_PLAN) -> None:
        self.watch, self.queries = watch, opensees and Queries(opensees)
        self.last_analysis = 0
        self._stage = self._planned_stage = Stage(next(watch.model_numbers))
        self._plan, self._convergence = plan, Convergence()
        self._sketcher, self._sent = Sketcher(watch), plan
        """The agent steps by the listener's plan, with any queries of the sketcher's at its end."""
        self._answers: list[list[Any]] = []
        self._is_analysed = self._follows_a_path = False
        self._modes, self._motions = 1, Motions()

    def begin(self) -> Plan:
        stage = self._stage._replace(control=None) if self._stage.is_transient else self._stage
        self.watch.begin(stage)
        self._convergence.begin()
        self._is_analysed, self.last_analysis = True, self.watch.analyses
        self.has_reactions(False)
        plan = self.watch.listener.plan(stage, self.queries) if self.queries else self._plan
        if plan is not self._plan or stage != self._planned_stage:
            self._deliver()
            self._plan, self._planned_stage = plan, stage
            self._sent = plan
            if self.queries and stage.is_transient:
                self._sent = self._sketcher.following(plan, self.queries)
        return self._sent

    def stepped(self, answers: Iterable[Sequence[Any]]) -> None:
        self._answers = self._answers or [[] for _ in self._sent.queries]
        for held, new in zip(self._answers, answers, strict=False):
            held += new
        if self._answers and len(self._answers[0]) > MOST_HELD_STEPS:
            self._deliver()

    def analyzed(self, status: int, steps: int, span: Span, went_on: bool) -> None:
        is_prescribed = self._follows_a_path or bool(self._stage.control or self.watch.imposed)
        is_transient = self._stage.is_transient
        self._convergence.note(
            status, steps, span, is_transient=is_transient, follows_a_path=is_prescribed and not is_transient
        )
        self.watch.has_a_failed_step = bool(status)
        if went_on:
            self.watch.diverge(Divergence(GOES_ON))

    def look(self, query: Query, answer: Any) -> None:
        self.watch.look(query, answer, self._stage.model)

    def has_looked(self, meanwhile: bool, since: bool) -> None:
        self.watch.has_looked_meanwhile |= meanwhile
        self.watch.has_looked_since = since

    def has_reactions(self, are_current: bool) -> None:
        if self.queries:
            self.queries.has_reactions = are_current

    def tell(self, command: str, arguments: Sequence[Any], folder: Path) -> None:
        self._sketcher.tell(command, arguments)
        if command in LOADING:
            return
        defined = []
        if command in READERS:
            defined = listed_series(command, arguments, folder, may_be_gone=not self.queries)
        self.watch.series += defined
        self.watch.motions += self._motions.applied_by(command, arguments, defined)
        self.watch.listener.told(command, arguments)
        match command, *arguments:
            case "wipe" | "reset", *_:
                self.close(f"the script called {command}")
                self._sketcher.begin_again(keeps_loads=command == "reset")
            case "loadConst", *_:
                self._settle("the script held its loads with loadConst")
                self._stage = self._stage._replace(held_loads=self._stage.held_loads + 1)
            case ("setTime" | "restore", *_) | (
                "remove",
                "loadPattern" | "pattern" | "sp" | "SPconstraint",
                *_,
            ):
                self._settle(f"the script changed its loading with {command}")
            case "InitialStateAnalysis", "off", *_:
                self._settle("the script went back to the start with InitialStateAnalysis")
            case "pattern", *_:
                self._settle("the script began another load pattern")
            case "analysis", str() as kind, *_:
                self._stage = self._stage._replace(is_transient=not kind.endswith("Static"))
            case "integrator", kind, *rest:
                self._integrate(str(kind), rest)
            case "sp", int() as node, int() as direction, value, *_ if value:
                self.watch.imposed.add((node, direction))
            case "imposedMotion" | "imposedSupportMotion", _, int() as direction, *_:
                self.watch.moved_supports.add(direction)
            case "reactions", *_:
                self.has_reactions(True)
            case "eigen", *rest:
                self._is_analysed = self.watch.has_modes = True
                self._modes = next((count for count in reversed(rest) if isinstance(count, int)), 1)
            case "responseSpectrumAnalysis", *rest:
                self.watch.spectrum_modes += 1 if "-mode" in rest else self._modes
                if "-scale" in rest[:-1] and rest[rest.index("-scale") + 1] != 1:
                    self.watch.notices.add(IGNORED_SCALE)
            case "recorder", *_:
                for file in recorder_files(arguments, folder):
                    self._record(file, is_added_to="-fileAdd" in arguments)

    def _integrate(self, kind: str, arguments: list[Any]) -> None:
        control, numbers = None, [each for each in arguments if isinstance(each, int | float)]
        if kind.endswith("DisplacementControl") and len(numbers) > 2:
            control = int(numbers[0]), int(numbers[1])
        self._stage = self._stage._replace(control=control)
        self._follows_a_path = kind.startswith(("ArcLength", "MinUnbalDispNorm", "HSConstraint", "EQPath"))
        self.watch.follows_a_path |= self._follows_a_path
        is_fixed = kind.endswith("LoadControl") and len({*numbers[:1], *numbers[2:4]}) == 1
        self._convergence.load_step = numbers[0] if is_fixed else None

    def _record(self, file: Path, *, is_added_to: bool) -> None:
        watch = self.watch
        if watch.recorded_at.get(file, watch.analyses) < watch.analyses and not is_added_to:
            is_unread = bool(self.queries) and file.exists() and file not in files_read()
            watch.overwritten[file] = watch.overwritten.get(file, False) or is_unread
        watch.recorded_at[file] = watch.analyses
        files_read().discard(file)

    def _deliver(self) -> None:
        answers, self._answers = self._answers, []
        if answers and answers[0]:
            count = len(self._plan.queries)
            if answers[count:]:
                self._sketcher.stepped(answers[count:])
            for readings in Readings.of(self._plan.queries, answers[:count]):
                self.watch.listener.stepped(self._planned_stage, self._plan, readings)

    def _settle(self, event: str | None) -> None:
        divergence, shortfall = self._convergence.settle(event)
        self.watch.diverge(divergence)
        self.watch.shortfalls.update([shortfall] if shortfall else [])

    def close(self, event: str | None = None) -> None:
        """A model that was only built, as for a plot, does not displace one that was analysed."""
        self._deliver()
        self._settle(event)
        watch, queries = self.watch, self.queries
        if queries:
            if self._is_analysed and self._stage.is_transient and watch.series:
                watch.shaken_until = max(watch.shaken_until, queries.one("getTime") or 0)
            if self._is_analysed or (not watch.has_closed_any and (not event or queries.one("getNodeTags"))):
                self._sketcher.closing(queries)
                watch.listener.closing(queries)
            watch.has_closed_any |= self._is_analysed
        self._is_analysed, self._stage = False, self._stage._replace(model=next(watch.model_numbers))


def end(watch: Watch, domains: Iterable[Domain]) -> None:
    """Once the script has ended. The model that was analysed last is the one that g reads."""
    in_order = sorted(domains, key=lambda domain: domain.last_analysis)
    for domain in in_order:
        domain.close()
    watch.listener.ended()
    for domain in in_order:
        if domain.queries:
            domain.queries.one("wipe")  # only now do the recorders write all that they hold
