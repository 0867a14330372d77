"""The trial runs of a script from which `wavis init` proposes a first study."""

import os
from collections.abc import Callable, Generator, Mapping
from contextlib import AbstractContextManager, closing
from pathlib import Path
from typing import Any, cast

import numpy as np

from wavis_plugins.calls.solver import Solver
from wavis_plugins.calls.workers.pool import WorkerPool, packed
from wavis_plugins.errors import StudyError
from wavis_plugins.host.contracts import Evaluator, offers
from wavis_plugins.host.proposal import Proposal, Proposes, Trial, Trials
from wavis_plugins.opensees.survey.earthquake import Earthquake
from wavis_plugins.study.plugins import registry_with
from wavis_plugins.variables.layout import Layout

# The trial runs are few, and the user is at the machine.
MOST_WORKERS = 4

Progress = Callable[[int, str], AbstractContextManager[Callable[[int], None]]]
"""Opens a progress bar, given the number of calls and their purpose. It yields the function that counts."""


def trials_with(progress: Progress) -> Trials:
    """Return the function by which an evaluator runs its trials in worker processes."""

    def trials(
        evaluator: Evaluator, count: int, doing: str, timeout: float | None = None
    ) -> Generator[Trial, None, None]:
        solver = packed(Solver(evaluator, Layout(["trial"]), {}, False))
        workers = min(os.cpu_count() or 1, MOST_WORKERS, count)
        with (
            closing(WorkerPool(solver, str(Path.cwd()), workers, timeout)) as pool,
            progress(count, doing) as on_calls,
        ):
            for row, outcome in pool.solve(np.arange(count, dtype=float)[:, None]):
                on_calls(1)
                findings = outcome.remarks and outcome.remarks.findings
                yield Trial(cast(int, row), outcome.values, outcome.message, outcome.seconds, findings)

    return trials


def proposed(name: str, options: Mapping[str, Any], seconds: float, progress: Progress) -> Proposal:
    """Let the named evaluator propose a study, with trial runs that take about so many seconds."""
    evaluator = registry_with().create("evaluator", name, options)
    if not offers(evaluator, Proposes):
        raise StudyError(f"the evaluator {name!r} cannot propose a study")
    return evaluator.propose(trials_with(progress), seconds)


def proposed_earthquake(
    options: Mapping[str, Any], seconds: float, progress: Progress, suite: Mapping[str, Any]
) -> Earthquake:
    """Propose a study that shakes an OpenSees script with a suite of records."""
    evaluator = registry_with().create("evaluator", "opensees", options)
    return evaluator.propose_earthquake(trials_with(progress), seconds, suite)
