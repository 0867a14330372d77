"""Variables and their correlation, from tables as spreadsheets save them."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from wavis_plugins.errors import StudyError, located, unknown
from wavis_plugins.reading.tables import read_table
from wavis_plugins.reading.written_numbers import decimal_mark, parsed
from wavis_plugins.variables.families import KEY_ALIASES, canonical, letters, marginal_from
from wavis_plugins.variables.joint import MOST_VARIABLES

COLUMNS = {
    "name": ("variable", "variablename", "var", "symbol", "parameter", "randomvariable"),
    **KEY_ALIASES,
}
NOTHING = {"", "-", "–", "—", "n/a", "na", "#n/a", "nan", "none", "null"}
TOTALS = {"total", "totals", "sum"}
UNIT = re.compile(r"\(.*\)|\[.*\]")
# The two halves of a full matrix may differ by so much rounding.
ROUNDING = 1e-9


def read_variables(path: Path) -> dict[str, Any]:
    table = read_table(
        path,
        lambda cells: {"name", "dist"} <= set(map(_column, cells)),
        "the columns name and dist",
        MOST_VARIABLES,
    )
    with located(path):
        columns = _columns(table.header)
    mark = decimal_mark(
        (cells[i] for _, cells in table.rows for k, i in columns.items() if k not in ("name", "dist")),
        table.usual_mark,
    )
    variables: dict[str, Any] = {}
    for line, cells in table.rows:
        name = cells[columns["name"]]
        given: dict[str, Any] = {
            k: cells[i] for k, i in columns.items() if k != "name" and cells[i].casefold() not in NOTHING
        }
        is_total = name.casefold() in TOTALS and "dist" not in given
        if (not given and not name.isidentifier()) or is_total or cells == table.header:
            continue  # a note, a sum, or the header again
        with located(f"{path}, line {line}, {name}" if name else f"{path}, line {line}"):
            if not name or name in variables:
                raise StudyError("the variable is given twice" if name else "the name is missing")
            for key in (key for key in list(given) if key != "dist"):
                in_percent = (
                    key == "cov" and "%" in table.header[columns[key]] and not given[key].endswith("%")
                )
                with located(key):
                    given[key] = parsed(given[key] + "%" * in_percent, mark, percent=key == "cov")
            variables[name] = marginal_from(given)
    return variables


def read_correlation(path: Path, names: Collection[str]) -> dict[tuple[str, str], float]:
    """A labelled matrix, full or one triangle. `names` are the variables that the study gives, if any."""
    folded = {name.casefold(): name for name in names}

    def spelt(label: str) -> str:
        """Letter case counts only where it tells two variables apart."""
        return folded.get(label.casefold(), label) if len(folded) == len(names) else label

    def is_header(cells: list[str]) -> bool:
        labels = [spelt(cell) for cell in cells if cell]
        return len(labels) > 1 and (not names or any(label in names for label in labels))

    table = read_table(path, is_header, "the variables' names, above a column of them", MOST_VARIABLES)
    header = [spelt(label) for label in table.header]
    # The rows' labels are in the column that repeats the most of the header.
    matches = [
        sum(bool(cells[i]) and spelt(cells[i]) in header for _, cells in table.rows)
        for i in range(len(header))
    ]
    first = matches.index(max(matches))
    if not matches[first]:
        raise StudyError(f"{path}: no row has the name of a column. Label both with the variables' names")
    row_labels = {spelt(cells[first]) for _, cells in table.rows}
    labelled = [
        i
        for i, label in enumerate(header)
        if i != first and label and (label in names or label in row_labels)
    ]
    pairs: dict[tuple[str, str], float] = {}
    for line, cells in table.rows:
        if cells[first].casefold() in TOTALS and spelt(cells[first]) not in [*names, *header]:
            continue
        for column in (i for i in labelled if cells[i].casefold() not in NOTHING):
            pair = spelt(cells[first]), header[column]
            with located(f"{path}, line {line}, column {pair[1]}"):
                for name in (name for name in pair if names and name not in names):
                    raise StudyError(unknown("variable", name, names))
                # A correlation is never in the thousands.
                value = parsed(cells[column], "," if "," in cells[column] else ".", percent=True)
                earlier = pairs.get(pair, pairs.get(pair[::-1], 1.0 if pair[0] == pair[1] else value))
                if abs(earlier - value) > ROUNDING:
                    raise StudyError(
                        f"{value:g} should be {earlier:g}, as the diagonal is 1 and the matrix symmetric. "
                        "Leave an unused triangle empty"
                    )
                pairs[pair] = earlier
    return {pair: value for pair, value in pairs.items() if pair[0] != pair[1] and value}


def _column(heading: str) -> str | None:
    return canonical(UNIT.sub("", heading), COLUMNS)


def _columns(header: list[str]) -> dict[str, int]:
    columns = {}
    for key in COLUMNS:
        found = [i for i, heading in enumerate(header) if _column(heading) == key]
        found = [i for i in found if letters(header[i]) == key] or found
        if len(found) > 1:
            raise StudyError(
                f"both {header[found[0]]!r} and {header[found[1]]!r} could be the column {key}. Rename one"
            )
        if found:
            columns[key] = found[0]
    return columns
