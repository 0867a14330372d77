"""Running a script for `init`: once to survey it, and again with some of its numbers changed."""

from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from wavis_plugins import ModelError
from wavis_plugins.contracts import Trials, remarks
from wavis_plugins.opensees.language import Session
from wavis_plugins.opensees.replacements import Replacements
from wavis_plugins.opensees.request import Request
from wavis_plugins.opensees.script import Script
from wavis_plugins.opensees.series import Series
from wavis_plugins.opensees.survey.response import Response, responses
from wavis_plugins.opensees.survey.roles import Roles
from wavis_plugins.opensees.survey.surveyor import Seen, Surveyor
from wavis_plugins.opensees.watch import Stage, Watch
from wavis_plugins.toolkit import Mirror, own_files_read, unless_accepted

Place = dict[str, Any]
# A later run may take this many times as long as the first, and some seconds more.
SLOWEST, SPARE_SECONDS = 4, 10


class Inputs(NamedTuple):
    """The places and the values of the variables with which the script is run."""

    places: Sequence[Place] = ()
    values: Mapping[str, Any] = {}


class Findings(NamedTuple):
    """What a survey saw."""

    responses: list[Response]
    stages: dict[Stage, Seen]
    assigned: dict[str, float]
    """The numbers that the script gave to its top-level names."""
    divergence: str | None
    data_files: list[Path]
    series: list[Series]
    seconds: float = 0.0

    def timeout(self, stretch: float = 1.0) -> float:
        """Give the time that a later run may take, if its analysis is so many times as long."""
        return SLOWEST * stretch * self.seconds + SPARE_SECONDS


class Reading(NamedTuple):
    """What one run gave for some formulas. Where it gave no values, the message says why."""

    values: Mapping[str, float] | None
    message: str
    notices: list[str]
    """What a study would say of this call if it were the first."""
    doubts: list[str]
    """What would reject a study's estimate if this call did not fail."""


class Action:
    """An evaluator that does one of several things with the script, by the number of the trial."""

    isolated = True

    def __init__(self, script: Script, action: Callable[[int], Any]) -> None:
        self.folder, self.warm_up = script.folder, script.warm_up
        self.fresh = script.language.needs_a_fresh_process
        self._action = action

    def __call__(self, trial: float) -> Any:
        return self._action(int(trial))


def readings(
    script: Script, trials: Trials, request: Request, runs: Sequence[Inputs], doing: str, timeout: float
) -> Generator[tuple[int, Reading], None, None]:
    """Run the script as a study would with each of the inputs, and yield the runs by number as they end."""
    # A worker would look for the files of the places in its own copy of the folder.
    places = [script.places(list(inputs.places)) for inputs in runs]

    def read(number: int) -> dict[str, Any]:
        values = script.margins(request, places[number], runs[number].values)
        said = remarks()
        doubts = [doubt for doubt, exempt in said.doubts_if_safe.items() if not exempt]
        said.findings = [
            sorted(unless_accepted(each, ())) for each in (said.notices | said.notices_at_medians, doubts)
        ]
        return values

    with closing(trials(Action(script, read), len(runs), doing, timeout)) as results:
        for trial in results:
            notices, doubts = trial.findings or ([], [])
            yield trial.number, Reading(trial.values, trial.message.partition("\n")[0], notices, doubts)


def surveyed(script: Script, trials: Trials, inputs: Inputs | None = None) -> Findings:
    """Run the script once, as it stands or with some places filled in."""
    inputs, name = inputs or Inputs(), script.project.script.path.name
    places, constants = script.places(list(inputs.places)), script.constants
    worked_out = [name for name, site in constants.first.items() if site.assignment.value.reads]

    def surveying(watch: Watch, session: Session, mirror: Mirror) -> Surveyor:
        return Surveyor(watch, lambda: session.names(worked_out))

    def survey(_: int) -> float:
        replacements = Replacements(script.language, constants, dict.fromkeys(constants.first))
        with script.ran(surveying, replacements, places.edits(inputs.values)) as (surveyor, watch, *_others):
            assigned = replacements.assigned
            remarks().findings = Findings(
                _responses(script, watch, surveyor),
                surveyor.stages,
                {name: value for name, value in assigned.items() if isinstance(value, int | float)},
                watch.divergence.words if watch.divergence else None,
                own_files_read(),
                watch.series,
            )
        return 0

    [trial] = trials(Action(script, survey), 1, f"Running {name}")
    if trial.values is None:
        raise ModelError(f"{name} does not run{' with a record' if inputs.places else ''}: {trial.message}")
    findings: Findings = trial.findings
    return findings._replace(seconds=trial.seconds)


def _responses(script: Script, watch: Watch, surveyor: Surveyor) -> list[Response]:
    """List the model's responses, then its first period, and then the script's last two results."""
    stops = Roles(script.language.sources).stops_at_a_displacement
    found = responses(watch, surveyor.stages, stops_at_a_displacement=stops)
    if watch.has_modes:
        found.append(Response("2 * pi / sqrt(min(eigen(1)))", "the first period"))
    results = [name for name, value in surveyor.values.items() if isinstance(value, float) and value]
    return found + [Response(f"abs({name})", f"the script's {name}") for name in reversed(results[-2:])]
