"""The evaluator `opensees`."""

import copy
import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Annotated, Any

from annotated_types import MinLen

from wavis_plugins.errors import StudyError, located
from wavis_plugins.host.fingerprint import digest
from wavis_plugins.host.proposal import Proposal, Trials
from wavis_plugins.opensees.finder import normal
from wavis_plugins.opensees.request import Request
from wavis_plugins.opensees.script import Script
from wavis_plugins.opensees.survey.propose import propose
from wavis_plugins.reading.places import GivenPlaces
from wavis_plugins.reading.python_sources import file_digest


class OpenSeesScript:
    """An OpenSees script, run as it is: Python, a notebook or Tcl.

    Each variable replaces the script's first top-level assignment of its name, or the numbers that
    `places` give it. `g` is a formula, or a table of them, in the script's names, in `responses` that it
    prints, and in queries such as peak(abs(nodeDisp(4, 1))). A call in which an analysis did not
    converge gives no value, unless `check_convergence` is false. The script is run from `cwd`, is
    given `answers` to its prompts, and if it is Tcl, is run by `interpreter`.
    """

    isolated = may_miss_variables = True

    def __init__(
        self,
        script: Path,
        g: str | dict[str, str],
        check_convergence: bool = True,
        places: GivenPlaces | None = None,
        responses: dict[str, str] | None = None,
        cwd: Path | None = None,
        answers: list[str | int | float] | None = None,
        interpreter: Annotated[list[str], MinLen(1)] | None = None,
    ) -> None:
        self._script = Script(script, cwd, list(map(str, answers or [])), interpreter)
        self._request = Request(g, responses, checks_convergence=check_convergence)
        self._places = self._script.places(places or [])
        self.folder, self.fresh = self._script.folder, self._script.language.needs_a_fresh_process
        self.components = list(self._request.margins.texts)
        self._later_options: dict[str, Any] = {
            "places": self._places.definition,
            "responses": responses,
            "cwd": cwd and os.path.relpath(self.folder, normal(script).parent),
            "answers": self._script.answers,
        }

    def fingerprint(self) -> str:
        """An option that is not given adds nothing, so that a journal from before the option still holds."""
        data = [file_digest(file) for file in self._places.files if file not in self._script.project.sources]
        later = {name: value for name, value in (self._later_options | {"data": data}).items() if value}
        definition = (
            self._script.language.fingerprint(),
            self._request.margins.texts,
            self._request.checks_convergence,
        )
        return repr(definition) + (digest([later]) if later else "")

    def check_variables(self, names: Collection[str]) -> None:
        self._places.require(names)
        margins, script_names = self._request.margins, self._script.language.names
        for name in names:
            with located(f"variables.{name}"):
                if name in self._request.responses.patterns:
                    raise StudyError("a response has the same name")
                if name not in self._places.names:
                    self._script.constants.require(name, margins.names)
        set_by_script = (
            name for name in margins.names if script_names.may_set(self._script.language.spelt(name))
        )
        margins.require(
            {*names, *self._request.responses.patterns, *script_names.stored, *set_by_script}, "name"
        )

    def at_each(self, name: str, values: Sequence[float]) -> "OpenSeesScript | None":
        language, request = self._script.language, self._request
        spelt = language.spelt(name)
        if name in self._places.names or (
            spelt in self._script.constants.first and language.names.may_read(spelt)
        ):
            return None
        other = copy.copy(self)
        other._request = Request(
            request.margins.at_each(name, values),
            self._later_options["responses"],
            checks_convergence=request.checks_convergence,
        )
        other.components = list(other._request.margins.texts)
        return other

    def warm_up(self) -> None:
        self._script.warm_up()

    def __call__(self, /, **variables: float) -> dict[str, Any]:
        return self._script.margins(self._request, self._places, variables)

    def propose(self, trials: Trials, seconds: float) -> Proposal:
        return propose(self._script, trials, seconds)
