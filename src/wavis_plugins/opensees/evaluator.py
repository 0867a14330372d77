"""The evaluator `opensees`."""

import copy
import os
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from annotated_types import MinLen

from wavis_plugins import StudyError
from wavis_plugins.contracts import Proposal, Rejection, Trials, remarks
from wavis_plugins.opensees import reach
from wavis_plugins.opensees.end_values import without_final
from wavis_plugins.opensees.finder import normal
from wavis_plugins.opensees.request import FUNCTIONS, Request, takes_the_worst
from wavis_plugins.opensees.script import Script
from wavis_plugins.opensees.survey.earthquake import Earthquake, propose_earthquake
from wavis_plugins.opensees.survey.propose import propose
from wavis_plugins.opensees.survey.runs import Inputs, surveyed
from wavis_plugins.toolkit import (
    CONSTANTS,
    Acceptable,
    Formula,
    GivenPlaces,
    Margins,
    Responses,
    Term,
    digest,
    file_digest,
    listed,
    located,
    refuse_if_rejected,
    unless_accepted,
)


class OpenSeesScript:
    """An OpenSees script, run as it is: Python, a notebook or Tcl.

    Each variable replaces the script's first top-level assignment of its name, or the numbers that
    `places` give it. `g` is a formula, or a table of them, in the script's names, in `responses`, and in
    queries such as peak(abs(nodeDisp(4, 1))). A response is such a formula too, or a regular expression
    for a number that the script prints. A call in which an analysis did not converge gives no value,
    unless `check_convergence` is false. The script is run from `cwd`, is given `answers` to its prompts,
    and if it is Tcl, is run by `interpreter`. `accept` lists the codes of refusals that do not apply.
    """

    isolated = may_miss_variables = True

    def __init__(
        self,
        script: Path,
        g: str | dict[str, str] | None = None,
        check_convergence: bool = True,
        places: GivenPlaces | None = None,
        responses: dict[str, str] | None = None,
        cwd: Path | None = None,
        answers: list[str | int | float] | None = None,
        interpreter: Annotated[list[str], MinLen(1)] | None = None,
        accept: list[Acceptable] | None = None,
    ) -> None:
        self._accept = accept or []
        self._script = Script(script, cwd, list(map(str, answers or [])), interpreter)
        named = Responses(responses or {}, FUNCTIONS)
        self.g, self.response_formulas = Margins(g, FUNCTIONS, named.formulas).texts, named.formulas
        self._request = Request(self.g or named.formulas or None, named, checks_convergence=check_convergence)
        self._places = self._script.places(places or [])
        self.folder, self.fresh = self._script.folder, self._script.language.needs_a_fresh_process
        self.components = list(self._request.margins.texts)
        refuse_if_rejected(unless_accepted(self._places.notices, self._accept))
        self._options: dict[str, Any] = {
            "places": self._places.definition,
            "responses": named.texts,
            "cwd": cwd and os.path.relpath(self.folder, normal(script).parent),
            "answers": self._script.answers,
        }

    def fingerprint(self) -> str:
        """Describe the model. An option that is not given adds nothing, so a new one changes no journal."""
        data = [file_digest(file) for file in self._places.files if file not in self._script.project.sources]
        given = {name: value for name, value in (self._options | {"data": data}).items() if value}
        definition = (
            self._script.language.fingerprint(),
            None if self._request.parts else self._request.margins.texts,
            self._request.checks_convergence,
        )
        return repr(definition) + (digest([given]) if given else "")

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
            {
                *names,
                *self._request.known,
                *self._request.responses.patterns,
                *script_names.stored,
                *set_by_script,
            },
            "name",
        )
        refuse_if_rejected(unless_accepted(self._idle(names), self._accept))

    def _idle(self, names: Collection[str]) -> Iterator[Rejection]:
        language, read = self._script.language, self._request.margins.names
        if language.names.is_dynamic:
            return
        unread = [name for name in names if name not in read]
        own = {language.spelt(name): name for name in unread if name not in self._places.names}
        idle = reach.idle_variables(
            language.flow,
            {language.spelt(name) for name in names if name not in self._places.names},
            {name: self._places.spans_of(name) for name in self._places.names},
            [language.spelt(name) for name in read],
            prints=bool(self._request.responses.patterns),
        )
        if found := sorted({own.get(name, name) for name in idle} & {*unread}):
            yield Rejection(
                "idle-variable",
                f"variables: what the script does with {listed(found)} reaches neither OpenSees nor g. It is "
                "only printed, or goes into a value that is not used, or into code that never runs. Put the "
                f'variable where the model takes its number, as in places = ["load(2, {{{{{found[0]}}}}})"], '
                "or leave it out.",
            )

    def reads(self, name: str) -> bool:
        parts = self._request.parts
        return name in self._places.names or self._sets(name) or bool(parts and name in parts.names)

    def _sets(self, name: str) -> bool:
        """Whether the script has a use for the name, beyond giving it one number that it never reads."""
        language = self._script.language
        spelt = language.spelt(name)
        is_plain = self._script.constants.literals.get(spelt) is not None
        return spelt in language.names.stored and (language.names.may_read(spelt) or not is_plain)

    def responding(
        self, formulas: Mapping[str, str], variables: Collection[str]
    ) -> tuple["OpenSeesScript", Mapping[str, str]]:
        """Each query and each name of the script is a response, under its own text."""
        own = {name for name in variables if name not in self._places.names and self._sets(name)}
        known = set(variables) - own | {name for name in CONSTANTS if not self._sets(name)}

        def is_response(term: Term) -> bool:
            return term.is_indivisible and (term.is_query or not term.names <= known)

        def name_of(text: str) -> str:
            return f"{text} in the script" if text in own else text.replace("`", "'")

        texts, parts = {}, {name: f"`{name}`" for name in self._request.responses.patterns}
        for key, formula in Margins(formulas, FUNCTIONS).formulas.items():
            with located(key):
                text, found = Formula(without_final(formula), FUNCTIONS).parted(is_response, name_of)
            is_margin = takes_the_worst(formula) and key not in self.response_formulas
            texts[key], parts = f"min({text})" if is_margin else text, parts | found
        if not parts:
            return self._asking(formulas), {key: f"`{key}`" for key in formulas}
        read = Margins(parts, FUNCTIONS).names
        return self._asking(formulas, parts, known & set(variables) - read - self._places.names), texts

    def _asking(
        self, g: Mapping[str, str], parts: Mapping[str, str] | None = None, known: Collection[str] = ()
    ) -> "OpenSeesScript":
        other, request = copy.copy(self), self._request
        other._request = Request(
            g, request.responses, checks_convergence=request.checks_convergence, parts=parts, known=known
        )
        other.components = list(parts or g)
        return other

    def warm_up(self) -> None:
        self._script.warm_up()

    def __call__(self, /, **variables: float) -> dict[str, Any]:
        remarks().accept = self._accept
        return self._script.margins(self._request, self._places, variables)

    def propose(self, trials: Trials, seconds: float) -> Proposal:
        return propose(self._script, trials, seconds, surveyed(self._script, trials), Inputs())

    def propose_earthquake(self, trials: Trials, seconds: float, suite: Mapping[str, Any]) -> Earthquake:
        return propose_earthquake(self._script, trials, seconds, suite)
