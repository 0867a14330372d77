"""Variables, from a table as a spreadsheet saves it."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from wavis_plugins.errors import StudyError, located
from wavis_plugins.reading.tables import FAILED, NOTHING, UNIT, read_table
from wavis_plugins.reading.workbooks import Cell
from wavis_plugins.reading.written_numbers import decimal_mark, parsed
from wavis_plugins.variables.by_moments import as_meant
from wavis_plugins.variables.families import marginal_from
from wavis_plugins.variables.headings import (
    COLUMNS,
    PERCENT,
    SPREADS,
    TOTALS,
    columns_of,
    is_a_value,
    key_of,
    percent_columns,
    refuse_unread_columns,
)
from wavis_plugins.variables.joint import MOST_VARIABLES
from wavis_plugins.variables.notes import NOTES
from wavis_plugins.variables.written_keys import (
    DISCRETE,
    LISTS,
    OF_A_FIELD,
    PERCENTAGES,
    TEXTS,
    family_name,
    letters,
    native_keys,
)

ONLY_FOR = {"mode": "triangular", "values": DISCRETE, "probabilities": DISCRETE}
# A bare comma comes last, since it may be a decimal one.
LIST_SEPARATORS = (";", r"\|", r",\s", r"\s+", ",")
BARE_NUMBER = re.compile(r"[-−+(]?[\d.,][\d\s.,'’eE+-]*[%)]?")
PLAIN_NUMBER = re.compile(r"[-−+]?[\d.]*(?:\d[eE][-+]?\d+)?")
# A variable is whole without these, so it would change unseen if a formula for one of them had failed.
OPTIONAL = ("lower", "upper", "shift", "maximum_of", "probabilities", "points", "length", "loc", "scale")


def read_variables(path: Path) -> dict[str, Any]:
    table = read_table(
        path,
        lambda cells: {"name", "dist"} <= set(map(key_of, cells)),
        "the columns name and dist",
        MOST_VARIABLES,
    ).without_comments()
    with located(path):
        columns = columns_of(table.header)
        in_percent = percent_columns(table, columns)
    native = {line: _native_columns(table.header, cells[columns["dist"]]) for line, cells in table.rows}
    read = [*columns.items(), *{pair for own in native.values() for pair in own.items()}]
    headings = [letters(heading).removesuffix("s") for heading in table.header]
    notes = {key: headings.index(key) for key in NOTES if key in headings}
    table.require_sound([i for _, i in read])
    refuse_unread_columns(table, {*notes.values(), *(i for _, i in read)}, "column", COLUMNS)
    mark = decimal_mark(
        (cells[i] for _, cells in table.rows for k, i in read if k not in ("name", *TEXTS, *LISTS)),
        table.usual_mark,
    )
    # A program that writes nan for every empty cell leaves none empty.
    has_gaps = any(not cells[i] for _, cells in table.rows for i in columns.values())
    failed = FAILED if has_gaps else FAILED - {"nan"}
    names = [cells[columns["name"]] for _, cells in table.rows]
    variables: dict[str, Any] = {}
    for name, (line, cells) in zip(names, table.rows, strict=True):
        own = {key: cells[i] for key, i in (columns | native[line]).items() if key != "name"}
        filled = {key: cell for key, cell in own.items() if cell.casefold() not in NOTHING}
        given = {key: cell for key, cell in filled.items() if not _is_a_remark(key, filled)}
        is_total = name.casefold() in TOTALS and "dist" not in given
        is_repeat = all(isinstance(cell, Cell) and cell.is_repeat for cell in [name, *given.values()])
        if (not given and not name.isidentifier()) or is_total or is_repeat or cells == table.header:
            continue  # a note, a sum, the rest of a merged row, or the header again
        with located(f"{path}, line {line}, {name}" if name else f"{path}, line {line}"):
            if not name or name in variables:
                raise StudyError("the variable is given twice" if name else "the name is missing")
            for key, cell in own.items():
                if key in OPTIONAL and cell.casefold() in failed:
                    raise StudyError(f"{key} is {cell}. Give its value, or leave the cell empty for none")
                if key in filled.keys() - {*given, "column"} and is_a_value(cell):
                    raise StudyError(
                        f"its {key}, {cell}, does not go with the rest of the row. Empty the cell, or if "
                        f'the column holds only remarks, head it "# {key}"'
                    )
            own_notes = {key: str(cells[i]) for key, i in notes.items() if cells[i]}
            keys = _parsed_row(given, in_percent, own_notes.get("unit", ""), mark) | own_notes
            variables[str(name)] = marginal_from(keys, name=name, folder=path.parent, others=names)
    return variables


def _parsed_row(
    cells: dict[str, str], in_percent: Collection[str], unit: str, mark: str | None
) -> dict[str, Any]:
    """Turn a row's cells into the keys of a variable. A spread in percent of the mean becomes its c.o.v."""
    with_sign = {key for key, cell in cells.items() if isinstance(cell, Cell) and cell.has_percent_as_unit}
    # A sign that the spread shares with the mean is the variable's own unit.
    shares = with_sign - {"mean", *SPREADS} if "mean" in with_sign else with_sign
    given: dict[str, Any] = {}
    for key, cell in cells.items():
        is_percentage = key in in_percent or (key in shares and key in (*PERCENTAGES, *SPREADS))
        if is_percentage or key in with_sign:
            cell = cell.removesuffix("%") + ("%" if is_percentage else "")
        with located(key):
            number = partial(
                parsed, mark=mark, percent=is_percentage or key in (*PERCENTAGES, "probabilities")
            )
            value: Any = str(cell)
            if key not in TEXTS:
                value = _list_in(cell, key, number) if key in LISTS else number(cell)
        if is_percentage and key in SPREADS:
            if PERCENT.fullmatch(unit):
                raise StudyError(
                    f"its unit is %, so {key} may be in that unit or in percent of the mean. Head the column "
                    f'"{key}" for the first, or "cov (%)" for the second'
                )
            if "cov" in cells:
                raise StudyError(f"{key} is in percent of the mean, which is what cov is. Leave one out")
            key = "cov"
        given[key] = as_meant(value) if key == "cov" and cell.endswith("%") else value
    return given


