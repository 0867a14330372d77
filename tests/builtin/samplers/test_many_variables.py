"""The default where kriging cannot work: a linear trend, or subset simulation."""

import numpy as np
import pytest
from scipy import stats
from support import assert_estimates, warning_of

import wavis_plugins as wavis
from wavis_plugins.builtin.learner.trend import Trend

DIM = 320
SLOPES = stats.uniform_direction(DIM).rvs(random_state=0)


def study(g, each=None, **arguments):
    return wavis.run(g, {"u": wavis.Field(each or wavis.Normal(0, 1), DIM)}, vectorized=True, **arguments)


def is_by_subsets(result):
    return "subset-simulation" in result.warning_codes


def test_a_plane_with_a_slope_of_its_own_for_each_variable_is_learnt():
    result = study(lambda u: 3.5 - u @ SLOPES, budget=500, rng=1)
    assert_estimates(result, stats.norm.sf(3.5), largest_cov=0.03)
    assert result.warnings == ()
    assert np.linalg.norm(result.design_points[0].x["u"] - 3.5 * SLOPES) < 0.6


def test_a_sum_of_skewed_loads_is_learnt_in_fewer_calls_than_variables():
    limit = stats.gamma.isf(1e-3, 9 * DIM) / 9
    result = study(lambda u: limit - u.sum(axis=1), wavis.Gamma(1, cov=1 / 3), budget=250, rng=1)
    assert_estimates(result, 1e-3, largest_cov=0.05)


def test_the_trend_finds_a_few_strong_terms_among_many():
    rng = np.random.default_rng(0)
    u = rng.standard_normal((120, DIM))
    trend = Trend.fitted(u, 4 - u[:, 7] + 0.5 * u[:, 90] - 0.2 * u[:, 200] ** 2, np.zeros(DIM))
    found = np.array([trend.slopes[90], trend.bends[200], trend.constant]) / -trend.slopes[7]
    assert found == pytest.approx([0.5, -0.2, 3.8], abs=0.01)


def test_two_opposite_modes_are_estimated_by_subset_simulation():
    result = study(lambda u: 3 - np.abs(u @ SLOPES), budget=1500, rng=1)
    assert (is_by_subsets(result), result.calls.total) == (True, 1500)
    assert result.cov < 0.5
    assert abs(np.log(result.pf / (2 * stats.norm.sf(3)))) < 4 * result.cov


@pytest.mark.parametrize("steepness", [2, 5])
def test_a_steeper_second_mode_is_not_lost_under_the_trend(steepness):
    other = np.roll(SLOPES, 1) - (np.roll(SLOPES, 1) @ SLOPES) * SLOPES
    other /= np.linalg.norm(other)
    result = study(lambda u: np.minimum(3.5 - u @ SLOPES, steepness * (3.5 - u @ other)), budget=2500, rng=1)
    assert is_by_subsets(result)
    assert_estimates(result, 2 * stats.norm.sf(3.5), largest_cov=1)


@pytest.mark.parametrize("side", [1, -1])
def test_a_switch_that_the_trend_cannot_learn_disowns_the_estimate(side):
    variables = {"u": wavis.Field(wavis.Normal(0, 1), DIM), "gap": wavis.Normal(0, 1)}

    def g(u, gap):
        return 4.5 - u @ SLOPES - 8 * (side * gap > 3.7)

    result = wavis.run(g, variables, vectorized=True, budget=1200, rng=1)
    assert not result.usable
    assert "gap" in warning_of(result, "missed-tail")
    assert result.tail_depth > 5


def test_a_variable_that_plainly_governs_is_no_switch():
    result = study(lambda u: 3 - np.abs(u[:, 0]) - 0.2 * np.abs(u @ SLOPES), budget=1500, rng=1)
    assert (is_by_subsets(result), result.usable, result.tail_depth > 5) == (True, True, True)


def test_too_few_calls_give_no_usable_estimate():
    result = study(lambda u: 4.5 - np.abs(u @ SLOPES), budget=200, rng=1)
    assert not result.usable


def test_a_model_that_never_fails():
    result = study(lambda u: 1 + (u @ SLOPES) ** 2, budget=400, rng=1)
    assert (result.status, result.calls.total) == ("no-failure-found", 400)


def test_subset_simulation_resumes_from_its_journal(tmp_path):
    def g(u):
        return 2 - np.abs(u[:, :5]).max(axis=1)

    first, again = (study(g, budget=200, rng=1, store=tmp_path / "calls.wavis") for _ in range(2))
    assert is_by_subsets(first)
    assert (again.pf, again.calls.reused) == (first.pf, 200)
