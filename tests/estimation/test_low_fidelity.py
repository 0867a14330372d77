"""A low-fidelity model steers the calls, and whatever it is worth, pf is the model's own."""

from functools import partial

import numpy as np
import pytest
from scipy.stats import norm
from support import Counted, assert_estimates, report_of

import wavis_plugins as wavis
from wavis_plugins.cli.study_file import read_study_file

MODES = 20
FIELD = {"u": wavis.Field(wavis.Normal(0, 1), 60)}
EXACT = 1 - norm.cdf(3.5) ** MODES
QUICK = {"vectorized": True, "sampler": "monte-carlo", "budget": 200, "cheap_budget": 12_000}
PAIR = {"a": wavis.Normal(0, 1), "b": wavis.Normal(0, 1)}
STUDY = """
[model]
evaluator = "expression"
g = "3 - a"
[cheap_model]
{cheap}
[variables]
a = {{ dist = "normal", mean = 0, std = 1 }}
b = {{ dist = "normal", mean = 0, std = 1 }}
[method]
sampler = "monte-carlo"
budget = 100
cheap_budget = 2000
seed = 1
"""


def g(u):
    return 3.5 - u[:, :MODES].max(axis=1)


def rough(u):
    """In other units, and never below 0."""
    return 5 + np.exp(g(u) + 0.1 * np.sin(9 * u[:, -1]))


def was_set_aside(result):
    return "low-fidelity-unused" in result.warning_codes


def test_a_rough_model_gives_the_models_own_pf():
    # Crude Monte Carlo would leave a c.o.v. above 1 after these calls.
    assert_estimates(wavis.run(g, FIELD, cheap_model=rough, rng=1, **QUICK), EXACT, largest_cov=0.25)


def test_its_calls_are_counted_apart_and_shown():
    rows = {g: 0, rough: 0}

    def counted(function):
        def model(u):
            rows[function] += len(u)
            return function(u)

        return model

    result = wavis.run(counted(g), FIELD, cheap_model=counted(rough), rng=1, **QUICK | {"sampler": "auto"})
    assert rows[g] == result.calls.total == result.calls.n + result.calls.m == 200
    assert 10_000 < rows[rough] == result.calls.cheap == result.to_dict()["calls"]["cheap"] <= 12_000
    assert_estimates(result, EXACT, largest_cov=0.25)
    assert str(rows[rough]) in str(result)
    assert f"{rows[rough]} " in report_of(result)


