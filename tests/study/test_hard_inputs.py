"""Inputs on which users of reliability libraries have got wrong answers."""

import json
import math

import numpy as np
import pytest
from support import CHAINS, Counted, assert_estimates, normals

import wavis_plugins as wavis

pytestmark = pytest.mark.usefixtures("few_candidates")

X = {"x": wavis.Normal(0, 1)}
R_AND_S = {"R": wavis.Normal(200, 20), "S": wavis.Normal(100, 25)}


@pytest.fixture(params=[{}, CHAINS], ids=["auto", "chains"])
def method(request):
    return {**request.param, "rng": 1}


def partly_nan(x):
    return math.nan if x > 2.5 else 2 - x


def test_nan_is_never_taken_for_safe(method):
    result = wavis.run(partly_nan, X, target_cov=0.02, budget=6000, **method)
    assert_estimates(result, 0.02275)
    assert result.pf_bounds == pytest.approx((0.01654, 0.02275), rel=0.1)
    assert "no-value" in result.warning_codes
    assert all(call.x["x"] > 2.5 and "NaN" in call.message for call in result.failed_calls)


def test_the_bounds_hold_when_nan_is_counted_safe(method):
    budget = 6000 if "sampler" in method else 200
    result = wavis.run(partly_nan, X, on_error="count-as-safe", budget=budget, **method)
    assert_estimates(result, 0.01654)
    assert result.pf_bounds == pytest.approx((0.01654, 0.02275), rel=0.12)


def test_a_model_that_always_fails(method):
    result = wavis.run(lambda x: x - 50, X, **method)
    assert 0.99 < result.pf <= result.interval[1] <= 1
    assert "mostly-fails" in result.warning_codes
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_model_that_never_fails(method):
    model = Counted(lambda x: 1 + x**2)
    result = wavis.run(model, X, budget=100, **method)
    assert result.status == "no-failure-found"
    assert math.isnan(result.pf)
    assert result.to_dict()["pf"] is None
    assert model.count == result.calls.total <= 100
    assert "not found" in str(result)


def test_a_failure_that_is_not_rare(method):
    result = wavis.run(
        lambda x, y: y - x**2, {"x": wavis.Normal(10, 5), "y": wavis.Normal(200, 10)}, **method
    )
    assert_estimates(result, 0.2046)


def test_variables_that_g_ignores_cost_little(method):
    alone, among_ten = (wavis.run(lambda **x: 3 - x["x1"], normals(count), **method) for count in (1, 10))
    assert_estimates(among_ten, 1.350e-3)
    assert among_ten.calls.total < 1.5 * alone.calls.total + 50


@pytest.mark.parametrize(
    "g",
    [
        lambda x: 2 - x if x > 0 else 2 + math.sin(x) ** 2,
        lambda x: math.ceil(2 - x),
        lambda x: np.array(2 - x),
        lambda x: [2 - x],
        lambda x: np.float32(2 - x),
        lambda x: -math.inf if x > 2 else math.inf,
    ],
    ids=["branches", "int", "0-d array", "list of one", "float32", "infinite"],
)
def test_a_model_written_for_scalars(g):
    result = wavis.run(g, X, rng=1)
    assert_estimates(result, 0.02275)
    assert result.calls.errors == 0


@pytest.mark.parametrize("budget", [2, 3, 7, 101])
def test_a_budget_that_is_no_multiple_of_the_batch_size(budget, method):
    model = Counted(lambda x: 2 - x)
    result = wavis.run(model, X, budget=budget, batch_size=16, **method)
    assert model.count == result.calls.total == result.calls.n + result.calls.m <= budget


def test_the_design_point_is_in_the_users_units(method):
    result = wavis.run(lambda R, S: R - S, R_AND_S, **method)
    assert_estimates(result, 8.936e-4)
    [point] = result.design_points
    assert point.x == pytest.approx({"R": 160.98, "S": 160.98}, abs=0.2)
    assert point.beta == pytest.approx(3.1235, abs=0.01)


@pytest.mark.parametrize("factor", [1e12, 1e-12])
def test_the_units_of_g_change_nothing(factor, method):
    plain = wavis.run(lambda R, S: R - S, R_AND_S, **method)
    scaled = wavis.run(lambda R, S: factor * (R - S), R_AND_S, **method)
    assert scaled.pf == pytest.approx(plain.pf, rel=1e-6)
    assert scaled.calls == plain.calls


def test_a_correlation_that_is_not_positive_definite_names_its_variables():
    pairs = {("x1", "x2"): 0.9, ("x1", "x3"): 0.9, ("x2", "x3"): -0.9}
    with pytest.raises(wavis.WavisError, match=r"among x1, x2, x3 contradict.*positive definite"):
        wavis.run(lambda **x: 1, normals(5), correlation=pairs)


def test_a_pearson_value_out_of_reach_names_its_variables():
    variables = {"a": wavis.Lognormal(1, 2), "b": wavis.Lognormal(1, 2)}
    with pytest.raises(wavis.WavisError, match=r"a and b cannot .* -0\.200 to 1\.000"):
        wavis.run(lambda a, b: 1, variables, correlation={("a", "b"): -0.5})
