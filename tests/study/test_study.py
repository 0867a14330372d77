"""`wavis.run`: its arguments, its budget and its result."""

import dataclasses
import json
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats
from support import CHAINS, Counted, assert_estimates, built_in, normals

import wavis_plugins as wavis

pytestmark = pytest.mark.usefixtures("few_candidates")

X = {"x": wavis.Normal(0, 1)}


@pytest.mark.parametrize("estimator", built_in("estimator"))
@pytest.mark.parametrize("sampler", [name for name in built_in("sampler") if name != "kriging"])  # as auto
def test_every_sampler_works_with_every_estimator_and_counts_its_calls(sampler, estimator):
    model = Counted(lambda x1, x2, x3: 2.2 - (x1 + x2) / 2**0.5)
    calls = 50 if sampler == "auto" else 700
    result = wavis.run(model, normals(3), sampler=sampler, estimator=estimator, n=calls, m=calls, rng=3)
    assert_estimates(result, stats.norm.sf(2.2))
    assert model.count == result.calls.total == result.calls.n + result.calls.m
    assert result.calls.n <= calls >= result.calls.m
    assert (result.sampler, result.estimator, result.status) == (sampler, estimator, "completed")


@pytest.mark.parametrize(
    ("arguments", "calls", "status"),
    [
        ({"n": 100, "m": 150}, (100, 150), "completed"),
        ({"n": 100, "budget": 450}, (100, 350), "completed"),
        ({"m": 100, "budget": 450}, (350, 100), "completed"),
        ({"m": 50}, (2000, 50), "completed"),
        ({"n": 100, "target_cov": 1e-4}, (100, 2000), "budget-spent"),
        ({"target_cov": 1e-4}, (600, 1400), "budget-spent"),
    ],
)
def test_the_budget_is_shared_out(arguments, calls, status):
    result = wavis.run("parabola", rng=1, **CHAINS, **arguments)
    assert (result.calls.n, result.calls.m, result.status) == (*calls, status)


def test_a_study_stops_at_its_target():
    result = wavis.run("exponential", rng=1, target_cov=0.08, budget=5000, **CHAINS)
    assert result.status == "converged"
    assert 0.06 < result.cov <= 0.08
    assert result.interval[0] < result.pf < result.interval[1]
    assert result.beta == pytest.approx(stats.norm.isf(result.pf))


def test_the_reported_seed_repeats_a_study():
    for rng in None, np.random.default_rng(5):
        first = wavis.run("noisy", budget=200, rng=rng, **CHAINS)
        assert wavis.run("noisy", budget=200, rng=first.seed, **CHAINS) == first
    assert wavis.run("noisy", budget=200, rng=first.seed + 1, **CHAINS).pf != first.pf


def test_a_result_is_frozen_and_gives_strict_json():
    result = wavis.run("series", budget=300, rng=1, **CHAINS)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pf = 0
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert data["calls"] == {
        "n": 90,
        "m": 210,
        "total": 300,
        "errors": 0,
        "diverged": 0,
        "reused": 0,
        "cheap": 0,
        "earlier": 0,
        "rounds": result.calls.rounds,
    }
    assert data["design_points"][0].keys() == {"x", "beta", "share", "partial_factors"}
    assert f"{result.pf:.3e}" in str(result)


def test_variables_arrive_as_python_numbers_and_constants_as_they_were_given():
    seen = set()

    def g(x, storeys, limit):
        seen.add((type(x), type(storeys), type(limit)))
        return limit - x

    wavis.run(g, {**X, "storeys": 5, "limit": np.float64(2)}, budget=40, rng=1)
    assert seen == {(float, int, float)}


def test_a_vectorized_model_gets_batches_and_gives_the_same_result():
    sizes = []

    def g(x):
        sizes.append(len(x))
        return 2 - x

    arguments = {"n": 200, "m": 200, "batch_size": 25, "rng": 1, **CHAINS}
    assert wavis.run(g, X, vectorized=True, **arguments) == wavis.run(lambda x: 2 - x, X, **arguments)
    assert sum(sizes) == 400
    assert sizes[-8:] == [25] * 8


def test_one_bad_point_does_not_spoil_a_vectorized_batch():
    def g(x):
        if (x < -3).any():
            raise ValueError("out of range")
        return 2 - x

    result = wavis.run(g, X, vectorized=True, on_error="count-as-safe", rng=1, **CHAINS)
    assert_estimates(result, stats.norm.sf(2))
    assert result.calls.errors
    assert all(call.x["x"] < -3 for call in result.failed_calls)


