"""A transient failure is told from a call that the model cannot solve."""

import itertools
import math
from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm
from support import CHAINS, Counted, assert_estimates

import wavis_plugins as wavis

X = {"x": wavis.Normal(0, 1)}
EXACT = norm.sf(3)
STORE = "calls.wavis"


def losing(share, g=lambda x: 3 - x):
    losses = np.random.default_rng([1, 0])

    def model(x):
        if losses.random() < share:
            raise RuntimeError(f"no licence after {losses.integers(100)} s")
        return g(x)

    return Counted(model)


def down_for(calls):
    """It loses the calls of these numbers."""
    numbers = itertools.count()

    def g(x):
        return None if next(numbers) in calls else 3 - x

    g.fingerprint = "3 - x"
    return g


def test_a_default_study_gives_the_models_own_pf():
    model = losing(0.04)
    result = wavis.run(model, X, rng=1)
    assert_estimates(result, EXACT)
    assert (result.calls.errors, result.calls.total) == (0, model.count)


@pytest.mark.parametrize(
    ("method", "most"),
    [
        ({"budget": 120, "batch_size": 4}, 120),
        ({"n": 300, "m": 900, **CHAINS}, 1200),
        ({"sampler": "subset", "budget": 1500}, 1500),
        ({"sampler": "monte-carlo", "m": 0, "budget": 4000, "target_cov": 0.01}, 4000),
    ],
)
def test_retries_stay_within_the_budget(method, most):
    model = losing(0.1, lambda x: 2.2 - x)
    result = wavis.run(model, X, rng=1, **method)
    assert_estimates(result, norm.sf(2.2), largest_cov=0.2)
    assert 0.85 * most < model.count == result.calls.total <= most
    assert result.calls.n <= method.get("n", most)


def test_a_sampler_that_plans_all_its_calls_gets_them():
    class OneByOne:
        def sample(self, limit_state, rng):
            u = 2 * rng.standard_normal((limit_state.remaining, 1))
            return wavis.FailureSample(u[[limit_state(point)[0] <= 0 for point in u]])

    result = wavis.run(losing(0.1), X, sampler=OneByOne(), n=200, m=600, rng=1)
    assert_estimates(result, EXACT)
    assert result.calls.n == 200
    assert result.calls.m <= 600


def test_a_region_with_no_value_costs_few_retries():
    points = Counter()

    def g(x):
        points[x] += 1
        return None if x > 3.1 else 3 - x

    result = wavis.run(g, X, budget=1000, rng=1, **CHAINS)
    assert_estimates(result, EXACT)
    assert result.calls.errors > 200
    assert 0 < result.calls.total - len(points) <= 8


def test_transient_failures_beside_a_region_with_no_value():
    result = wavis.run(losing(0.04, lambda x: None if x > 3.3 else 3 - x), X, rng=1, **CHAINS)
    assert_estimates(result, EXACT)
    assert all(call.x["x"] > 3.3 for call in result.failed_calls)


@pytest.mark.parametrize(
    "requests",
    [[[5, 4.6, 0.5]], [[5], [4.6, 4.4, 4.8], [0.5]]],
    ids=["in the same request", "in a later one"],
)
def test_a_call_lost_near_the_medians_is_not_taken_for_part_of_a_far_region(requests):
    """As a failure it would outweigh all of pf. It is lost twice, and its neighbours have no value."""
    tries, found = Counter(), []

    def g(x):
        tries[x] += 1
        return None if x > 4 or (x and tries[x] <= 2) else 3 - x

    class Listed:
        def sample(self, limit_state, rng):
            found.extend(limit_state(np.array(points)[:, None]) for points in requests)
            return wavis.FailureSample(np.array([[5.0]]), estimate=EXACT)

    wavis.run(g, X, sampler=Listed(), n=30, m=30, rng=1)
    assert found[-1][-1] == 2.5


def test_a_vectorized_models_gaps_are_tried_again():
    losses = np.random.default_rng(0)

    def g(x):
        return np.ma.masked_array(3 - x, losses.random(len(x)) < 0.04)

    result = wavis.run(g, X, vectorized=True, budget=2000, rng=1, **CHAINS)
    assert_estimates(result, EXACT)
    assert result.calls.errors == 0


@pytest.mark.parametrize("calls", [[0], [20], range(20, 32)], ids=["the medians", "one", "an outage"])
def test_lost_calls_leave_the_estimate_as_it_was(calls):
    lossless = wavis.run(down_for([]), X, rng=1)
    result = wavis.run(down_for(calls), X, rng=1)
    assert (result.pf, result.calls.errors) == (lossless.pf, 0)
    assert not result.warnings
    assert result.calls.total >= lossless.calls.total + len(calls)


def test_raise_tries_nothing_again():
    with pytest.raises(wavis.ModelError, match="no value at x ="):
        wavis.run(down_for([5]), X, on_error="raise", rng=1)


def test_a_solver_that_goes_down_stops_the_study_and_costs_nothing():
    with pytest.raises(wavis.ModelError, match="stopped giving values"):
        wavis.run(down_for(range(30, 10**6)), X, store=STORE, rng=1, **CHAINS)
    resumed = wavis.run(down_for([]), X, store=STORE, verify=False, **CHAINS)
    assert (resumed.pf, resumed.calls.reused) == (wavis.run(down_for([]), X, rng=1, **CHAINS).pf, 30)


def test_a_call_that_the_budget_leaves_untried_lies_between_the_bounds():
    result = wavis.run(down_for([7]), X, sampler="monte-carlo", n=50, m=0, rng=1)
    assert (result.calls.total, result.calls.errors) == (50, 1)
    assert result.pf_bounds[0] < result.pf_bounds[1]


def test_a_transient_failure_that_the_budget_leaves_untried_is_not_taken_for_a_collapse():
    """The first try at the medians is lost too, and the second shows that such a loss is transient."""
    arguments = {"sampler": "monte-carlo", "n": 50, "m": 0, "on_error": "collapse", "rng": 1}
    result = wavis.run(down_for([call for call in range(50) if call % 3 != 1]), X, **arguments)
    assert ("transient-failure-as-collapse" in result.warning_codes, result.usable) == (True, False)


def test_a_study_stopped_at_any_call_resumes_to_the_same_result():
    def make(stop_every):
        tries, numbers = Counter(), itertools.count(1)

        def g(x):
            if next(numbers) % stop_every == 0:
                raise KeyboardInterrupt
            tries[x] += 1
            is_lost = x != 0 and tries[x] <= (0, 0, 0, 0, 0, 0, 1, 2)[int(abs(x) * 1e6) % 8]
            return math.nan if is_lost else None if x > 3.2 else 3 - x

        g.fingerprint = "1"
        return g

    arguments = {"budget": 120, "rng": 1, **CHAINS}
    unbroken, model, resumed = wavis.run(make(10**6), X, **arguments), make(7), None
    while resumed is None:
        with suppress(KeyboardInterrupt):
            resumed = wavis.run(model, X, store=STORE, **arguments)
    assert unbroken.calls.errors
    assert replace(resumed, calls=replace(resumed.calls, reused=0)) == unbroken
