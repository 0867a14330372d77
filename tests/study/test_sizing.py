"""Sizes at least cost, and calibrated factors, against closed forms."""

import json
import math

import numpy as np
import pytest
from scipy import optimize

import wavis_plugins as wavis

pytestmark = pytest.mark.usefixtures("few_candidates")

LOAD = {"S": wavis.Normal(10, 1), "T": wavis.Normal(5, 1)}
STATES = {"strength": "area - S", "stiffness": "depth - T"}


def section(b, h):
    return {"area": b * h, "depth": h}


def design(**arguments):
    settings = {"vary": {"b": (1, 5), "h": (2, 12)}, "minimize": "2 * b + h", "limit_states": STATES}
    settings |= {"target_beta": {"strength": 3, "stiffness": 2}, "budget": 70, "rng": 1}
    return wavis.design(section, LOAD, **settings | arguments)


def test_two_sizes_under_two_targets():
    found = design()
    assert found.values == pytest.approx({"b": 13 / 7, "h": 7}, rel=0.01)
    assert (found.verdict, found.governing, found.warnings) == ("met", ("strength", "stiffness"), ())
    assert found.results["strength"].beta == pytest.approx(math.prod(found.values.values()) - 10, abs=0.01)
    more = {"strength": 0.2 / 7, "stiffness": 0.1 * (1 - 26 / 49)}
    assert found.cost_of_more_beta == pytest.approx(more, rel=0.1)
    assert (
        json.loads(json.dumps(found.to_dict(), allow_nan=False))["results"]["stiffness"]["verdict"] == "met"
    )
    assert found.to_csv("table.csv").read_text().startswith("limit_state,pf,beta")


def test_a_choice_a_constraint_and_a_limit_state_that_does_not_govern():
    vary = {"b": wavis.Discrete([1, 2, 3]), "h": (2, 12)}
    found = design(
        vary=vary, subject_to=["h <= 3 * b"], limit_states=STATES | {"stiffness": "depth + 20 - T"}
    )
    assert found.values == pytest.approx({"b": 3, "h": 13 / 3}, rel=0.01)
    assert (found.verdict, found.governing, found.usable) == ("met", ("strength",), True)


def test_a_size_that_scatters_needs_more():
    vary = {"R": {"range": (10, 20), "std": 0.75}}
    found = wavis.design(
        lambda R, S: R - S, {"S": LOAD["S"]}, vary=vary, minimize="R", target_beta=3, budget=60, rng=1
    )
    assert found.values["R"] == pytest.approx(10 + 3 * 1.25, abs=0.05)


def test_sizes_given_a_measurement():
    found = design(given=[wavis.Measured("T", 7, 1)], budget=50)
    assert found.values["h"] == pytest.approx(6 + 2 * math.sqrt(0.5), abs=0.06)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (
            {"vary": {"b": (1, 1.5), "h": (2, 8)}, "budget": 40},
            r"nearest is b = 1.5, h = 8, where strength has beta = 2.0\d against 3",
        ),
        ({"minimize": "b * S"}, "minimize: it reads the random variable S"),
        ({"subject_to": ["h > 3 * b", "h < b"]}, "subject_to: no values in the ranges"),
        ({"subject_to": "h"}, r"subject_to\[0\]: a constraint should be a comparison"),
        ({"vary": {"b": (1, 5), "h": (2, 12), "t": (1, 2)}}, r"\bt\b"),
        ({"vary": dict.fromkeys("abcdefghijk", (1, 2))}, "limit of 10"),
        ({"minimize": None}, "say what they cost"),
        ({"target_beta": {"strength": 3}}, "for stiffness"),
    ],
)
def test_a_design_that_cannot_be_had_is_refused(arguments, words):
    with pytest.raises(wavis.StudyError, match=words):
        design(**arguments)


NORMAL = {"a": wavis.Normal(0, 1), "b": wavis.Normal(0, 1)}


def test_a_resonance_between_the_ends_is_seen():
    def g(s, r):
        return s - 0.3 / math.hypot(1 - r * r, 0.1 * r) - 1.5 / r

    with pytest.raises(wavis.StudyError, match=r"more than once, near 0.[45]\d*, 0.9\d*, 1.0"):
        wavis.design(
            g, {"s": wavis.Lognormal(6.06788, cov=0.150848)}, vary={"r": (0.3, 4)}, target_beta=3.8, rng=1
        )


def test_a_very_wide_range_is_searched_to_its_root():
    found = wavis.design(
        lambda t, a, b: t - a, NORMAL, vary={"t": (0, 10_000)}, target_beta=3.8, budget=100, rng=1
    )
    assert found.value == pytest.approx(3.8, abs=0.02)
    assert "not confirmed" in str(found)


def test_a_study_file_calibrates_over_numbers_and_distributions(cli, write):
    study = """
        [model]
        evaluator = "expression"
        g = "gamma - share * Q - (1 - share) * G"
        [variables]
        G = { dist = "normal", mean = 1, std = 0.1 }
        Q = { dist = "normal", mean = 1, std = 0.2 }
        [calibrate]
        vary = { gamma = [1, 2.5] }
        cases = [
          { share = 0.2 }, { share = 0.7 }, { share = 0.7, Q = { dist = "normal", mean = 0.8, std = 0.3 } },
        ]
        weights = [1, 2, 1]
        target_beta = 3.5
    """
    means, spreads = np.array([1, 1, 0.86]), np.hypot([0.04, 0.14, 0.21], [0.08, 0.03, 0.03])
    exact = optimize.minimize_scalar(lambda gamma: ((gamma - means) / spreads - 3.5) ** 2 @ [1, 2, 1]).x
    found = cli(
        "run", write("study.toml", study), "--budget", 100, "--seed", 1, "--json", "--report", "r.html"
    ).json
    assert found["values"]["gamma"] == pytest.approx(exact, rel=0.005)
    assert found["betas"] == pytest.approx((found["values"]["gamma"] - means) / spreads, abs=0.02)
    assert "gamma" in cli("check", "study.toml").stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"weights": [1]}, "one for each of the 2 cases"),
        ({"cases": [{"c": 1}, {}]}, r"cases\[1\].c: it is missing"),
        ({"cases": [{"c": 1, "t": 2}]}, "t is a factor"),
    ],
)
def test_bad_cases_are_refused(arguments, words):
    settings = {"vary": {"t": (1, 5)}, "cases": [{"c": 1}, {"c": 2}], "target_beta": 3} | arguments
    with pytest.raises(wavis.StudyError, match=words):
        wavis.calibrate(lambda t, c, a, b: t - c * a, NORMAL, **settings)
