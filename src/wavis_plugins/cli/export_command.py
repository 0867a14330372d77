"""`wavis export`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from wavis_plugins.calls.journal.earlier import Inputs
from wavis_plugins.calls.journal.file import JournalFile, StoredCall
from wavis_plugins.cli.terminal import results
from wavis_plugins.errors import StudyError
from wavis_plugins.results.spreadsheet import write_csv, write_rows
from wavis_plugins.sandbox.opened_files import as_output


def export(
    journal: Annotated[Path, typer.Argument(help="A journal, as written by --store.")],
    file: Annotated[Path | None, typer.Argument(help="The CSV file. By default, standard output.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="The same, as an option.")] = None,
) -> None:
    """Write a journal's calls as CSV: their inputs, responses and limit states, and why any gave none."""
    target = output or file
    with JournalFile(journal, write=False) as stored:
        if target is None:
            write_rows(results(), _rows(stored), "\n")
            results().flush()
            return
        if target.exists() and target.samefile(journal):
            raise StudyError(f"{target} is the journal itself. Name another file")
        read = (journal.parent / name for name in stored.facts().get("read", []))
        write_csv(as_output(target, read), _rows(stored))


def _rows(stored: JournalFile) -> Iterator[list[object]]:
    """Give the header, and a row for each call. A constant gets a column if the studies differ in it."""
    inputs = [Inputs.read(fact) for fact in stored.facts().get("inputs", [])]
    shared = [
        name
        for own in inputs[:1]
        for name in own.constants
        if all(each.constants.get(name) == own.constants[name] for each in inputs)
    ]
    constants = [
        {name: value for name, value in each.constants.items() if name not in shared} for each in inputs
    ]
    given = list(
        dict.fromkeys(
            name
            for each, own in zip(inputs, constants, strict=True)
            for name in [*each.layout.headings(), *own]
        )
    )
    found = list(dict.fromkeys(name for call in stored.calls() for name in _values(call)))
    yield ["call", "seed", "stage", *given, *found, "seconds", "message"]
    for number, call in enumerate(stored.calls(), start=1):
        layout, values = inputs[call.inputs].layout, _values(call)
        cells = (
            cell
            for value in layout.of_point(call.x).values()
            for cell in (value if isinstance(value, list) else [value])
        )
        x = dict(zip(layout.headings(), cells, strict=True)) | constants[call.inputs]
        row = [*(x.get(name, "") for name in given), *(values.get(name, "") for name in found)]
        yield [number, call.seed, call.stage, *row, f"{call.seconds:.3g}", call.message]


def _values(call: StoredCall) -> dict[str, float]:
    values = dict(call.derived or {})
    for name, value in (call.responses or {}).items():
        values[name if repr(values.get(name, value)) == repr(value) else f"{name} (response)"] = value
    return values
