"""A hazard curve from a file, as a spreadsheet saves it."""

import re
from pathlib import Path

from wavis_plugins.errors import StudyError, listed, located
from wavis_plugins.host.notices import notify
from wavis_plugins.reading.data_files import is_comment, table_with_numbers
from wavis_plugins.reading.tables import NOTHING, Table, is_counter
from wavis_plugins.reading.written_numbers import decimal_mark, is_number

RATE = re.compile(r"rate|freq|lambda|λ|\b(mafe?|afe)\b|per year|1 ?/ ?y", re.IGNORECASE)
RETURN_PERIOD = re.compile(r"return|\b(rp|t_?r|mri)\b", re.IGNORECASE)
PROBABILITY = re.compile(r"prob|\bpoe\b|\d\d[ _-]?y", re.IGNORECASE)


def read_hazard(path: Path) -> list[tuple[float, float]]:
    """Pairs of an intensity and its yearly rate. Headings tell the columns apart, and else their order."""
    table = table_with_numbers(path, "rate", has_pairs=True)
    intensity, rate, is_period = _columns(table)
    mark = decimal_mark((cell for _, cells in table.rows for cell in cells), table.usual_mark)
    last = max(line for line, cells in table.rows if is_number(cells[rate]))
    pairs = []
    for line, cells in table.rows:
        given = cells[intensity], cells[rate]
        is_remark = is_comment(cells) or (line > last and not any(map(is_number, given)))
        if is_remark or cells == table.header or all(cell.casefold() in NOTHING for cell in given):
            table.leave_out_row(line, cells)
            continue
        with located(f"{path}, line {line}"):
            first, second = (table.number(line, cell, mark) for cell in given)
            if is_period and second <= 0:
                raise StudyError(f"a return period should be above 0, not {second:g}")
        pairs.append((first, 1 / second if is_period else second))
    return pairs


def _columns(table: Table) -> tuple[int, int, bool]:
    """Those of the intensity and the rate, and whether that is given as a return period."""
    numbers = {i: [row[i] for _, row in table.rows if is_number(row[i])] for i in range(len(table.header))}
    filled = [column for column, found in numbers.items() if found]
    if len(filled) > 2 and is_counter(numbers[filled[0]]):
        del filled[0]
    rates, periods, chances = (
        [column for column in filled if kind.search(table.header[column])]
        for kind in (RATE, RETURN_PERIOD, PROBABILITY)
    )
    if chances and not rates and not periods:
        heading = table.header[chances[0]]
        if not re.search(r"annual|yearly", heading, re.IGNORECASE):
            raise StudyError(
                f"{table.path}: the column {heading!r} holds probabilities, and yearly rates are needed. "
                "For a probability p in t years, give −ln(1 − p) / t under the heading rate"
            )
        notify(f"{table.path}: the column {heading!r} was read as yearly rates, as holds for small ones.")
    chosen = rates or periods or chances or filled[-1:]
    others = [column for column in filled if column not in [*rates, *periods, *chances, *chosen]]
    if len(chosen) != 1 or len(others) != 1:
        raise StudyError(
            f"{table.path} should have one column of intensities and one of yearly rates, but has numbers in "
            f"{listed(repr(table.header[column] or column + 1) for column in filled)}"
        )
    return others[0], chosen[0], chosen == periods and not rates
