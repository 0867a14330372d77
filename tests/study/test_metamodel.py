"""A result's metamodel predicts the responses, and answers further questions at no call."""

import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm
from scripts.springs import IMPORT, SPRING
from support import report_of

import wavis_plugins as wavis
from wavis_plugins.contracts import Rejection, remarks

MEDIANS, COVS = {"q": 20, "span": 6, "E": 2e8, "fy": 3.5e5}, {"q": 0.2, "span": 0.02, "E": 0.05, "fy": 0.07}
W, INERTIA = 5e-4, 1.2e-4
SAG, MARGIN = {"q": 1, "span": 4, "E": -1}, {"q": -1, "span": -2, "fy": 1}
calls = []


def beam(q, span, E):
    calls.append(q)
    return {"moment": q * span**2 / 8, "sag": 5 * q * span**4 / (384 * E * INERTIA), "ends": [q, 2 * q]}


def variables(names=MEDIANS, **covs):
    return {name: wavis.Lognormal(median=MEDIANS[name], cov=(COVS | covs)[name]) for name in names}


def log_std(powers, **covs):
    """Every response is a product of powers of lognormal variables, and so is lognormal itself."""
    return math.sqrt(sum(power**2 * math.log1p((COVS | covs)[name] ** 2) for name, power in powers.items()))


def exact_beta(modulus=W, **covs):
    return math.log(3.5e5 * modulus / 90) / log_std(MARGIN, **covs)


@pytest.fixture(scope="module")
def metamodel():
    result = wavis.run(beam, variables(), g=f"fy * {W} - moment", store=False, rng=1)
    return pickle.loads(pickle.dumps(result.metamodel))


def assert_holds(value, interval, exact, tolerance=0.02):
    """The interval is widened by half, so that the test passes on nearly every seed."""
    half_width = 0.75 * (interval[1] - interval[0])
    assert abs(value - exact) <= half_width < 5 * tolerance * exact
    assert value == pytest.approx(exact, rel=tolerance)


def test_it_predicts_every_response_in_the_users_units(metamodel):
    predicted = metamodel.predict(q=[20, 25], span=6, E=2.1e8)
    exact = beam(np.array([20, 25]), 6, 2.1e8)
    for name in "moment", "sag":
        mean, std = predicted[name]
        assert mean == pytest.approx(exact[name], rel=1e-3)
        assert ((std > 0) & (std < 1e-2 * mean)).all()
    assert predicted["ends"].mean == pytest.approx(np.array([[20, 40], [25, 50]]), rel=1e-3)
    assert metamodel.predict(q=20, span=6, E=2e8)["moment"].mean.shape == ()


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"q": 20}, "needs E, span"),
        ({"q": 20, "span": 6, "E": 2e8, "spam": 1}, "unknown input 'spam'"),
        ({"q": -1, "span": 6, "E": 2e8}, "q: nothing is known at -1"),
        ({"q": "heavy", "span": 6, "E": 2e8}, "q: 'heavy' is not a value"),
        ({"q": [1, 2], "span": [5, 6, 7], "E": 2e8}, "the same number"),
    ],
)
def test_a_wrong_input_is_named(metamodel, inputs, words):
    with pytest.raises(wavis.StudyError, match=words):
        metamodel.predict(**inputs)


def test_it_takes_fields_discrete_values_and_the_ends_of_a_range():
    def model(f, grade, x, c):
        return {"y": math.nan if x > 0.9 else sum(f) + {"low": 0, "high": 10}[grade] + x + c}

    given = {"f": wavis.Field(wavis.Normal(0, 1), 2), "grade": wavis.Discrete(["low", "high"])}
    result = wavis.run(model, given | {"x": wavis.Uniform(0, 1), "c": 3}, g="17 - y", budget=80, rng=1)
    predict = result.metamodel.predict
    mean = predict(f=[1, 0.5], grade=["low", "high", "high"], x=[0.5, 0, 0.999])["y"].mean
    assert mean == pytest.approx([5, 14.5, math.nan], abs=0.2, nan_ok=True)
    with pytest.raises(wavis.StudyError, match="only the value 3"):
        predict(f=[1, 0.5], grade="low", x=0.5, c=4)


