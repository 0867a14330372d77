"""`wavis export`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

import typer

from wavis_plugins.calls.journal.file import JournalFile
from wavis_plugins.cli.terminal import results
from wavis_plugins.errors import StudyError
from wavis_plugins.results.spreadsheet import write_csv, write_rows
from wavis_plugins.variables.layout import Layout


def export(
    journal: Annotated[Path, typer.Argument(help="A journal, as written by --store.")],
    file: Annotated[Path | None, typer.Argument(help="The CSV file. By default, standard output.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="The same, as an option.")] = None,
) -> None:
    """Write a journal's calls as CSV: their inputs, their values, and why any gave none."""
    target = output or file
    with JournalFile(journal, write=False) as stored:
        if target is None:
            write_rows(results(), _rows(stored), "\n")
            results().flush()
            return
        if target.exists() and target.samefile(journal):
            raise StudyError(f"{target} is the journal itself. Name another file")
        write_csv(target, _rows(stored))


def _rows(stored: JournalFile) -> Iterator[list[object]]:
    components = next((list(call.components) for call in stored.calls() if call.components), [])
    facts = stored.facts()
    layout = Layout(facts.get("variables", []), facts.get("points") or {}, facts.get("values") or {})
    names = [*layout.headings(), *components]
    yield ["call", "seed", "stage", *names, "seconds", "message"]
    for number, call in enumerate(stored.calls(), start=1):
        values = [(call.components or {}).get(name, "") for name in components]
        yield [
            number,
            call.seed,
            call.stage,
            *_cells(layout, call.x),
            *values,
            f"{call.seconds:.3g}",
            call.message,
        ]


def _cells(layout: Layout, x: Sequence[float]) -> Iterator[object]:
    for value in layout.of_point(x).values():
        yield from (value if isinstance(value, list) else [value])
