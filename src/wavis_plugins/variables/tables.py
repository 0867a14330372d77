"""Variables and their correlation, from tables as spreadsheets save them."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from wavis_plugins.errors import StudyError, listed, located, unknown
from wavis_plugins.host.notices import notify
from wavis_plugins.reading.tables import FAILED, MOST_TITLE_ROWS, NOTHING, UNIT, Table, read_table
from wavis_plugins.reading.workbooks import Rows
from wavis_plugins.reading.written_numbers import decimal_mark, is_number
from wavis_plugins.variables.families import marginal_from
from wavis_plugins.variables.joint import MOST_VARIABLES
from wavis_plugins.variables.notes import NOTES
from wavis_plugins.variables.truncated_normal import TruncatedNormal
from wavis_plugins.variables.written_keys import (
    DISCRETE,
    KEY_ALIASES,
    LISTS,
    OF_A_FIELD,
    PERCENTAGES,
    TEXTS,
    canonical,
    family_name,
    letters,
    native_keys,
)

COLUMNS = {
    "name": ("variable", "variablename", "var", "symbol", "parameter", "randomvariable"),
    **KEY_ALIASES,
}
IN_THE_MODELS_UNITS = (
    "mean",
    "median",
    "std",
    "lower",
    "upper",
    "mu",
    "sigma",
    "mode",
    "shift",
    "characteristic",
)
ONLY_FOR = {"mode": "triangular", "values": DISCRETE, "probabilities": DISCRETE}
# A bare comma comes last, since it may be a decimal one.
LIST_SEPARATORS = (";", r"\|", r",\s", r"\s+", ",")
BARE_NUMBER = re.compile(r"[-−+(]?[\d.,][\d\s.,'’eE+-]*[%)]?")
PLAIN_NUMBER = re.compile(r"[-−+]?[\d.]*(?:\d[eE][-+]?\d+)?")
TOTALS = {"total", "totals", "sum"}
# In a heading, these change what the numbers below mean.
RESCALED = re.compile(r"%|\b(ln|log|percent)|10|\de\d", re.IGNORECASE)
BY_RANK = re.compile(r"spearman|kendall|\brank", re.IGNORECASE)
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
    native = {line: _native_columns(table.header, cells[columns["dist"]]) for line, cells in table.rows}
    read = [*columns.items(), *{pair for own in native.values() for pair in own.items()}]
    headings = [letters(heading).removesuffix("s") for heading in table.header]
    notes = {key: headings.index(key) for key in NOTES if key in headings}
    table.leave_out_columns({*notes.values(), *(i for _, i in read)}, listed(COLUMNS))
    _notify_of_units(table, columns)
    mark = decimal_mark(
        (cells[i] for _, cells in table.rows for k, i in read if k not in ("name", *TEXTS, *LISTS)),
        table.usual_mark,
    )
    variables: dict[str, Any] = {}
    for line, cells in table.rows:
        name = cells[columns["name"]]
        given: dict[str, Any] = {
            k: cells[i]
            for k, i in (columns | native[line]).items()
            if k != "name" and cells[i].casefold() not in NOTHING
        }
        place = f"{path}, line {line}, {name}" if name else f"{path}, line {line}"
        remarks = {key: cell for key, cell in given.items() if _is_a_remark(key, given)}
        given = {key: cell for key, cell in given.items() if key not in remarks}
        is_total = name.casefold() in TOTALS and "dist" not in given
        if (not given and not name.isidentifier()) or is_total or cells == table.header:
            if is_total:
                table.leave_out_row(line, cells)
            continue  # a note, a sum, or the header again
        for key, cell in remarks.items():
            if is_number(cell) or cell.casefold().endswith((".csv", ".xlsx")):
                notify(f"{place}: its {key}, {cell}, does not go with the rest of the row, and was left out.")
        with located(place):
            if not name or name in variables:
                raise StudyError("the variable is given twice" if name else "the name is missing")
            for key in given.keys() & PERCENTAGES:
                if "%" in table.header[columns[key]]:
                    given[key] = given[key].removesuffix("%") + "%"
            in_percent = given.get("cov", "").endswith("%")
            for key in (key for key in list(given) if key not in TEXTS):
                with located(key):
                    read_cell = partial(
                        table.number, line, mark=mark, percent=key in (*PERCENTAGES, "probabilities")
                    )
                    given[key] = (
                        _list_in(given[key], key, read_cell) if key in LISTS else read_cell(given[key])
                    )
            given |= {key: cells[i] for key, i in notes.items() if cells[i]}
            variables[name] = marginal_from(
                given, place, name=name, folder=path.parent, in_percent=in_percent
            )
        if isinstance(variables[name], TruncatedNormal):
            for key in ("lower", "upper"):
                if key in columns and cells[columns[key]].casefold() in FAILED:
                    notify(f"{place}: {cells[columns[key]]!r} was read as no {key} bound. Leave it empty.")
    return variables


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
    if key == "data":
        return (
            "dist" not in given or bool(given.keys() & {"mean", "mu"}) or _family(given["dist"]) == "uniform"
        )
    return key in ("characteristic", "fractile") and not BARE_NUMBER.fullmatch(given[key])


def _notify_of_units(table: Table, columns: dict[str, int]) -> None:
    """No unit is converted, which is right only if all the columns have the same."""
    headings = [table.header[i] for key, i in columns.items() if key in IN_THE_MODELS_UNITS]
    units = {"".join(found[1:-1] for found in UNIT.findall(h)).strip() or "%" * ("%" in h) for h in headings}
    if len(units - {""}) > 1 or any(RESCALED.search(unit) for unit in units if len(units) > 1 or unit != "%"):
        notify(
            f"{table.path}: the numbers under {listed(map(repr, headings))} were read as they stand, and "
            "nothing in those headings was applied. Give them all in the model's own units."
        )


def read_correlation(path: Path, names: Collection[str]) -> dict[tuple[str, str], float]:
    """A labelled matrix, full or one triangle. `names` are the variables that the study gives, if any."""
    folded = {name.casefold(): name for name in names}

    def spelt(label: str) -> str:
        """Letter case counts only where it tells two variables apart."""
        return folded.get(label.casefold(), label) if len(folded) == len(names) else label

    def is_header(cells: list[str]) -> bool:
        labels = [spelt(cell) for cell in cells if cell]
        return len(labels) > 1 and (not names or any(label in names for label in labels))

    def is_a_matrix(rows: Rows) -> bool:
        """Some row has two labels that both begin a row."""
        starts = {spelt(next(filter(None, cells))) for _, cells in rows}
        return any(len(starts.intersection(map(spelt, cells))) > 1 for _, cells in rows[:MOST_TITLE_ROWS])

    wanted = "the variables' names, above a column of them"
    table = read_table(path, is_header, wanted, MOST_VARIABLES, is_a_matrix)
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
    table.leave_out_columns({first, *labelled}, "those named after a variable")
    if by_rank := BY_RANK.search(" ".join([*table.titles, table.header[first]])):
        notify(
            f"{path} speaks of {by_rank[0]!r}, but a table does not set the kind of its correlation. "
            "method.correlation_kind does, and is Pearson's by default."
        )
    pairs: dict[tuple[str, str], float] = {}
    failed: list[tuple[str, str]] = []
    for line, cells in table.rows:
        if cells[first].casefold() in TOTALS and spelt(cells[first]) not in [*names, *header]:
            continue
        failed += [(spelt(cells[first]), header[i]) for i in labelled if cells[i].casefold() in FAILED]
        for column in (i for i in labelled if cells[i].casefold() not in NOTHING):
            pair = spelt(cells[first]), header[column]
            with located(f"{path}, line {line}, column {pair[1]}"):
                for name in (name for name in pair if names and name not in names):
                    raise StudyError(unknown("variable", name, names))
                # A correlation is never in the thousands.
                value = table.number(line, cells[column], "," if "," in cells[column] else ".", percent=True)
                earlier = pairs.get(pair, pairs.get(pair[::-1], 1.0 if pair[0] == pair[1] else value))
                if abs(earlier - value) > ROUNDING:
                    raise StudyError(
                        f"{value:g} should be {earlier:g}, as the diagonal is 1 and the matrix symmetric. "
                        "Leave an unused triangle empty"
                    )
                pairs[pair] = earlier
    if gaps := {" and ".join(sorted(p)) for p in failed if p[0] != p[1] and not {p, p[::-1]} & pairs.keys()}:
        notify(
            f"{path}: there is no number for {listed(sorted(gaps))}, so 0 was taken. "
            "If that is right, write 0."
        )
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
