"""CalculiX in WavIS, built on the evaluator `command`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import wavis_plugins as wavis

DECK_SUFFIX = ".inp"


def calculix(
    deck: Path,
    displacements: dict[str, tuple[int, int]],
    g: str | dict[str, str],
    files: list[Path] | None = None,
    program: str = "ccx",
) -> Any:
    """A CalculiX model. `deck` is its .inp file, with {{name}} where a value goes.

    `displacements` gives names to [node, direction] pairs, which the deck must print with *NODE PRINT
    and U. `g` is a formula in those names and the variables. `files` are the deck's *INCLUDE files.
    """
    if deck.suffix != DECK_SUFFIX:
        raise wavis.StudyError(f"deck should be a {DECK_SUFFIX} file, not {deck}")
    return wavis.create(
        "evaluator",
        "command",
        command=[program, "-i", deck.stem],
        template=deck,
        output=f"{deck.stem}.dat",
        responses={name: _displacement(name, *place) for name, place in displacements.items()},
        g=g,
        files=files,
    )


def _displacement(name: str, node: int, direction: int) -> str:
    """The pattern of one number in a block of the .dat file: a heading, a blank line, and a line a node."""
    if direction not in (1, 2, 3):
        raise wavis.StudyError(f"displacements.{name}: the direction should be 1, 2 or 3, not {direction}")
    return rf"^ displacements .*\n\s*\n(?: +\d.*\n)*? +{node}(?: +\S+){{{direction - 1}}} +(\S+)"


@wavis.hookimpl
def register_evaluators() -> dict[str, Callable[..., Any]]:
    return {"calculix": calculix}
