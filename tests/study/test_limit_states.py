"""Responses, the limit states that the host works out on them, and free variables."""

import csv
import json
import math

import numpy as np
import pytest
from scipy.stats import norm
from support import Counted, assert_estimates, report_of, warning_of

import wavis_plugins as wavis
from wavis_plugins.reading.formula import Formula

pytestmark = pytest.mark.usefixtures("few_candidates")

LOAD = {"load": wavis.Normal(10, 1)}
CAPACITY = {"capacity": wavis.Normal(30, 2.5)}
BETA = 10 / math.hypot(2, 2.5)
ECHO = {"command": ["echo", "u={{load}}"], "responses": {"u": r"u=(\S+)"}}


def member(load):
    return {"force": 2 * load, "sag": load / 100}


def test_limit_states_share_their_calls_and_have_a_target_each():
    calls = []

    def counted(load):
        calls.append(load)
        return member(load)

    states = {"ULS": {"g": "capacity - force", "target_beta": 3.8}, "SLS": lambda sag: 0.12 - sag}
    both = wavis.run(
        counted, LOAD | CAPACITY, limit_states=states, target_beta={"SLS": 1.5}, budget=80, rng=1
    )
    assert_estimates(both["ULS"], norm.sf(BETA), 0.02)
    assert_estimates(both["SLS"], norm.sf(2), 0.02)
    assert {name: each.verdict for name, each in both.items()} == {"ULS": "not-met", "SLS": "met"}
    assert (len(calls), both.calls.total, both["SLS"].calls, both.warnings, both.usable) == (
        80,
        80,
        both.calls,
        (),
        True,
    )
    assert both["ULS"].design_points[0].x["capacity"] == pytest.approx(30 - 2.5**2 * 10 / 10.25, rel=0.01)
    assert both["ULS"].sensitivities["capacity"].importance == pytest.approx(2.5**2 / 10.25, abs=0.03)
    assert (
        json.loads(json.dumps(both.to_dict(), allow_nan=False))["limit_states"]["SLS"]["pf"] == both["SLS"].pf
    )
    rows = list(csv.DictReader(both.to_csv("both.csv").read_text().splitlines()))
    assert [(row["limit_state"], float(row["pf"])) for row in rows] == [
        (name, each.pf) for name, each in both.items()
    ]
    samples = both.samples()
    assert list(samples) == ["load", "capacity", "ULS", "SLS", "force", "sag"]
    assert samples["ULS"] == pytest.approx(samples["capacity"] - 2 * samples["load"])
    assert report_of(both).count("<h2>Design points") == 2


@pytest.mark.parametrize(
    "g",
    [
        lambda capacity, force: capacity - force,
        lambda capacity, force: math.log(abs(capacity) / abs(force)),
        lambda capacity, force, sag: capacity - np.max([force, sag]),
        {"yield": "capacity - force", "never": "1 - sag"},
    ],
    ids=["on arrays", "on numbers only", "wrong on arrays", "a table"],
)
def test_g_may_be_a_function_or_a_table(g):
    result = wavis.run(member, LOAD | CAPACITY, g=g, sampler="isag", n=150, m=100, rng=1)
    assert_estimates(result, norm.sf(BETA), 0.25)
    assert "capacity" in result.method


def test_a_response_may_be_a_list_or_a_formula_in_others():
    def storeys(a, b):
        return {"drifts": [a, b]}

    variables, responses = {"a": wavis.Normal(0, 1), "b": wavis.Normal(0, 1)}, {"drift": "max(drifts)"}
    result = wavis.run(storeys, variables, responses=responses, g="3 - drift", budget=100, rng=1)
    assert_estimates(result, 1 - norm.cdf(3) ** 2, 0.03)
    assert result.samples()["drift"] == pytest.approx(
        np.maximum(result.samples()["a"], result.samples()["drifts[1]"])
    )


def test_a_free_variable_that_is_correlated_with_the_solvers_keeps_that():
    correlation = {("load", "capacity"): 0.5}
    result = wavis.run(
        member, LOAD | CAPACITY, g="capacity - force", correlation=correlation, budget=70, rng=1
    )
    assert_estimates(result, norm.sf(10 / math.sqrt(10.25 - 5)), 0.03)


def test_a_discrete_free_variable_is_averaged_out():
    capacity = {"capacity": wavis.Discrete([30, 22, 26], [0.9, 0.01, 0.09])}
    result = wavis.run(member, LOAD | capacity, g="capacity - force", budget=70, rng=1)
    assert_estimates(result, norm.sf([5, 1, 3]) @ [0.9, 0.01, 0.09], 0.03)


def test_a_solver_that_reads_no_random_variable_is_called_once():
    model = Counted(lambda length: {"unit": 2 * length})
    model.reads = lambda name: name == "length"
    result = wavis.run(model, LOAD | CAPACITY | {"length": 1}, g="capacity - load * unit", rng=1)
    assert_estimates(result, norm.sf(BETA), 0.05)
    assert model.count == result.calls.total == 1


def test_a_released_study_file_gains_its_free_variables():
    options = ECHO | {"g": "capacity - 2 * u"}
    result = wavis.run("command", LOAD | CAPACITY, evaluator_options=options, budget=60, rng=1)
    assert_estimates(result, norm.sf(BETA), 0.02)
    assert ("capacity" in result.method, list(result.samples())) == (
        True,
        ["load", "capacity", "g", "u"],
    )


