"""Monte Carlo, subset simulation and FORM on their own, and `wavis compare`."""

import math

import numpy as np
import pytest
from scipy import stats
from support import Counted, assert_estimates, normals

import wavis_plugins as wavis


def test_monte_carlo_is_the_share_that_fails():
    values = []

    def g(x1):
        values.append(2 - x1)
        return values[-1]

    result = wavis.run(g, normals(1), sampler="monte-carlo", n=5001, m=0, rng=1)
    oracle = stats.binomtest(int(np.sum(np.array(values[1:]) <= 0)), 5000)
    assert result.pf == oracle.statistic
    assert result.interval == pytest.approx(tuple(oracle.proportion_ci()))
    assert (result.calls.n, result.calls.m) == (5001, 0)


def test_monte_carlo_stops_at_a_target():
    result = wavis.run("rp57", sampler="monte-carlo", m=0, budget=100_000, target_cov=0.1, rng=1)
    assert result.status == "converged"
    assert result.calls.total < 5000


@pytest.mark.parametrize("sampler", ["monte-carlo", "subset"])
def test_a_classical_estimate_has_bounds(sampler):
    result = wavis.run(
        lambda x1: None if x1 > 2.5 else 2 - x1, normals(1), sampler=sampler, n=40_000, m=0, rng=1
    )
    assert result.pf_bounds == pytest.approx((0.01654, 0.02275), rel=0.2)


@pytest.mark.parametrize("sampler", ["monte-carlo", "subset", "form"])
def test_a_classical_method_that_finds_no_failure(sampler):
    model = Counted(lambda x1: 1 + x1**2)
    result = wavis.run(model, normals(1), sampler=sampler, n=300, m=0, rng=1)
    assert result.status == "no-failure-found"
    assert model.count == result.calls.total <= 300


def test_subset_simulation_reaches_a_rare_failure():
    result = wavis.run("rp107", sampler="subset", sampler_options={"n1": 5000}, n=50_000, m=0, rng=1)
    assert_estimates(result, 2.8665e-7, largest_cov=0.2)


def test_subset_simulation_on_a_flat_g():
    result = wavis.run(
        lambda x1: np.sign(3 - x1), normals(1), sampler="subset", n=60_000, m=0, vectorized=True, rng=1
    )
    assert_estimates(result, stats.norm.sf(3), largest_cov=0.5)


def test_form_is_exact_on_a_plane_and_says_that_it_approximates():
    variables = {"R": wavis.Lognormal(200, cov=0.1), "S": wavis.Lognormal(100, cov=0.2)}
    result = wavis.run(lambda R, S: R - S, variables, sampler="form", m=0, rng=1)
    r, s = np.log1p([0.1**2, 0.2**2])
    assert result.beta == pytest.approx((math.log(2) - r / 2 + s / 2) / math.sqrt(r + s), abs=1e-3)
    assert result.sensitivities["S"].importance == pytest.approx(s / (r + s), abs=0.005)
    assert (result.cov, result.interval, result.status) == (None, None, "completed")
    assert result.warning_codes[0] == "approximation"
    assert result.calls.total < 100


@pytest.mark.parametrize(
    ("name", "betas"),
    [
        ("parabola", [3.5]),
        ("noisy", [2.906, 3.094]),
        ("rp89", [2.784, 2.784]),
        ("rp111", [5] * 4),
        ("rp63", [-4.5]),
    ],
)
def test_form_finds_design_points_where_plain_hl_rf_does_not(name, betas):
    result = wavis.run(name, sampler="form", sampler_options={"starts": 8}, m=0, rng=1)
    assert sorted(point.beta for point in result.design_points) == pytest.approx(betas, abs=0.02)
    assert result.pf == pytest.approx(stats.norm.sf(betas).sum(), rel=0.05)


def test_compare_says_first_what_it_may_spend(cli):
    pairs = "--pair", "metropolis+kernel", "--pair", "isag+gaussian"
    lines = cli("compare", "exponential", *pairs, "--seeds", 3, "--budget", 800).stdout.splitlines()
    assert "at most 4800 solver calls" in lines[0]
    runs = [
        wavis.run("exponential", sampler="isag", estimator="gaussian", budget=800, rng=i).pf for i in range(3)
    ]
    spread = np.std(runs, ddof=1) / np.mean(runs)
    assert lines[4].split()[:4] == ["isag", "gaussian", f"{np.mean(runs):.3e}", f"{spread:.1%}"]


def test_compare_gives_json_and_checks_every_name_first(cli):
    listing = cli("compare", "noisy", "--sampler", "subset", "--sampler", "form", "-m", 0, "--json").json
    assert [row["sampler"] for row in listing["methods"]] == ["subset", "form"]
    refused = cli("compare", "noisy", "--pair", "isag", "--pair", "isag+gauss", status=2)
    assert (refused.stdout, "Did you mean 'gaussian'" in refused.stderr) == ("", True)