@pytest.mark.parametrize(
    "cheap",
    [
        lambda u: -g(u),
        lambda u: np.ones(len(u)),
        lambda u: u[:, -1],
        lambda u: 3.5 - u[:, : MODES // 4].max(axis=1),
        lambda u: np.nan * g(u),
        lambda u: 1 / 0,
    ],
    ids=["reversed", "constant", "unrelated", "lacks modes", "NaN", "raises"],
)
def test_a_useless_or_misleading_one_is_set_aside(cheap):
    wide = {"u": wavis.Field(wavis.Normal(0, 1), 310)}
    result = wavis.run(g, wide, vectorized=True, cheap_model=cheap, budget=3000, rng=1)
    assert was_set_aside(result)
    assert result.calls.cheap < 100
    assert_estimates(result, EXACT, largest_cov=0.25)


def test_the_sampler_finds_a_mode_that_it_lacks_and_that_plain_draws_do_not_show():
    result = wavis.run(
        lambda a, b: min(3.2 - a, 20 * (3.2 - b)), PAIR, cheap_model=lambda a, b: 3.2 - a, rng=1
    )
    assert was_set_aside(result)
    assert_estimates(result, 1 - norm.cdf(3.2) ** 2)


@pytest.mark.parametrize("on_error", ["count-as-failure", "collapse"])
def test_calls_with_no_value_in_both_models(on_error):
    def collapsing(u, at=0.2):
        return np.where(g(u) < at, np.nan, g(u))

    cheap = partial(collapsing, at=0.1)
    result = wavis.run(collapsing, FIELD, cheap_model=cheap, on_error=on_error, rng=1, **QUICK)
    assert not was_set_aside(result)
    assert_estimates(result, 1 - norm.cdf(3.3) ** MODES, largest_cov=0.2)
    assert (result.pf_bounds[0] < result.pf / 2) == (on_error != "collapse")


def test_a_model_that_never_fails_is_given_no_pf():
    result = wavis.run(lambda u: np.maximum(g(u), 0.01), FIELD, cheap_model=g, rng=1, **QUICK)
    assert result.status == "no-failure-found"


@pytest.mark.parametrize(("budget", "cheap_budget"), [(3, 1), (3, 1500), (40, 600), (1000, 1), (1000, 1500)])
def test_neither_budget_is_exceeded(budget, cheap_budget):
    model, cheap = Counted(lambda a, b: 2.5 - a), Counted(lambda a, b: 2 - a + 0.05 * b)
    result = wavis.run(
        model, PAIR, cheap_model=cheap, sampler="monte-carlo", budget=budget, cheap_budget=cheap_budget, rng=1
    )
    assert model.count == result.calls.total <= budget
    assert cheap.count == result.calls.cheap <= cheap_budget


def test_it_stops_at_a_target_and_says_when_cheap_calls_keep_it_from_one():
    arguments = QUICK | {"cheap_model": rough, "budget": 2000, "rng": 1}
    met, missed = (wavis.run(g, FIELD, target_cov=target, **arguments) for target in (0.2, 0.03))
    assert (met.status, missed.status) == ("converged", "budget-spent")
    assert met.calls.total < 300
    assert "few-low-fidelity-calls" in missed.warning_codes


def test_components_are_combined_as_the_models_are():
    result = wavis.run(
        lambda a, b: {"one": 2 - a, "other": 2 - b},
        PAIR,
        cheap_model=lambda a, b: {"other": 2.1 - b, "one": 2.1 - a},
        system="parallel",
        rng=1,
        **QUICK,
    )
    assert not was_set_aside(result)
    assert_estimates(result, norm.sf(2) ** 2)


def test_one_seed_gives_one_result_on_any_workers_and_on_resuming(tmp_path):
    arguments = {"sampler": "monte-carlo", "budget": 100, "cheap_budget": 2000, "rng": 1}
    arguments |= {"cheap_model": "expression", "cheap_evaluator_options": {"g": "2.8 - a + 0.1 * b"}}
    calls_left = [80]

    def interrupted(a, b):
        calls_left[0] -= 1
        if not calls_left[0]:
            raise KeyboardInterrupt
        return 3 - a

    interrupted.fingerprint = "the same"
    whole = wavis.run(lambda a, b: 3 - a, PAIR, **arguments)
    assert whole.calls.n < 79
    assert not was_set_aside(whole)
    assert wavis.run(lambda a, b: 3 - a, PAIR, workers=2, **arguments) == whole
    with pytest.raises(KeyboardInterrupt):
        wavis.run(interrupted, PAIR, store=tmp_path / "calls.wavis", **arguments)
    resumed = wavis.run(interrupted, PAIR, store=tmp_path / "calls.wavis", **arguments)
    assert (resumed.pf, resumed.calls.cheap, resumed.calls.reused) == (whole.pf, whole.calls.cheap, 79)


def test_a_study_file_runs_and_is_checked(write, cli):
    write("rough.py", "def g(a, b):\n    return 2.8 - a + 0.1 * b\n")
    study = write("study.toml", STUDY.format(cheap='evaluator = "python"\nfunction = "rough.py:g"'))
    result = cli("run", study, "--cheap-budget", 1500, "--json").json
    assert 1000 < result["calls"]["cheap"] <= 1500
    assert result["pf"] == pytest.approx(norm.sf(3), rel=4 * result["cov"])
    write("study.toml", STUDY.format(cheap='evaluator = "expression"\ng = "2.8 + a"'))
    assert cli("check", study, "--json").json["warning_codes"] == ["low-fidelity-sign"]
    assert {"2.8", "2000"} < set(cli("check", study).stdout.split())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cheap_budget": 1000}, "cheap_budget: there is no cheap_model"),
        ({"cheap_model": 3}, "cheap_model: the evaluator should be a name"),
        ({"cheap_model": "expresion"}, "cheap_model: .*Did you mean 'expression'"),
        ({"cheap_model": lambda a: 1}, "cheap_model: variables.b: the model does not take it"),
        ({"cheap_model": lambda a, b: 1, "cheap_budget": 0}, "cheap_budget"),
        ({"cheap_model": lambda a, b: 1, "sampler": "subset", "m": 0}, "cheap_model: .*m cannot be 0"),
        ({"cheap_model": lambda a, b: {"x": 1, "y": 1}, "system": [["g"]]}, "cheap_model: system: unknown"),
    ],
)
def test_a_mistake_is_one_line_before_any_call(arguments, message):
    model = Counted(lambda a, b: 3 - a)
    with pytest.raises(wavis.StudyError, match=message) as raised:
        wavis.run(model, PAIR, **arguments)
    assert "\n" not in str(raised.value)
    assert model.count == 0


@pytest.mark.parametrize(
    ("cheap", "message"),
    [
        ('g = "3 - a"', "cheap_model.evaluator should name"),
        ('evaluator = "expression"\nsystem = "parallel"', "cheap_model.system differs"),
        ('evaluator = "expression"\ncheap_budget = 5', r"belongs under \[method\]"),
    ],
)
def test_a_mistake_in_the_study_file(cheap, message, write):
    with pytest.raises(wavis.StudyError, match=message):
        read_study_file(write("study.toml", STUDY.format(cheap=cheap)))