def _list_in(cell: str, key: str, number: Callable[[str], float]) -> Any:
    """One cell's values, apart by the first of `LIST_SEPARATORS` that it has. A lone `points` is a count."""
    cell = cell.removeprefix("[").removesuffix("]") if cell.startswith("[") else cell
    has_words = key == "values" and not all(map(PLAIN_NUMBER.fullmatch, re.split(r"[\s,;|]+", cell)))
    separators = (";", r"\|", ",", r"\s+") if has_words else LIST_SEPARATORS
    separator = next((each for each in separators if re.search(each, cell)), ";")
    items = [item.strip().strip("\"'") for item in re.split(separator, cell) if item.strip()]
    if separator == "," and not has_words and len(items) == 2:
        raise StudyError(f"{cell!r} may be one number or two. Put a semicolon between values")
    if has_words:
        return items
    numbers = [int(item) if item.isascii() and item.isdigit() else number(item) for item in items]
    return numbers[0] if key == "points" and len(numbers) == 1 else numbers


def _family(written: str) -> str:
    """Empty for a mistake, which is reported with its row."""
    try:
        return family_name(written)
    except StudyError:
        return ""


def _native_columns(header: list[str], dist: str) -> dict[str, int]:
    """Those that are headed with SciPy's names for this distribution's parameters."""
    headings = [UNIT.sub("", heading).strip().casefold() for heading in header]
    with suppress(StudyError):
        keys = native_keys(_family(dist))
        return {key: headings.index(key.casefold()) for key in keys if key.casefold() in headings}
    return {}


def _is_a_remark(key: str, given: dict[str, str]) -> bool:
    """Tables also keep notes under such headings: a failure mode, or where the data came from."""
    if key in ONLY_FOR:
        return _family(given.get("dist", "")) != ONLY_FOR[key]
    if key == "median":
        is_located = given.keys() & {"mean", "data"} or given.keys() >= {"characteristic", "fractile"}
        return _family(given.get("dist", "")) != "lognormal" or bool(is_located)
    if key in OF_A_FIELD:
        return not given.get("points", "").lstrip("[-−+.")[:1].isdigit()
    if key == "column":
        return "data" not in given or _is_a_remark("data", given)
    if key == "data":
        return (
            "dist" not in given or bool(given.keys() & {"mean", "mu"}) or _family(given["dist"]) == "uniform"
        )
    return key in ("characteristic", "fractile") and not BARE_NUMBER.fullmatch(given[key])
