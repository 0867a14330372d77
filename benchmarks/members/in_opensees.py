"""The studies of two OpenSees scripts, run from their study files."""

import contextlib
import math
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

from scipy import special

import wavis_plugins as wavis
from benchmarks.members import figures
from benchmarks.members.plan import Plan
from benchmarks.members.runs import Run
from benchmarks.pages import markdown
from wavis_plugins.calls.workers.pool import WorkerPool
from wavis_plugins.cli.study_file import read_study_file

FOLDER = Path(__file__).with_name("opensees")
# Each study's pf and its c.o.v., from `python -m benchmarks.members.references NAME`.
# Only the verdict and the cost of clearly-safe are measured. Its β is about 5.4.
REFERENCES = {
    "column": (1.029e-5, 0.0016),
    "what-if": (5.705e-5, 0.0013),
    "limit-load": (7.55e-5, 0.064),
}
# The options that are tried on each study, beside those of its file.
OPTIONS: dict[str, Sequence[dict[str, Any]]] = {
    "column": [{"budget": 24}],
    "what-if": [{}],
    "limit-load": [{"budget": 48}],
    "clearly-safe": [{}],
}
# The what-if is also run on the journal of each of these studies, with these options.
FirstStudy = tuple[str, dict[str, Any]]
FIRST_STUDIES: dict[str, list[FirstStudy]] = {"what-if": [("column", {}), ("column", {"budget": 24})]}


def arguments_of(name: str) -> dict[str, Any]:
    """Give the arguments of `run` in a study file. Its paths are relative to `FOLDER`."""
    return read_study_file(FOLDER / f"{name}.toml").arguments


def run_study(name: str, seed: int, options: dict[str, Any], first_study: FirstStudy | None = None) -> Run:
    """Run a study file in a copy of its folder, on a new journal or on that of a first study."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(FOLDER, folder, dirs_exist_ok=True)
        shared = {"rng": seed, "store": "calls.wavis"}
        if first_study:
            wavis.run(**arguments_of(first_study[0]), **first_study[1], **shared)
        # `result.calls` leaves out the calls that check a journal, so the workers' own are counted.
        with mock.patch.object(WorkerPool, "solve", autospec=True, side_effect=WorkerPool.solve) as solve:
            result = wavis.run(**arguments_of(name), **options, **shared)
    calls = sum(len(batch.args[1]) for batch in solve.call_args_list)
    pf, pf_cov = REFERENCES.get(name, (math.nan, 0))
    return replace(Run.of(name, result, pf, pf_cov), calls=calls)


def _settings(options: dict[str, Any]) -> str:
    return ", ".join(f"`{key}={value}`" for key, value in options.items())


def _row(label: str, options: dict[str, Any], runs: Sequence[Run]) -> list[str]:
    beta = -special.ndtri(runs[0].estimate.reference)
    accuracy = [f"{beta:.3f}", *figures.accuracy(runs)]
    if math.isnan(beta):
        accuracy = [""] * len(accuracy)
    met = figures.share([run.verdict == "met" for run in runs])
    return [label, _settings(options), met, *figures.cost(runs), *accuracy]


def opensees_table(plan: Plan) -> str:
    """Run each study, and say how often a what-if took more calls on a journal than without one."""
    rows, dearer = [], []
    for name in plan.chosen(OPTIONS):
        for options in OPTIONS[name]:
            fresh = plan.repeat(run_study, [name], options)
            rows.append(_row(name, options, fresh))
            for first_study in FIRST_STUDIES.get(name, []):
                later = plan.repeat(run_study, [name], options, first_study)
                label = f"{name}, after {first_study[0]} with {_settings(first_study[1]) or 'no options'}"
                rows.append(_row(label, options, later))
                dearer += [one.calls > other.calls for one, other in zip(later, fresh, strict=True)]
    table = markdown(["study", "options", "met", *figures.COST, "β", *figures.ACCURACY], rows)
    if not dearer:
        return table
    return f"{table}\n\nIn {sum(dearer)} of {len(dearer)} runs, the what-if took more calls on the journal."