def test_a_changed_scatter_and_limit_cost_no_call(metamodel):
    calls.clear()
    found = wavis.run(metamodel, variables(q=0.25), g=f"fy * {1.1 * W} - moment", target_beta=2.5, rng=1)
    assert_holds(found.pf, found.interval, norm.sf(exact_beta(1.1 * W, q=0.25)))
    assert (calls, found.calls.total, found.verdict, found.warnings) == ([], 0, "met", ())
    assert found.design_points[0].beta == pytest.approx(found.beta, abs=0.02)
    assert "metamodel alone" in report_of(found)


def test_a_response_that_the_first_study_did_not_limit(metamodel):
    usual = beam(20, 6, 2e8)["sag"]
    found = wavis.run(metamodel, variables(SAG), g=f"{2 * usual} - sag", rng=1)
    assert_holds(found.pf, found.interval, norm.sf(math.log(2) / log_std(SAG)))
    quantiles = wavis.quantiles(found.metamodel, variables(SAG), of="sag", p=0.99, rng=1)
    assert_holds(quantiles.values[0], quantiles.intervals[0], usual * math.exp(norm.ppf(0.99) * log_std(SAG)))


def test_a_curve_a_design_and_a_life(metamodel):
    curve = wavis.curve(metamodel, variables(), g="fy * W - moment", over={"W": [4e-4, 5e-4]}, rng=1)
    for pf, interval, modulus in zip(curve.pf, curve.intervals, curve.values, strict=True):
        assert_holds(pf, interval, norm.sf(exact_beta(modulus)))
    sizes = {"W": (3e-4, 7e-4)}
    design = wavis.design(metamodel, variables(), g="fy * W - moment", vary=sizes, target_beta=3, rng=1)
    assert exact_beta(design.value) == pytest.approx(3, abs=0.01)
    life = wavis.lifetime(
        metamodel, variables(), g=f"fy * {W} - moment", over={"year": [1]}, yearly="q", rng=1
    )
    assert life.beta[0] == pytest.approx(exact_beta(), abs=0.01)
    assert {answer.calls.total for answer in (curve, design, life)} == {0}


@pytest.mark.parametrize(
    ("changed", "modulus"),
    [
        ({"span": wavis.Lognormal(median=12, cov=0.02)}, 4 * W),
        ({"q": wavis.Lognormal(median=60, cov=0.2)}, 3 * W),
        ({"span": wavis.Lognormal(median=6, cov=0.2)}, 2 * W),
        ({"span": 9}, 2.25 * W),
    ],
    ids=["no call is left", "its failures lie beyond", "a far wider scatter", "a constant"],
)
def test_a_question_far_outside_the_calls_is_rejected(metamodel, changed, modulus):
    found = wavis.run(metamodel, variables() | changed, g=f"fy * {modulus} - moment", target_beta=1, rng=1)
    assert (found.usable, found.verdict, found.warning_codes[0]) == (False, "undecided", "far-from-calls")


def test_a_design_far_outside_the_calls_is_refused(metamodel):
    longer = variables() | {"span": wavis.Lognormal(median=12, cov=0.02)}
    with pytest.raises(wavis.StudyError, match="no call came near"):
        wavis.design(metamodel, longer, g="fy * W - moment", vary={"W": (W, 9 * W)}, target_beta=3, rng=1)


@pytest.mark.parametrize("now", [wavis.Lognormal(median=2e8, cov=0.05), 1.9e8], ids=["random", "changed"])
def test_nothing_is_known_of_an_input_that_was_constant(now):
    before = variables(["q", "span"]) | {"E": 2e8}
    metamodel = wavis.run(beam, before, g="0.025 - sag", budget=40, rng=1).metamodel
    found = wavis.run(metamodel, before | {"E": now}, g="0.025 - sag", rng=1)
    assert (found.usable, found.warning_codes[0]) == (False, "far-from-calls")
    assert " E " in found.warnings[0]


