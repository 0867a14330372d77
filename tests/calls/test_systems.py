import math
import re

import pytest
from scipy.stats import norm
from support import assert_estimates, built_in, normals

import wavis_plugins as wavis

pytestmark = pytest.mark.usefixtures("few_candidates")

A, B, C = norm.sf([1.5, 1.8, 2.8])


def three(x1, x2, x3):
    return {"a": 1.5 - x1, "b": 1.8 - x2, "c": 2.8 - x3}


@pytest.mark.parametrize(
    ("system", "exact"),
    [
        (None, 1 - (1 - A) * (1 - B) * (1 - C)),
        ("parallel", A * B * C),
        ([["a", "b"], ["c"]], A * B + C - A * B * C),
    ],
)
def test_a_system_has_its_closed_form(system, exact):
    assert_estimates(wavis.run(three, normals(3), system=system, rng=1), exact)


@pytest.mark.parametrize(
    "method",
    [
        {"budget": 200},
        {"sampler": "metropolis", "budget": 6000},
        {"sampler": "monte-carlo", "n": 400_000, "m": 0},
    ],
)
def test_each_components_share_of_the_failures(method):
    result = wavis.run(three, normals(3), system=[["a", "b"], ["c"]], vectorized=True, rng=1, **method)
    pf = A * B + C - A * B * C
    expected = {"a": A * (B + C - B * C) / pf, "b": B * (A + C - A * C) / pf, "c": C / pf}
    assert result.component_shares == pytest.approx(expected, abs=0.06)
    assert f"{result.component_shares['c']:.1%}" in str(result)


def test_form_names_the_components_of_its_design_points():
    result = wavis.run(lambda x1, x2: {"a": 3 - x1, "b": 3.2 + x2}, normals(2), sampler="form", m=0, rng=1)
    a, b = norm.sf([3, 3.2])
    assert result.component_shares == pytest.approx({"a": a / (a + b), "b": b / (a + b)}, rel=0.01)


@pytest.mark.parametrize("system", ["series", "parallel"])
@pytest.mark.parametrize("sampler", [name for name in built_in("sampler") if name != "kriging"])  # as auto
def test_the_units_of_one_component_change_nothing(sampler, system):
    budget = 60 if sampler == "auto" else 600

    def run(factor):
        def g(x1, x2):
            return {"drift": 1.5 - x1, "stress": factor * (1.2 - x2 - 0.3 * x1)}

        return wavis.run(g, normals(2), system=system, sampler=sampler, budget=budget, rng=1)

    plain, scaled = run(1), run(1e9)
    # On some seeds the two sets of chains part, and then agree only within their errors.
    tolerance = 4 * math.hypot(plain.cov, scaled.cov) if "metropolis" in sampler else 1e-6
    assert scaled.pf == pytest.approx(plain.pf, rel=tolerance)
    assert scaled.calls == plain.calls


def test_a_component_without_a_value_leaves_the_call_without_one():
    result = wavis.run(lambda x1: {"a": 2 - x1, "b": math.nan if x1 > 3 else 1}, normals(1), budget=80, rng=1)
    assert result.failed_calls[0].message == "the model returned NaN for b"


def test_components_that_come_and_go_are_not_taken_for_values():
    result = wavis.run(lambda x1: {"a": 2 - x1} | ({"b": 1} if x1 > 3 else {}), normals(1), budget=80, rng=1)
    assert (
        result.failed_calls[0].message
        == "the model returned a, b, not a. Return the same names in every call"
    )


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ("serial", "Did you mean 'series'"),
        (["a", "b"], "cut sets should"),
        ([[]], "cut sets should"),
        ([["d"]], "'d'"),
    ],
)
def test_a_bad_system_is_refused(system, message):
    with pytest.raises(wavis.StudyError, match=f"system: .*{message}"):
        wavis.run(three, normals(3), system=system)


def test_a_component_in_no_cut_set_is_named(caplog):
    caplog.set_level("INFO")
    wavis.run(three, normals(3), system=[["a", "b"]], sampler="monte-carlo", n=10, m=0)
    assert re.search(r"no cut set.*\bc\b", caplog.text)


def test_a_correlation_that_would_drop_the_models_own_is_refused():
    def g(x1, x2, x3):
        return 2 - x1

    g.correlation = {("x1", "x2"): 0.5}
    settings = {"sampler": "monte-carlo", "n": 10, "m": 0}
    with pytest.raises(wavis.StudyError, match=r"also correlates x1 and x2 \(0.5\)"):
        wavis.run(g, normals(3), correlation={("x1", "x3"): 0.5}, **settings)
    both = {("x1", "x3"): 0.5, ("x2", "x1"): 0}
    assert wavis.run(g, normals(3), correlation=both, **settings).calls.total == 10


def test_a_system_in_a_study_file(cli, write):
    study = """
    [model]
    evaluator = "expression"
    g = { a = "1.5 - x", b = "1.8 - y" }
    system = [["a", "b"]]
    [variables]
    x = { dist = "normal", mean = 0, std = 1 }
    y = { dist = "normal", mean = 0, std = 1 }
    """
    result = cli("run", write("study.toml", study), "--seed", 1, "--json").json
    assert result["pf"] == pytest.approx(A * B, rel=4 * result["cov"])
    assert result["component_shares"] == pytest.approx({"a": 1, "b": 1})
