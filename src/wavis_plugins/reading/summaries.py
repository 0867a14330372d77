"""Telling test results from the rows that sum them up, whatever language those are labelled in."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wavis_plugins.host.contracts import Array

SUMMARY = re.compile(
    r"(totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?|count|sd|st(andar)?d\.? ?(dev\w*)?|stdev"
    r"|c\.?o\.?v|variance)\W*",
    re.IGNORECASE,
)
# It takes so many results to show what one looks like.
FEWEST_ALIKE = 3
# The rows at the end that are compared with the statistics of all before them.
MOST_IN_A_SUMMARY = 12
# In standard deviations. A count or a spread lies further than this from the results.
FAR = 5


class Row(NamedTuple):
    value: float
    resolution: float
    """One unit of its last written digit."""
    labels: Sequence[str]
    """Its other cells."""
    follows_a_gap: bool


def summing_up(rows: Sequence[Row]) -> set[int]:
    """The positions of the rows that are no results."""
    found: set[int] = set()
    results: list[Row] = []
    # For each other column that every result so far fills, the kinds of their cells.
    kinds: dict[int, set[str]] = {column: set() for column in range(len(rows[0].labels))} if rows else {}
    for position, row in enumerate(rows):
        is_summary = any(map(SUMMARY.fullmatch, row.labels))
        if not is_summary and len(results) >= FEWEST_ALIKE:
            label = next((column for column in kinds if row.labels[column]), None)
            is_unlike = label == min(kinds, default=-1) and _kind(row.labels[label]) not in kinds[label]
            is_set_apart = row.follows_a_gap or position - 1 in found or (bool(kinds) and label is None)
            is_summary = is_unlike and _is_alone(rows, position, label or 0)
            if not is_summary and len(rows) - position <= MOST_IN_A_SUMMARY:
                is_summary = _is_a_statistic(rows[position:], results, is_set_apart, position - 1 in found)
        if is_summary:
            found.add(position)
        else:
            results.append(row)
            kinds = {c: known | {_kind(row.labels[c])} for c, known in kinds.items() if row.labels[c]}
    return found


def _kind(label: str) -> str:
    if any(map(str.isdigit, label)):
        return "numbered"
    return "letter" if len(label) == 1 and label.isupper() else "word"


def _is_alone(rows: Sequence[Row], position: int, column: int) -> bool:
    """A long run of rows that look alike is another series of results, as AA follows Z."""
    run = rows[position : position + MOST_IN_A_SUMMARY + 1]
    labels = [row.labels[column] for row in run]
    is_a_series = len(run) > MOST_IN_A_SUMMARY and len(set(map(_kind, labels))) == 1
    return not is_a_series and (rows[position - 1].labels[column], labels[0]) != ("Z", "AA")


def _is_a_statistic(rest: Sequence[Row], results: Sequence[Row], is_set_apart: bool, continues: bool) -> bool:
    """Of the first of the rest. A result is often the mean by chance, so that takes a second sign."""
    values, row = np.array([each.value for each in results]), rest[0]
    mean, spreads = values.mean(), np.array([values.std(ddof=1), values.std()])
    outside = np.concatenate([spreads, spreads**2, np.outer(spreads / (abs(mean) or 1), [1, 100]).ravel()])
    outside = np.append(outside, [len(values), values.sum()])
    inside = np.array([mean, values.min(), values.max(), np.median(values)])

    def is_among(each: Row, statistics: Array) -> bool:
        return bool((np.abs(statistics - each.value) <= 0.51 * each.resolution).any())

    def is_plain(each: Row) -> bool:
        is_finer = each.resolution < min(result.resolution for result in results)
        is_far = abs(each.value - mean) > FAR * spreads[0]
        return (is_far and is_among(each, outside)) or (is_finer and is_among(each, np.append(outside, mean)))

    if continues or is_plain(row):
        return is_among(row, np.append(inside, outside)) or any(map(is_plain, rest)) or len(rest) == 1
    if not is_among(row, inside if is_set_apart else inside[:1]):
        return False
    others = [is_among(each, np.append(inside, outside)) for each in rest[1:]]
    if is_set_apart:
        return (all(others) and (is_among(row, inside[:1]) or len(rest) > 1)) or any(map(is_plain, rest[1:]))
    return len(rest) > 1 and is_among(rest[1], outside) and (is_plain(rest[1]) or all(others))