def test_calls_with_no_value_give_bounds():
    def model(x, y):
        return math.nan if y > 2.5 else 2.5 - x

    given = {"x": wavis.Normal(0, 1), "y": wavis.Normal(0, 1)}
    found = wavis.run(wavis.run(model, given, budget=120, rng=1).metamodel, given, rng=1)
    assert found.pf_bounds == pytest.approx([norm.sf(2.5), 2 * norm.sf(2.5)], rel=0.2)
    assert found.interval[0] <= found.pf_bounds[0]


def test_a_doubt_about_the_calls_stays_with_their_metamodel():
    def model(x):
        if x > 4:
            remarks().notices.add(Rejection("unsound", "It is unsound."))
        return 3 - x

    first = wavis.run(model, {"x": wavis.Normal(0, 1)}, budget=40, workers=1, rng=1)
    found = wavis.run(first.metamodel, {"x": wavis.Normal(0, 0.9)}, rng=1)
    assert ("unsound" in first.warning_codes, "unsound" in found.warning_codes, found.usable) == (
        True,
        True,
        False,
    )


def test_a_journal_answers_with_a_budget_of_0():
    wavis.run(beam, variables(), g=f"fy * {W} - moment", budget=60, store="calls.wavis", rng=1)
    calls.clear()
    stored, what_if = (
        Path("calls.wavis").read_bytes(),
        {"g": f"fy * {0.9 * W} - moment", "budget": 0, "rng": 1},
    )
    found = wavis.run(beam, variables(q=0.18), store="calls.wavis", **what_if)
    assert_holds(found.pf, found.interval, norm.sf(exact_beta(0.9 * W, q=0.18)))
    assert (calls, found.calls.earlier, Path("calls.wavis").read_bytes()) == ([], 60, stored)
    with pytest.raises(wavis.StudyError, match="Name one with store"):
        wavis.run(beam, variables(), **what_if)
    with pytest.raises(wavis.StudyError, match="changed"):
        wavis.run(lambda q, span, E: {"moment": q}, variables(), store="calls.wavis", **what_if)


STUDY = """\
[model]
evaluator = "opensees"
script = "m.py"
g = "{limit} - nodeDisp(2, 1)"
[variables]
load = {{ dist = "lognormal", median = 10, cov = {cov} }}
"""


def test_a_script_is_asked_again_in_its_own_words(write, cli):
    write("spring.py", SPRING)
    write("m.py", IMPORT + "load = 10.0\npush(100.0, load)\n")
    cli("run", write("a.toml", STUDY.format(limit=0.18, cov=0.2)), "--store", "c.wavis", "--budget", 24)
    again = write("b.toml", STUDY.format(limit=0.19, cov=0.22))
    found = json.loads(cli("run", again, "--store", "c.wavis", "--budget", 0, "--json").stdout)
    exact = norm.sf(math.log(1.9) / math.sqrt(math.log1p(0.22**2)))
    assert (found["calls"]["total"], found["pf"]) == (0, pytest.approx(exact, rel=0.02))

    load, options = {"load": wavis.Lognormal(median=10, cov=0.22)}, {"script": "m.py", "g": "0.19 - tip"}
    tip = {"tip": "nodeDisp(2, 1)"}
    own = wavis.run("opensees", load, evaluator_options=options, responses=tip, store="c.wavis", budget=0)
    assert own.metamodel.predict(load=15)["tip"].mean == pytest.approx(0.15, rel=1e-3)
    for g in None, "0.19 - tip", "0.19 - nodeDisp(2,1)":
        assert wavis.run(own.metamodel, load, g=g).pf == pytest.approx(exact, rel=0.02)
