"""CalculiX in WavIS, built on the evaluator `command`."""

import copy
import shutil
import sys
from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import wavis_plugins as wavis
from wavis_calculix import messages, steps

DECK_SUFFIX = ".inp"


def calculix(
    deck: Path,
    displacements: dict[str, tuple[int, int]] | None = None,
    g: str | dict[str, str] | None = None,
    files: list[Path] | None = None,
    program: str = "ccx",
    step: int | None = None,
    places: list[str | dict[str, str | Path]] | None = None,
    responses: dict[str, tuple[int, int] | str] | None = None,
    failure_text: str | None = None,
    completion_text: str | None = None,
    harmless_text: str | list[str] | None = None,
    accept: list[str] | None = None,
) -> Any:
    """A CalculiX model. `deck` is its .inp file, with {{name}} where a value goes.

    `displacements` gives names to [node, direction] pairs, which the deck must print with *NODE PRINT
    and U. `g` is a formula in those names and the variables. `files` are the deck's *INCLUDE files.
    `responses` are more such pairs, or formulas in them.
    `step` counts from 1. By default it is the last static or transient one, and never a mode shape.
    With `places`, the deck stays as it is: each is some of its text, with {{name}} where a number stands.
    A call gives no value if CalculiX says `failure_text`, or does not say `completion_text`.
    A warning that it has left out part of the deck stops the study, unless it has a `harmless_text`.
    `accept` lists the codes of refusals that do not apply.
    """
    if deck.suffix != DECK_SUFFIX:
        raise wavis.StudyError(f"deck should be a {DECK_SUFFIX} file, not {deck}")
    named = {**(displacements or {}), **(responses or {})}
    if all(isinstance(given, str) for given in named.values()):
        raise wavis.StudyError("displacements: name at least one [node, direction] pair")
    harmless = [harmless_text] if isinstance(harmless_text, str) else harmless_text or []
    options = {
        "template": deck,
        "output": f"{deck.stem}.dat",
        "responses": {
            name: given if isinstance(given, str) else _displacement(name, *given)
            for name, given in named.items()
        },
        "g": g,
        "files": files,
        "places": places,
        "failure_text": failure_text,
        "completion_text": completion_text,
        "harmless_text": harmless,
        "accept": accept,
        "check_output": partial(messages.check, harmless=harmless),
    }
    whole = wavis.create("evaluator", "command", command=[program, "-i", deck.stem], **options)
    try:
        found = steps.steps_of(steps.lines_of(deck, lambda name: _included(name, files or [])))
    except OSError:  # an *INCLUDE whose name is known only once the deck is filled
        found = []
    try:
        number = steps.chosen(found, step) if found else step
    except steps.DeckError as error:
        raise wavis.StudyError(f"{deck}: {error}") from None
    if number == len(found) and all(earlier.prints <= found[-1].prints for earlier in found):
        return whole  # the last value printed is that step's
    solver = str(Path(shutil.which(program) or program).absolute())
    command = [sys.executable, "-I", "-S", steps.__file__, solver, deck.stem, str(step or "")]
    return OneStep(wavis.create("evaluator", "command", command=command, **options), whole, program, number)


class OneStep:
    """A model that solves its deck as far as one step, and reads that step alone."""

    isolated = True

    def __init__(self, cut: Any, whole: Any, program: str, number: int | None) -> None:
        self._cut, self._whole, self._program = cut, whole, Path(program).name
        self._step = f"step {number}" if number else "the last static or transient step"
        self.components, self.may_miss_variables = whole.components, whole.may_miss_variables
        self.g, self.response_formulas = whole.g, whole.response_formulas

    def fingerprint(self) -> str:
        """Not that of the cut model, which holds the path of this Python."""
        return f"{self._whole.fingerprint()} {self._step}"

    def check_variables(self, names: Collection[str]) -> None:
        self._cut.check_variables(names)

    def reads(self, name: str) -> bool:
        return self._cut.reads(name)

    def responding(self, formulas: Mapping[str, str], variables: Collection[str]) -> tuple["OneStep", Any]:
        cut, texts = self._cut.responding(formulas, variables)
        other = copy.copy(self)
        other._cut, other._whole = cut, self._whole.responding(formulas, variables)[0]
        other.components = other._whole.components
        return other, texts

    def __call__(self, /, **variables: float) -> Any:
        try:
            return self._cut(**variables)
        except wavis.ModelError as error:
            reason = str(error).replace(f"{Path(sys.executable).name} ", f"{self._program} ", 1)
            raise type(error)(f"reading {self._step}: {reason}") from None


def _included(name: str, files: list[Path]) -> Path:
    """A file from outside the study's folder is copied beside the deck."""
    outside = (file for file in files if file.is_absolute() or ".." in file.parts)
    return next((file for file in outside if file.name == name), Path(name))


def _displacement(name: str, node: int, direction: int) -> str:
    """The pattern of one number in a block of the .dat file: a heading, a blank line, and a line a node."""
    if direction not in (1, 2, 3):
        raise wavis.StudyError(f"displacements.{name}: the direction should be 1, 2 or 3, not {direction}")
    return rf"^ displacements .*\n\s*\n(?: +\d.*\n)*? +{node}(?: +\S+){{{direction - 1}}} +(\S+)"


@wavis.hookimpl
def register_evaluators() -> dict[str, Callable[..., Any]]:
    return {"calculix": calculix}