def test_a_formula_with_no_value_voids_only_itself():
    options = ECHO | {"g": "sqrt(limit - u) - 0.5"}
    found = wavis.curve(
        "command",
        LOAD,
        evaluator_options=options,
        over={"limit": [11, 13, 14]},
        on_error="collapse",
        budget=60,
        rng=1,
    )
    for pf, cov, beta in zip(found.pf, found.cov, [0.75, 2.75, 3.75], strict=True):
        assert pf == pytest.approx(norm.sf(beta), rel=4 * cov + 0.003)


def test_a_response_with_no_value_voids_only_the_limit_states_that_read_it():
    def model(load):
        return {"force": 2 * load, "sag": None if load > 11.5 else load / 100}

    both = wavis.run(model, LOAD, limit_states={"ULS": "26 - force", "SLS": "0.12 - sag"}, budget=150, rng=1)
    assert_estimates(both["ULS"], norm.sf(3), 0.03)
    assert_estimates(both["SLS"], norm.sf(1.5), 0.1)
    assert (both["ULS"].calls.errors, both["ULS"].warnings) == (0, ())
    assert both["SLS"].pf_bounds[0] < 0.2 * both["SLS"].pf
    assert "SLS" in warning_of(both, "no-value")


def test_damage_states_are_one_curve_as_g_and_a_curve_each_as_limit_states():
    states = {"DS1": "0.5 * exp(0.4 * u) - sa", "collapse": "1.2 * exp(0.4 * u) - sa"}
    settings = {
        "variables": {"u": wavis.Normal(0, 1)},
        "over": {"sa": [0.4, 0.8, 1.6]},
        "budget": 80,
        "rng": 1,
    }
    assert wavis.curve("expression", evaluator_options={"g": states}, **settings).first_of == (
        "DS1",
        "collapse",
    )
    found = wavis.curve("expression", limit_states=states, **settings)
    assert [each.lognormal_fit.median for each in found.values()] == pytest.approx([0.5, 1.2], rel=0.02)
    assert (found.warnings, found.calls.total) == ((), 80)


def test_values_that_differ_in_their_seventh_digit_print_apart():
    found = wavis.curve(
        lambda load, p: p - 999_988 - load, LOAD, over={"p": [1_000_000, 1_000_001]}, budget=50, rng=1
    )
    assert [line.split()[0] for line in str(found).splitlines()[1:3]] == ["1000000", "1000001"]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"g": "capacity - forse"}, "g: unknown response or variable 'forse'. Did you mean 'force'"),
        ({"g": "30 - force"}, "variables.capacity: the model does not take it"),
        ({"g": "capacity - force", "limit_states": {"a": "1"}}, "either g or limit_states"),
        ({"g": 3}, "g should be a formula, a function or a table"),
        ({"g": "capacity > force"}, "g: the expression should be a margin"),
        ({"limit_states": {}}, "give 1 to 50"),
        ({"limit_states": {"a": {"g": "capacity - force", "beta": 3}}}, "limit_states.a: unknown key 'beta'"),
        ({"limit_states": {"a": "capacity - force"}, "target_beta": {"b": 3}}, "unknown limit state 'b'"),
        (
            {"limit_states": {"a": {"g": "capacity - force", "target_beta": 0.001}}},
            "limit_states.a: target_beta",
        ),
        ({"g": "capacity - force", "target_beta": {"a": 3}}, "goes with limit_states"),
        ({"g": "capacity - a", "responses": {"a": "b", "b": "force"}}, "responses.a: it reads b"),
        ({"g": "capacity - force", "responses": {"load": "force"}}, "a response has the same name"),
        ({"g": "capacity - force", "surrogate": "krigin"}, "Did you mean 'kriging'"),
    ],
)
def test_a_mistake_is_named(given, words):
    with pytest.raises(wavis.StudyError, match=words):
        wavis.run(member, LOAD | CAPACITY, **given)


@pytest.mark.parametrize(
    ("text", "outer", "parts"),
    [
        ("R - (a+b) / 2 # kN", "R - `(a + b) / 2`", ["(a + b) / 2"]),
        ("R*max(a, b) − `c d`^2", "R*`max(a, b)` - `'c d' ** 2`", ["`c d` ** 2", "max(a, b)"]),
        ("R - 2", "R - 2", []),
    ],
)
def test_a_formula_parts_into_what_reads_no_free_variable(text, outer, parts):
    found = Formula(text).parted(
        lambda term: bool(term.names) and "R" not in term.names, lambda part: part.replace("`", "'")
    )
    assert (found[0], sorted(found[1].values())) == (outer, parts)


@pytest.mark.parametrize(
    "model",
    [
        {"model": lambda q: {"sag": 2 * q}},
        {"model": lambda q: {"half": q}, "responses": {"sag": "2 * half"}},
        {"model": "expression", "responses": {"sag": "2 * q"}},
    ],
)
def test_a_limit_state_may_have_the_name_of_its_response(model):
    found = wavis.run(**model, variables={"q": wavis.Normal(1, 1)}, limit_states={"sag": "8 - sag"}, rng=1)
    assert_estimates(found["sag"], norm.sf(3))
    samples = found.samples()
    assert samples["sag"] == pytest.approx(2 * samples["q"])
    assert samples["sag (g)"] == pytest.approx(8 - samples["sag"])