def test_given_variables_replace_an_evaluators_own_by_name():
    result = wavis.run("exponential", {"x1": 0.0}, rng=1)
    assert_estimates(result, stats.norm.sf(np.exp(1.4)))


def test_correlation_changes_pf_as_the_closed_form_says():
    variables = {"R": stats.norm(200, 20), "S": stats.Normal(mu=100, sigma=25)}
    result = wavis.run(lambda R, S: R - S, variables, correlation={("R", "S"): 0.4}, rng=1)
    assert_estimates(result, stats.norm.sf(100 / 25))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"sampler": "metropoles"},
            "unknown sampler 'metropoles'. Did you mean 'metropolis'.*adaptive-metropolis",
        ),
        (
            {"estimator_options": {"wavlet": "db2"}},
            "estimator 'wavelet': unknown option 'wavlet'. Did you mean",
        ),
        ({"estimator_options": {"wavelet": "db99"}}, "unknown orthogonal wavelet 'db99'"),
        ({"estimator_options": {"threshold": 7}}, "threshold should be less than or equal to 1, not 7"),
        ({"sampler": object()}, "the method sample"),
        ({"n": 0}, "n should be greater than or equal to 1"),
        ({"n": 2.5}, "n should be a valid integer"),
        ({"m": True}, "m should be a valid integer"),
        ({"n": 300, "m": 300, "budget": 500}, "more than the budget of 500"),
        ({"m": 0, **CHAINS}, "no estimate of its own"),
        ({"target_cov": 5}, "target_cov should be less than 1"),
        ({"target_cov": float("nan")}, "target_cov should be"),
        ({"defensive": 1.5}, "defensive should be"),
        ({"on_error": "ignore"}, "on_error should be 'count-as-failure'"),
        ({"rng": -1}, "seed"),
        ({"verify": "never"}, "verify should be"),
        ({"vectorized": "maybe"}, "vectorized should be"),
        ({"correlation_kind": "kendall"}, "unknown correlation_kind"),
        ({"variables": {"y": wavis.Normal(0, 1)}}, "variables.y: the model does not take it"),
        ({"variables": [wavis.Normal(0, 1)]}, "variables should be a dict"),
        ({"sampler": "metropolis", "sampler_options": {"start": {"y": 3}}}, "start: unknown variable 'y'"),
    ],
)
def test_a_mistake_is_found_before_any_call(arguments, message):
    calls = []
    with pytest.raises(wavis.StudyError, match=message) as caught:
        wavis.run(lambda x: calls.append(x), **{"variables": X, **arguments})
    assert not calls
    assert "\n" not in str(caught.value)


def test_a_variable_that_the_model_needs_is_asked_for():
    with pytest.raises(wavis.StudyError, match="also needs y"):
        wavis.run(lambda x, y, z=1: x, X)


@pytest.mark.parametrize(
    ("g", "message"),
    [
        (lambda x: 1 / x, r"ZeroDivisionError.*test_study.py, line \d+"),
        (lambda x: None, "returned None"),
        (lambda x: x > 3, "true or false"),
        (lambda x: "3", "not a number"),
        (lambda x: (1, 2), "as a dict"),
        (lambda x: sys.exit(4), "SystemExit: 4"),
    ],
)
def test_no_value_at_the_medians_stops_the_study(g, message):
    model = Counted(g)
    with pytest.raises(wavis.ModelError, match=rf"at the medians \(x = 0\): .*{message}"):
        wavis.run(model, X)
    assert model.count == 4


def test_on_error_raise_shows_the_point():
    with pytest.raises(wavis.ModelError, match=r"no value at x = \d"):
        wavis.run(lambda x: None if x > 1 else 3 - x, X, on_error="raise", rng=1)


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, wavis_plugins; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"openseespy", "matplotlib", "dask", "distributed", "scipy.stats", "pydantic"} & set(loaded)


def test_a_bare_matrix_that_can_be_read_in_two_orders_is_refused():
    variables = {"x2": wavis.Normal(0, 1), "x1": wavis.Normal(0, 1)}
    with pytest.raises(wavis.StudyError, match="Give pairs of names"):
        wavis.run("parabola", variables, correlation=[[1, 0.5], [0.5, 1]])
