"""The members' references, and the figures that their benchmark gives of some runs."""

import math

import numpy as np
import pytest
from scipy import special

from benchmarks.gate.runs import Estimate
from benchmarks.hard.references import reference
from benchmarks.members import figures, peers
from benchmarks.members.groups import GROUPS, MEMBER_GROUPS, PROBLEMS, within_reach
from benchmarks.members.in_opensees import arguments_of
from benchmarks.members.references import column_fails
from benchmarks.members.runs import Run


def run_with(beta, low, high, usable=True, reference_cov=0):
    """Make a run of a problem whose true β is 3."""
    pf, *interval = special.ndtr([-beta, -high, -low])
    return Run("", Estimate(pf, interval, special.ndtr(-3), reference_cov), usable, calls=24, rounds=3)


@pytest.mark.parametrize(
    "name", ["ten-bar", "pipe-crack", "steel-column", "five-storey-frame", *MEMBER_GROUPS["unseen"]]
)
def test_a_reference_agrees_with_sampling(name):
    member = PROBLEMS[name]
    pf, cov = reference(member, 10_000)
    assert pf == pytest.approx(member.pf, rel=4 * math.hypot(cov, member.pf_cov))


def test_the_quadrature_over_the_columns_loads_agrees_with_sampling():
    variables, rng, draws = arguments_of("column")["variables"], np.random.default_rng(0), 200_000
    x = {name: each.from_normal(rng.standard_normal(draws)) for name, each in variables.items()}
    load = x["permanent"] + np.maximum(x["imposed_50"] + x["snow_5"], x["imposed_5"] + x["snow_50"])
    pf = np.mean(x["theta_R"] * 1500 <= x["theta_E"] * load)
    assert column_fails(variables)(1500) == pytest.approx(pf, rel=4 / math.sqrt(pf * draws))


def test_a_rejected_run_has_an_infinite_error_and_no_part_in_the_coverage():
    runs = [run_with(3.02, 2.92, 3.12), run_with(2.95, 2.94, 2.96), run_with(3, 2, 4, usable=False)]
    assert figures.accuracy(runs) == ["66.7%", "0.050", "∞", "50%", "0.010"]


def test_the_coverage_allows_for_the_error_of_the_reference():
    assert not run_with(3.02, 3.01, 3.03).covers
    assert run_with(3.02, 3.01, 3.03, reference_cov=0.05).covers


def test_every_member_has_a_name_of_its_own_and_the_runs_of_every_peer():
    assert len(PROBLEMS) == sum(map(len, GROUPS.values()))
    names = [name for members in MEMBER_GROUPS.values() for name in members]
    for title, runs in peers.stored_runs(names).items():
        peer = peers.PEERS[title]
        assert sorted(run.name for run in runs) == sorted(peer.seeds * within_reach(names, peer.budget))
