"""Running a script, to see what it offers a first study."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

import numpy as np

from wavis_plugins.builtin.opensees.survey import Survey, survey
from wavis_plugins.calls.solver import Solver
from wavis_plugins.calls.workers.pool import WorkerPool, packed
from wavis_plugins.errors import ModelError
from wavis_plugins.host.contracts import Evaluator


def surveyed(script: Path) -> Survey:
    def solve(evaluator: Evaluator, names: list[str]) -> Mapping[str, float]:
        with closing(
            WorkerPool(packed(Solver(evaluator, names, {}, False)), str(Path.cwd()), 1, None)
        ) as pool:
            [(_, outcome)] = pool.solve(np.zeros((1, len(names))))
        if outcome.values is None:
            raise ModelError(f"{script} does not run: {outcome.message}")
        return outcome.values

    return survey(script, solve)
