"""Quantiles, against closed forms."""

import math

import numpy as np
import pytest
from scipy.stats import norm
from support import report_of, warning_of

import wavis_plugins as wavis

pytestmark = pytest.mark.usefixtures("few_candidates")

X = {"x": wavis.Normal(0, 1)}


def skewed(x, size=1):
    return {"sag": size * math.exp(0.3 * x)}


def assert_near(found, exact, widest):
    """An interval is about two standard errors each way, so this is about four."""
    widths = np.diff(found.intervals)[..., 0]
    assert (widths < widest * exact).all()
    assert (np.abs(found.values - exact) <= widths).all()


def test_both_tails_come_from_one_set_of_calls():
    p = [0.001, 0.5, 0.95, 0.9999]
    found = wavis.quantiles(skewed, X, of="sag", p=p, budget=80, rng=1)
    assert_near(found, np.exp(0.3 * norm.ppf(p)), 0.025)
    assert (found.calls.total, found.usable, found.warnings, list(found.samples())) == (
        80,
        True,
        (),
        ["x", "sag"],
    )
    assert found.to_csv("q.csv").read_text().splitlines()[0] == "p,sag,sag_low,sag_high"
    assert f"{found.values[2]:.6g}" in report_of(found)


def test_a_parameter_gives_a_row_a_value_and_a_formula_may_read_a_free_variable():
    variables = X | {"factor": wavis.Lognormal(math.exp(0.08), cov=math.sqrt(math.expm1(0.16)))}
    found = wavis.quantiles(
        skewed, variables, of="factor * sag", p=[0.99], over={"size": [1, 2]}, budget=80, rng=1
    )
    assert_near(found, np.array([[1], [2]]) * math.exp(0.5 * norm.ppf(0.99)), 0.05)
    assert found.to_dict()["over"] == [1, 2]


@pytest.mark.parametrize(
    ("response", "of", "p"),
    [
        pytest.param(lambda x: max(x - 1.2, 0), "force", [0.5, 0.95, 0.99], id="a gap"),
        pytest.param(lambda x: max(x - 1.2, 0), "force * factor", [0.5], id="a gap and a free factor"),
        pytest.param(lambda x: min(x + 3, 4.5), "force", [0.3, 0.99], id="a cap"),
        pytest.param(lambda x: min(max(math.floor(x + 1), 0), 3), "force", [0.2, 0.7, 0.999], id="states"),
    ],
)
def test_a_quantile_may_lie_on_a_plateau(response, of, p):
    variables = X | ({"factor": wavis.Lognormal(1, cov=0.2)} if "factor" in of else {})
    found = wavis.quantiles(lambda x: {"force": response(x)}, variables, of=of, p=p, budget=120, rng=1)
    assert found.values == pytest.approx([response(x) for x in norm.ppf(p)], rel=0.02, abs=0)
    assert found.warnings == ()


def test_a_quantile_among_the_calls_with_no_value_is_not_made_up():
    def ratio(R, S):
        return None if R - S < 8 else {"ratio": S / R}

    variables = {"R": wavis.Normal(200, 20), "S": wavis.Normal(100, 15)}
    found = wavis.quantiles(ratio, variables, of="ratio", p=[0.5, 0.999, 0.9999], budget=120, rng=1)
    assert not found.values[2] > 1
    assert found.values[0] == pytest.approx(0.5, rel=0.02)


def test_a_quantile_among_the_collapses_is_not_made_up():
    def collapsing(x):
        return None if x > 1.5 else skewed(x)

    found = wavis.quantiles(collapsing, X, of="sag", p=[0.5, 0.99], on_error="collapse", budget=80, rng=1)
    assert found.values[0] == pytest.approx(1, rel=0.02)
    assert (math.isnan(found.values[1]), found.usable) == (True, False)
    assert "0.99" in warning_of(found, "no-quantile")


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"p": [50]}, "p should be probabilities"),
        ({"p": []}, "p should be probabilities"),
        ({"of": "sagg"}, "Did you mean 'sag'"),
        ({"of": 3}, "of should name a response"),
        ({"target_beta": 3}, "have no limit state"),
    ],
)
def test_a_mistake_is_named(given, words):
    with pytest.raises(wavis.StudyError, match=words):
        wavis.quantiles(skewed, X, **{"of": "sag", "p": 0.5} | given)
