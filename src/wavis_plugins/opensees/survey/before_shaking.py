"""Running a script only up to its time history, to look at the model that is about to be shaken."""

from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from typing import Any

from wavis_plugins import ModelError
from wavis_plugins.contracts import Trials, remarks
from wavis_plugins.opensees.queries import Queries
from wavis_plugins.opensees.replacements import Replacements
from wavis_plugins.opensees.script import Script
from wavis_plugins.opensees.survey.loading import Excitation, Loading
from wavis_plugins.opensees.survey.runs import Action, Inputs
from wavis_plugins.opensees.watch import NO_PLAN, Listener, Plan, Stage, Watch

Look = Callable[[Queries, list[Excitation]], float | None]


def before_shaking(
    script: Script, trials: Trials, look: Look, runs: Sequence[Inputs], doing: str, timeout: float
) -> list[float | None]:
    """Give what `look` finds with each of the inputs, or None where the script does not get that far."""
    places = [script.places(list(inputs.places)) for inputs in runs]

    def run(number: int) -> float:
        values, own = runs[number].values, places[number]
        by_name = {name: value for name, value in values.items() if name not in own.names}
        replacements = Replacements(script.language, script.constants, by_name)
        with (
            suppress(ModelError),
            script.ran(lambda watch, *_: _Onlooker(watch, look), replacements, own.edits(values)),
        ):
            pass
        return 0

    with closing(trials(Action(script, run), len(runs), doing, timeout)) as results:
        return [trial.findings for trial in sorted(results, key=lambda trial: trial.number)]


class _Onlooker(Listener):
    """A listener that looks at the model as the shaking begins, and then ends the script."""

    def __init__(self, watch: Watch, look: Look) -> None:
        self._loading, self._look = Loading(watch), look

    def told(self, command: str, arguments: Sequence[Any]) -> None:
        self._loading.told(command, arguments)

    def plan(self, stage: Stage, queries: Queries | None) -> Plan:
        if queries and stage.is_transient and self._loading.excitations:
            if remarks().findings is None:  # a script may catch the error, and try again
                remarks().findings = self._look(queries, self._loading.excitations)
            raise ModelError("no more is wanted of this run")
        return NO_PLAN
