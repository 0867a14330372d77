"""The benchmark's tables, from the runs of each row."""

from collections.abc import Sequence

import numpy as np

from benchmarks.hard.rows import EVERY_PROBLEM, Row
from benchmarks.hard.runs import Run
from benchmarks.pages import markdown

HEADER = ["row", "variables", "seeds", "calls", "RMSE", "bias", "highest", "covers", "misled", "own s", "MB"]
PEER_HEADER = ["best of OpenTURNS", "RMSE", "covers", "calls"]
# A run misleads if it is off by this factor, misses with its interval, and gives no warning.
MISLEADING_FACTOR = 3


def _errors(runs: Sequence[Run], reference: float) -> np.ndarray:
    return np.array([run.pf / reference - 1 for run in runs])


def _rmse(runs: Sequence[Run], reference: float) -> float:
    return float(np.sqrt(np.mean(_errors(runs, reference) ** 2)))


def _covered(runs: Sequence[Run], reference: float) -> np.ndarray:
    return np.array([run.low <= reference <= run.high for run in runs])


def _calls(runs: Sequence[Run]) -> str:
    return f"{np.mean([run.calls for run in runs]):.0f}"


def own_cells(row: Row, runs: Sequence[Run]) -> list[str]:
    problem = EVERY_PROBLEM[row.problem]
    errors, covered = _errors(runs, problem.pf), _covered(runs, problem.pf)
    is_far = (errors + 1 > MISLEADING_FACTOR) | (errors + 1 < 1 / MISLEADING_FACTOR)
    return [
        row.name,
        str(len(problem.variables)),
        str(len(runs)),
        _calls(runs),
        f"{_rmse(runs, problem.pf):.1%}",
        f"{errors.mean():+.1%}",
        f"{1 + errors.max():.2f}",
        f"{covered.mean():.0%}",
        str(np.sum(is_far & ~covered & [not run.warned for run in runs])),
        f"{np.median([run.seconds for run in runs]):.1f}",
        f"{max(run.megabytes for run in runs):.0f}",
    ]


def peer_cells(row: Row, methods: dict[str, list[Run]]) -> list[str]:
    """A method's runs with no answer are left out, unless they are the most."""
    reference = EVERY_PROBLEM[row.problem].pf
    answered = {method: [run for run in runs if run.pf > 0] for method, runs in methods.items()}
    answered = {method: runs for method, runs in answered.items() if 2 * len(runs) >= len(methods[method])}
    if not answered:
        return ["no answer" if methods else "not run", "", "", ""]
    method, runs = min(answered.items(), key=lambda item: _rmse(item[1], reference))
    return [method, f"{_rmse(runs, reference):.1%}", f"{_covered(runs, reference).mean():.0%}", _calls(runs)]


def table(results: Sequence[tuple[Row, list[Run], dict[str, list[Run]]]]) -> str:
    lines = [
        (own_cells(row, runs) if runs else [row.name, "not run", *[""] * (len(HEADER) - 2)])
        + peer_cells(row, peers)
        for row, runs, peers in results
    ]
    covered = [
        _covered(runs, EVERY_PROBLEM[row.problem].pf)
        for row, runs, _ in results
        if runs and row.form != "subset"
    ]
    if len(covered) > 1:
        overall = {"row": "**all, by default**", "covers": f"**{np.concatenate(covered).mean():.1%}**"}
        lines.append([overall.get(title, "") for title in HEADER] + [""] * len(PEER_HEADER))
    return markdown(HEADER + PEER_HEADER, lines)
