"""The hard benchmark's solver, references and table."""

import numpy as np
import pytest
from support import solved

from benchmarks.hard.in_opensees import opensees_model
from benchmarks.hard.problems import PROBLEMS
from benchmarks.hard.references import reference
from benchmarks.hard.rows import EVERY_PROBLEM, ROWS
from benchmarks.hard.runs import Run
from benchmarks.hard.table import HEADER, own_cells


def test_the_integrator_agrees_with_opensees_where_the_storeys_yield():
    pytest.importorskip("openseespy")
    building = PROBLEMS["quake-4"]
    u = np.random.default_rng(0).standard_normal((3, len(building.variables)))
    u[:, 0] = 0, 2.5, 4.5
    _, g = solved(opensees_model(building), u, variables=building.variables)
    assert g == pytest.approx(building.standard_g(u), abs=1e-9)
    assert min(g) < 0 < max(g)


@pytest.mark.parametrize("name", ["rastrigin", "weakest-30"])
def test_a_reference_agrees_with_sampling(name):
    problem = PROBLEMS[name]
    pf, cov = reference(problem, 40_000)
    assert pf == pytest.approx(problem.pf, rel=4 * np.hypot(cov, problem.pf_cov))


def test_every_problem_has_a_row_and_a_reference():
    assert {row.problem for row in ROWS.values()} == EVERY_PROBLEM.keys()
    assert all(0 < problem.pf < 1 for problem in EVERY_PROBLEM.values())


def test_a_rows_figures():
    pf = PROBLEMS["switch"].pf
    runs = [Run(1.2 * pf, pf / 2, 2 * pf, 100), Run(pf / 5, 0, pf / 2, 200), Run(0, 0, 0, 300, warned=True)]
    cells = dict(zip(HEADER, own_cells(ROWS["switch"], runs), strict=True))
    expected = {"calls": "200", "RMSE": "74.8%", "bias": "-53.3%", "covers": "33%", "misled": "1"}
    assert {title: cells[title] for title in expected} == expected
