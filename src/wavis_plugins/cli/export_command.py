"""`wavis export`."""

import csv
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

import typer

from wavis_plugins.calls.journal.file import JournalFile
from wavis_plugins.cli.terminal import results
from wavis_plugins.errors import StudyError
from wavis_plugins.variables.layout import Layout

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def export(
    journal: Annotated[Path, typer.Argument(help="A journal, as written by --store.")],
    file: Annotated[Path | None, typer.Argument(help="The CSV file. By default, standard output.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="The same, as an option.")] = None,
) -> None:
    """Write a journal's calls as CSV: their inputs, their values, and why any gave none."""
    target = output or file
    with JournalFile(journal, write=False) as stored:
        if target is None:
            csv.writer(results(), lineterminator="\n").writerows(_rows(stored))
            results().flush()
            return
        if target.exists() and target.samefile(journal):
            raise StudyError(f"{target} is the journal itself. Name another file")
        # Excel needs the byte-order mark for anything beyond ASCII, and other readers trip on it.
        rows = _rows(stored)
        header = next(rows)
        with target.open(
            "w", encoding="utf-8" if "".join(map(str, header)).isascii() else "utf-8-sig", newline=""
        ) as out:
            csv.writer(out).writerows(itertools.chain([header], rows))


def _rows(stored: JournalFile) -> Iterator[list[object]]:
    components = next((list(call.components) for call in stored.calls() if call.components), [])
    facts = stored.facts()
    layout = Layout(facts.get("variables", []), facts.get("points") or {}, facts.get("values") or {})
    names = [*layout.headings(), *components]
    yield ["call", "seed", "stage", *map(_as_text, names), "seconds", "message"]
    for number, call in enumerate(stored.calls(), start=1):
        values = [(call.components or {}).get(name, "") for name in components]
        yield [
            number,
            call.seed,
            call.stage,
            *_cells(layout, call.x),
            *values,
            f"{call.seconds:.3g}",
            _as_text(call.message),
        ]


def _cells(layout: Layout, x: Sequence[float]) -> Iterator[object]:
    for value in layout.of_point(x).values():
        yield from (
            value if isinstance(value, list) else [_as_text(value) if isinstance(value, str) else value]
        )


def _as_text(text: str) -> str:
    """So that a spreadsheet does not run it as a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(FORMULA_STARTS) else text
