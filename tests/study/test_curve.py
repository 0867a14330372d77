"""Curves and fragilities, against closed forms and quadrature."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate
from scipy.stats import norm
from support import CHAINS, Counted, normals, report_of

import wavis_plugins as wavis

pytestmark = pytest.mark.usefixtures("few_candidates")

X = {"x": wavis.Normal(0, 1)}
HAZARD = [(0.1, 2e-2), (0.5, 1e-3), (2.5, 1e-5)]
MEDIANS, DISPERSION = {"near": 0.5, "far": 1.4}, 0.12


def assert_points(found, exact, largest_error):
    """Within four of their own standard errors, which must themselves be small."""
    errors = np.multiply(found.cov, found.pf)
    assert (errors <= largest_error).all()
    assert (np.abs(np.subtract(found.pf, exact)) <= 4 * errors + 0.003 * exact).all()


def rate_under(fragility, hazard=HAZARD):
    total = hazard[-1][1] * fragility(hazard[-1][0])
    for (low, rate), (high, later) in pairwise(hazard):
        k = math.log(rate / later) / math.log(high / low)
        total += integrate.quad(
            lambda a, k, c: fragility(a) * k * c * a ** (-k - 1), low, high, (k, rate * low**k)
        )[0]
    return total


def test_one_set_of_calls_gives_pf_from_a_millionth_to_nearly_one():
    g, betas = Counted(lambda x1, x2, p: p - 0.6 * x1 - 0.8 * x2), np.array([3, -2.5, 4.75, 0, 1.5])
    found = wavis.curve(g, normals(2), over={"p": betas}, budget=100, target_beta=2, rng=1)
    assert_points(found, norm.sf(betas), 0.05 * norm.sf(betas))
    assert (g.count, found.calls.total, found.warnings) == (100, 100, ())
    assert found.values == tuple(betas)
    assert found.verdicts == ("met", "not-met", "met", "not-met", "not-met")
    assert set(found.samples()["p"]) == set(betas)


def test_a_whole_number_reaches_the_model_as_one_and_the_default_target_stops_it():
    found = wavis.curve(lambda x, bars: len(range(bars)) - x, X, over={"bars": range(2, 5)}, rng=1)
    assert_points(found, norm.sf([2, 3, 4]), 0.05 * norm.sf([2, 3, 4]))
    assert found.status == "converged"
    assert found.calls.total < 200


def test_a_switch_far_out_in_a_tail_is_found():
    def g(x1, x2, x3, p):
        return p - 0.6 * x1 - 0.8 * x2 - 6 * (x3 > 3.7)

    limits = np.array([3.5, 4.5])
    exact = norm.cdf(3.7) * norm.sf(limits) + norm.sf(3.7) * norm.sf(limits - 6)
    assert_points(wavis.curve(g, normals(3), over={"p": limits}, budget=130, rng=1), exact, 0.1 * exact)


def test_a_fragility_gives_the_rate_and_the_lognormal_fit():
    def fragility(pga):
        return norm.cdf(np.log(np.divide(pga, 0.8)) / 0.4)

    over = {"pga": [0.4, 0.8, 1.3]}
    found = wavis.curve(
        lambda x, pga: 0.8 * math.exp(0.4 * x) - pga,
        X,
        over=over,
        hazard=HAZARD,
        budget=70,
        target_beta=3,
        rng=1,
    )
    assert_points(found, fragility(over["pga"]), 0.02)
    assert found.annual_rate_cov < 0.03
    assert found.annual_rate == pytest.approx(rate_under(fragility), rel=4 * found.annual_rate_cov)
    fit = found.lognormal_fit
    assert (fit.median, fit.dispersion) == pytest.approx((0.8, 0.4), rel=0.04)
    assert (found.verdict, fit.is_poor, found.warnings) == ("met", False, ())


def test_records_and_collapses_count_and_a_poor_fit_is_told():
    def g(pga, record, x):
        ratio = pga / (MEDIANS[record] * math.exp(DISPERSION * x))
        return math.nan if ratio > 1.5 else 1 - ratio

    def fragility(pga):
        return sum(norm.cdf(np.log(np.divide(pga, median)) / DISPERSION) for median in MEDIANS.values()) / 2

    over, variables = {"pga": [0.45, 0.7, 1.1, 1.6]}, X | {"record": wavis.Discrete(list(MEDIANS))}
    found = wavis.curve(g, variables, over=over, hazard=HAZARD, budget=130, on_error="collapse", rng=1)
    assert found.calls.errors
    assert_points(found, fragility(over["pga"]), 0.06)
    assert found.annual_rate_cov < 0.1
    assert found.annual_rate == pytest.approx(rate_under(fragility), rel=4 * found.annual_rate_cov)
    assert found.lognormal_fit.is_poor
    assert "poor" in str(found)


@pytest.mark.parametrize(
    ("hazard", "code"),
    [
        ([(0.7, 1e-3), (4, 1e-6)], "hazard-starts-late"),
        ([(0.1, 1e-2), (0.7, 1e-3)], "hazard-ends-early"),
    ],
)
def test_a_sampler_that_takes_the_values_one_by_one_gives_the_rate_too(hazard, code):
    def fragility(pga):
        return norm.cdf(np.log(np.divide(pga, 0.8)) / 0.4)

    settings = {"over": {"pga": [0.5, 0.7]}, "hazard": hazard, "budget": 3000, "vectorized": True, "rng": 1}
    found = wavis.curve(lambda x, pga: 0.8 * np.exp(0.4 * x) - pga, X, **settings, **CHAINS)
    assert_points(found, fragility([0.5, 0.7]), 0.03)
    assert found.annual_rate_cov < 0.1
    assert found.annual_rate == pytest.approx(rate_under(fragility, hazard), rel=4 * found.annual_rate_cov)
    assert code in found.warning_codes


@pytest.mark.parametrize("datum", [0, -5])
def test_the_rate_of_a_flood_is_the_same_in_any_datum(datum):
    hazard = [(datum + level, 10.0 ** -(1 + row)) for row, level in enumerate(np.linspace(-0.4, 2.6, 6))]
    variables, over = {"R": wavis.Normal(datum + 1.6, 0.3)}, {"h": [datum + 1, datum + 2]}
    found = wavis.curve(lambda R, h: R - h, variables, over=over, hazard=hazard, budget=60, rng=1)
    slope = math.log(10) / 0.6
    assert found.annual_rate == pytest.approx(0.1 * math.exp(-2 * slope + (0.3 * slope) ** 2 / 2), rel=0.02)
    assert not found.warnings
    assert "linear one" in report_of(found)


@pytest.mark.parametrize("settings", [{"budget": 60}, {"budget": 900, **CHAINS}])
@pytest.mark.parametrize("effect", [0, 1e-6])
def test_a_parameter_that_never_reaches_g_is_rejected_and_a_weak_one_is_not(effect, settings):
    def g(x, p):
        return 2 - x + effect * p

    found = wavis.curve(g, X, over={"p": [1, 2]}, target_beta=1, rng=1, **settings)
    assert ("idle-parameter" in found.warning_codes, found.usable) == (not effect, bool(effect))
    assert found.verdicts == ("met" if effect else "undecided",) * 2
    assert found.calls.total <= settings["budget"]


def test_a_value_with_no_failure_is_unknown_and_not_zero():
    found = wavis.curve(lambda x, p: p - math.tanh(x), X, over={"p": [0.9, 2]}, budget=600, rng=1, **CHAINS)
    assert found.to_dict()["pf"][1] is None
    assert found.warning_codes == ("no-failure-at-value",)
    assert found.to_csv("curve.csv").read_text().splitlines()[2] == "2,,,,,"


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"over": {"p": [1, 2], "q": [1, 2]}}, "over: should name one parameter"),
        ({"over": {"p": 3}}, "a list of numbers"),
        ({"over": {"p": [1]}}, "2 to 200 values"),
        ({"over": {"p": [1, 1.0]}}, "given twice"),
        ({"over": {"p": [1, math.nan]}}, "should be a number"),
        ({"over": {"q": [1, 2]}}, "does not take it"),
        ({"hazard": [(1, 1e-3)]}, "hazard: give at least two pairs"),
        ({"hazard": [(1, 475), (2, 2475)]}, "1 over the return period"),
        ({"hazard": [(1, 1e-3, 5)]}, "pair 1"),
        ({"hazard": [(98, 1e-2), (980, 1e-4)]}, "same units"),
        ({"hazard": "missing.csv"}, "cannot read missing.csv"),
    ],
)
def test_a_mistake_is_named_in_one_line_before_any_call(given, words):
    with pytest.raises(wavis.StudyError, match=words) as caught:
        wavis.curve(lambda x, p: pytest.fail("a call was made"), X, **{"over": {"p": [1, 2]}} | given)
    assert "\n" not in str(caught.value)


def test_a_cheap_model_is_left_out_with_a_notice(caplog):
    cheap, settings = Counted(lambda x, p: p - x), {"over": {"p": [2, 3]}, "budget": 60, "rng": 1}
    found = wavis.curve(lambda x, p: p - x, X, cheap_model=cheap, **settings)
    assert "cheap_model" in caplog.text
    assert cheap.count == 0
    assert found.pf == wavis.curve(lambda x, p: p - x, X, **settings).pf
