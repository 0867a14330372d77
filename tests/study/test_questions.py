"""Every question, with every kind of method."""

import math

import numpy as np
import pytest
from scipy.stats import norm
from support import warning_of

import wavis_plugins as wavis

pytestmark = pytest.mark.usefixtures("few_candidates")


class Wide:
    """An outside sampler, which keeps the failures among wide draws."""

    def sample(self, limit_state, rng):
        u = 2 * rng.standard_normal((limit_state.remaining, limit_state.dim))
        failures = u[limit_state(u) <= 0]
        return wavis.FailureSample(failures, np.exp(-3 / 8 * (failures**2).sum(axis=1)))


class Delegating:
    """An outside sampler that hands a limit state of its own to a built-in one."""

    def sample(self, limit_state, rng):
        class Own:
            __call__ = staticmethod(limit_state)

            def __getattr__(self, name):
                return getattr(limit_state, name)

        return wavis.create("sampler", "kriging").sample(Own(), rng)


# Each has its number of variables, its arguments, and a key word of its method.
METHODS = {
    "kriging": (2, {"budget": 60}, "kriging"),
    "polynomial": (2, {"budget": 60, "surrogate": "polynomial"}, "polynomial"),
    "trend": (310, {"budget": 1600}, "trend"),
    "subset": (2, {"budget": 20_000, "sampler": "subset", "m": 0}, "own estimate"),
    "outside": (2, {"budget": 8000, "sampler": Wide()}, "importance sampling"),
}


def demand(z):
    """A standard normal variable."""
    return {"demand": z.sum(axis=1) / math.sqrt(z.shape[1])}


def settings_of(method):
    dim, arguments, _ = METHODS[method]
    return {
        "model": demand,
        "variables": {"z": wavis.Field(wavis.Normal(0, 1), dim)},
        "vectorized": True,
        "rng": 1,
        **arguments,
    }


def assert_near(value, interval, exact, widest):
    """An interval is about two standard errors each way, so this is about four."""
    low, high = interval
    assert high - low < widest
    assert abs(value - exact) <= high - low


@pytest.mark.parametrize("method", METHODS)
def test_several_limit_states(method):
    found = wavis.run(limit_states={"near": "2 - demand", "far": "3 - demand"}, **settings_of(method))
    for result, beta in zip(found.values(), [2, 3], strict=True):
        assert_near(result.pf, result.interval, norm.sf(beta), norm.sf(beta))
    assert METHODS[method][2] in found.method
    assert found.calls.total <= METHODS[method][1]["budget"]


@pytest.mark.parametrize("method", METHODS)
def test_a_curve(method):
    found = wavis.curve(g="limit - demand", over={"limit": [2, 3]}, **settings_of(method))
    for pf, interval, beta in zip(found.pf, found.intervals, [2, 3], strict=True):
        assert_near(pf, interval, norm.sf(beta), norm.sf(beta))
    assert METHODS[method][2] in found.method


@pytest.mark.parametrize("method", [name for name in METHODS if name != "kriging"])  # see test_design.py
def test_a_design(method):
    found = wavis.design(
        g="limit - demand", vary={"limit": (1.5, 3.5)}, target_beta=2.5, **settings_of(method)
    )
    assert_near(found.value, found.interval, 2.5, 0.6)
    assert METHODS[method][2] in found.method


@pytest.mark.parametrize("method", METHODS)
def test_a_quantile(method):
    found = wavis.quantiles(of="demand", p=0.99, **settings_of(method))
    assert_near(found.values[0], found.intervals[0], norm.ppf(0.99), 0.4)
    assert METHODS[method][2] in found.method


def test_a_plugin_can_hand_its_own_limit_state_to_the_learner():
    result = wavis.run(g="3 - demand", **settings_of("kriging") | {"sampler": Delegating()})
    assert_near(result.pf, result.interval, norm.sf(3), 0.1 * norm.sf(3))


def test_a_surrogate_that_is_asked_for_serves_any_sampler():
    result = wavis.run(g="2 - demand", **settings_of("polynomial") | {"sampler": Wide(), "budget": 120})
    assert_near(result.pf, result.interval, norm.sf(2), 0.1 * norm.sf(2))


def test_a_curve_in_many_variables_gets_the_check_of_the_tails():
    variables = {"f": wavis.Field(wavis.Normal(0, 1), 400), "gap": wavis.Normal(0, 1)}
    options = {"g": "t - sum(f) / 20 - 8 * (gap > 3.7)"}
    found = wavis.curve(
        "expression", variables, evaluator_options=options, over={"t": [2, 4.5]}, target_beta=4, rng=1
    )
    assert found.pf[0] == pytest.approx(norm.sf(2), rel=4 * found.cov[0] + 0.005)
    assert (4.5 in found.disowned, found.verdicts[1], found.usable) == (True, "undecided", False)
    assert "gap" in warning_of(found, "missed-tail")
    assert found.estimator == "none"


def test_a_curve_with_fewer_calls_than_a_surrogate_needs_gives_no_error():
    variables = {"z": wavis.Field(wavis.Normal(0, 1), 60)}
    found = wavis.curve(
        demand, variables, g="t - demand", over={"t": [0, 1]}, budget=80, vectorized=True, rng=1
    )
    assert found.calls.total <= 80
    assert found.pf[0] == pytest.approx(0.5, abs=4 * found.cov[0] * found.pf[0])
