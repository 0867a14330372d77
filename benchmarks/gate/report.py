"""The gate's table and its verdict."""

from collections.abc import Collection, Mapping, Sequence

from benchmarks.gate.verdict import Comparison, Count, Growth, Pair, by_row

HEADER = ["", "runs", "error", "stated c.o.v.", "covers, %", "far off", "unusable", "calls", "rounds", "time"]
# The table names this many of the rows that changed most.
NAMED_ROWS = 6


def _growth(growth: Growth) -> str:
    return f"{growth.factor:.2f} ± {growth.factor * growth.standard_error:.2f}"


def _count(count: Count) -> str:
    return f"{count.stored} → {count.new}"


def _cells(name: str, found: Comparison) -> list[str]:
    stored, new = (100 * (1 - misses / found.runs) for misses in (found.misses.stored, found.misses.new))
    return [
        name,
        str(found.runs),
        _growth(found.error),
        _growth(found.stated_cov),
        f"{stored:.1f} → {new:.1f}",
        _count(found.far_off),
        _count(found.unusable),
        *(f"{growth.factor:.2f}" for growth in (found.calls, found.rounds, found.seconds)),
    ]


def _aligned(lines: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]


def _change(row: Comparison) -> float:
    """Rank a row by its error, both seen and stated, and by its calls: an error falls as 1 / √calls."""
    return row.error.factor * row.stated_cov.factor * row.calls.factor


def report(pairs: Sequence[Pair], families: Mapping[str, Collection[str]]) -> tuple[str, bool]:
    """Give the text to print, and whether the runs are worse overall or in any family."""
    groups = {"all": Comparison(pairs)}
    for family, names in families.items():
        if own := [pair for pair in pairs if pair.new.row in names]:
            groups[family] = Comparison(own)
    rows = {name: Comparison(own) for name, own in by_row(pairs).items()}
    grown = sorted(rows, key=lambda name: -_change(rows[name]))[:NAMED_ROWS]
    faulty = [
        name
        for name, row in rows.items()
        if name not in grown
        and (row.far_off.new > row.far_off.stored or row.unusable.new > row.unusable.stored)
    ]
    lines = _aligned(
        [
            HEADER,
            *(_cells(name, group) for name, group in groups.items()),
            *(_cells(name, rows[name]) for name in [*grown, *faulty]),
        ]
    )
    lines.insert(1 + len(groups), "\nThe rows that grew most, and those with more runs far off or unusable:")
    alarms = [f"{name} ({', '.join(group.worse())})" for name, group in groups.items() if group.worse()]
    verdict = f"WORSE: {'; '.join(alarms)}." if alarms else "No worse than the stored figures."
    return "\n".join(["Each factor is the new figure over the stored one.", *lines, "", verdict]), bool(
        alarms
    )
