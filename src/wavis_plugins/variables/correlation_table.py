"""A correlation matrix, from a table as a spreadsheet saves it."""

import math
import re
from collections.abc import Collection
from pathlib import Path

from wavis_plugins.errors import StudyError, listed, located, unknown
from wavis_plugins.reading.tables import FAILED, MOST_TITLE_ROWS, NOTHING, Table, read_table
from wavis_plugins.reading.workbooks import Cell, Rows
from wavis_plugins.reading.written_numbers import parsed
from wavis_plugins.variables.headings import (
    TOTALS,
    refuse_unread_columns,
)
from wavis_plugins.variables.joint import MOST_VARIABLES

# The words by which a table says what kind its correlations are.
KINDS = {
    "spearman": re.compile(r"spearman|(?<![a-z])ranks?(?![a-z])|rangkorr|srcc|(rho|ρ)_s\b", re.IGNORECASE),
    "kendall": re.compile(r"kendall|(?<![a-z])tau(?![a-z])|τ", re.IGNORECASE),
    "pearson": re.compile(r"pearson", re.IGNORECASE),
}
# Unlike an empty cell or a dash, these say that a correlation is not known.
NOT_KNOWN = {*FAILED, "n/a", "na", "null"}
# The two halves of a full matrix may differ by so much rounding.
ROUNDING = 1e-9


def read_correlation(
    path: Path, names: Collection[str], kind: str | None = None
) -> dict[tuple[str, str], float]:
    """Read a labelled matrix, full or one triangle.

    `names` are the variables that the study gives, if any, and `kind` is its `correlation_kind`.
    """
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
    whole = read_table(path, is_header, wanted, MOST_VARIABLES, is_a_matrix)
    table = whole.without_comments()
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
    table.require_sound([first, *labelled])
    refuse_unread_columns(table, {first, *labelled}, "variable", names or sorted(row_labels))
    pairs: dict[tuple[str, str], float] = {}
    failed: list[tuple[str, str]] = []
    for line, cells in table.rows:
        if cells[first].casefold() in TOTALS and spelt(cells[first]) not in [*names, *header]:
            continue
        failed += [(spelt(cells[first]), header[i]) for i in labelled if cells[i].casefold() in NOT_KNOWN]
        for column in (i for i in labelled if cells[i].casefold() not in NOTHING):
            pair = spelt(cells[first]), header[column]
            with located(f"{path}, line {line}, column {pair[1]}"):
                for name in pair:
                    if names and name not in names:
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
    for one, other in failed:
        if one != other and not {(one, other), (other, one)} & pairs.keys():
            raise StudyError(
                f"{path}: there is no number for {one} and {other}. Give their correlation, or write 0 if "
                "they are independent"
            )
    pairs = {pair: value for pair, value in pairs.items() if pair[0] != pair[1] and value}
    with located(path):
        _require_same_kind(whole, set(header) - {header[first]}, kind, pairs)
    return pairs


def _require_same_kind(
    table: Table, names: Collection[str], kind: str | None, pairs: dict[tuple[str, str], float]
) -> None:
    """Refuse a table whose title, notes, sheet or file name speaks of another kind than the study's."""
    cells = [*table.titles, *table.header, *(cell for _, row in table.rows for cell in row)]
    sheets = {cell.sheet for cell in table.header if isinstance(cell, Cell)}
    words = " ".join([table.path.name, *sheets, *(cell for cell in cells if cell not in names)])
    said = {each: found[0] for each, pattern in KINDS.items() if (found := pattern.search(words))}
    if not pairs or not said or (kind in said and "kendall" not in said):
        return
    other_way = "If the values are of another kind, take that word out"
    if "kendall" in said:
        # Greiner's relation for a Gaussian copula, r = sin(π·τ/2).
        lines = (f"{a}.{b} = {math.sin(math.pi * tau / 2):.4f}" for (a, b), tau in pairs.items())
        raise StudyError(
            f'it speaks of {said["kendall"]!r}. For Kendall\'s τ, write correlation_kind = "copula" under '
            f"[method], and in place of this table sin(π·τ/2) under [correlation]: "
            f"{listed(lines)}. {other_way}"
        )
    if "spearman" in said or kind:
        spoken = next(iter(said))
        raise StudyError(
            f'it speaks of {said[spoken]!r}, but would be read as "{kind or "pearson"}". Write '
            f'correlation_kind = "{spoken}" under [method]. {other_way}'
        )
