"""The verdict on a target, and the figures that an engineer acts on."""

import math

import pytest
from scipy.stats import norm
from support import CHAINS

import wavis_plugins as wavis

pytestmark = pytest.mark.usefixtures("few_candidates")

X = {"x": wavis.Normal(0, 1)}
SPREAD = math.hypot(20, 25)


@pytest.mark.parametrize(("target", "verdict"), [(2.8, "met"), (3.0, "undecided"), (3.2, "not-met")])
def test_the_verdict_comes_first_and_follows_the_whole_interval(target, verdict):
    result = wavis.run(lambda x: 3 - x, X, target_beta=target, budget=600, rng=1, **CHAINS)
    assert result.verdict == result.to_dict()["verdict"] == verdict
    assert str(result).split(":")[0].split() == ["Verdict", *verdict.split("-")]
    assert result.to_csv("pf.csv").read_text().splitlines()[1].endswith(f",{verdict}")


@pytest.mark.parametrize(
    ("g", "method"),
    [(lambda x: 1 + x**2, {"budget": 60, **CHAINS}), (lambda x: 5 - x, {"sampler": "form", "m": 0})],
)
def test_no_interval_gives_no_decision(g, method):
    assert wavis.run(g, X, target_beta=3, rng=1, **method).verdict == "undecided"
    assert wavis.run(g, X, rng=1, **method).verdict is None


@pytest.mark.parametrize("on_error", ["count-as-failure", "count-as-safe"])
@pytest.mark.parametrize(("target", "verdict"), [(1.5, "met"), (3, "undecided"), (4, "not-met")])
def test_a_verdict_rests_on_both_readings_of_the_calls_with_no_value(on_error, target, verdict):
    def g(x):
        return math.nan if 2 < x < 3 else 3.5 - x

    result = wavis.run(g, X, target_beta=target, on_error=on_error, budget=900, rng=1, **CHAINS)
    assert (result.verdict, result.warning_codes) == (verdict, ("no-value",))
    assert result.interval[0] < 1.3 * norm.sf(3.5)
    assert result.interval[1] > 0.7 * (norm.sf(2) - norm.sf(3) + norm.sf(3.5))


def test_a_rejected_estimate_has_no_verdict_and_no_figure_in_its_table():
    result = wavis.run(lambda x: 3 - x, X, target_beta=1, sampler="metropolis", n=100, m=8, rng=1)
    assert (result.usable, result.verdict) == (False, "undecided")
    assert str(result).split()[:2] == ["Verdict", "none:"]
    assert result.to_csv("pf.csv").read_text().splitlines()[1] == ",,,,,undecided"


def test_values_that_no_call_had_reject_the_estimate():
    variables = X | {"site": wavis.Discrete([f"site {number}" for number in range(90)])}
    result = wavis.run(lambda x, site: 3 - x, variables, target_beta=2, budget=60, rng=1)
    assert (result.verdict, result.warning_codes[0]) == ("undecided", "value-not-tried")


@pytest.mark.parametrize(("count", "codes"), [(3, ("few-tests",)), (60, ())])
def test_an_answer_says_when_the_number_of_tests_decides_it(count, codes):
    tests = [norm(458, 12).ppf((rank + 0.5) / count) for rank in range(count)]
    variables = {"fy": wavis.Normal.fit(tests), "S": wavis.Normal(400, 10)}
    assert wavis.run(lambda fy, S: fy - S, variables, budget=100, rng=1).warning_codes == codes


def test_a_probability_is_not_taken_for_a_target():
    with pytest.raises(wavis.StudyError, match="target_beta"):
        wavis.run(lambda x: 3 - x, X, target_beta=7e-5)


@pytest.fixture(scope="module")
def linear():
    variables = {"R": wavis.Normal(200, 20, fractile=0.05), "S": wavis.Normal(100, 25, characteristic=120)}
    return wavis.run(lambda R, S: R - S, variables, budget=60, rng=1)


@pytest.mark.parametrize(("name", "mean", "std"), [("R", 200, 20), ("S", -100, 25)])
def test_the_change_in_beta_is_that_of_the_closed_form(linear, name, mean, std):
    found, density = linear.sensitivities[name], norm.pdf(100 / SPREAD)
    error = 0.1 * abs(mean) * found.d_mean_se / density + linear.cov * abs(found.beta_change_mean)
    assert found.beta_change_mean == pytest.approx(0.1 * mean / SPREAD, abs=4 * error)
    error = 0.1 * std * found.d_std_se / density + linear.cov * abs(found.beta_change_std)
    assert found.beta_change_std == pytest.approx(-0.1 * 100 * std**2 / SPREAD**3, abs=4 * error)
    assert f"{found.beta_change_mean:+.3f}" in str(linear)


def test_a_partial_factor_divides_a_resistance_and_multiplies_a_load(linear):
    meeting = 200 - 100 * 20**2 / SPREAD**2
    exact = {"R": norm.ppf(0.05, 200, 20) / meeting, "S": meeting / 120}
    assert linear.design_points[0].partial_factors == pytest.approx(exact, rel=0.005)
