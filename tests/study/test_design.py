"""Designs, against closed forms."""

import math

import pytest
from scipy import optimize
from scipy.stats import norm
from support import CHAINS, Counted, assert_estimates, normals

import wavis_plugins as wavis

pytestmark = pytest.mark.usefixtures("few_candidates")

X = {"x": wavis.Normal(0, 1)}


def assert_holds(found, exact):
    """An interval is about two standard errors each way, so this is about four."""
    low, high = found.interval
    assert low <= found.value <= high
    assert abs(exact - (low + high) / 2) <= high - low


def test_a_member_is_sized_with_its_partial_factors():
    variables = {"fy": wavis.Lognormal(380, cov=0.07, fractile=0.05), "load": wavis.Lognormal(250, cov=0.2)}
    g = Counted(lambda area, fy, load: fy * area / 1000 - load)
    found = wavis.design(g, variables, vary={"area": (500, 3000)}, target_beta=3.8, budget=90, rng=1)
    of_fy, of_load = math.log1p(0.07**2), math.log1p(0.2**2)
    spread, median = math.sqrt(of_fy + of_load), 250_000 / 380 * math.exp((of_fy - of_load) / 2)
    beta = math.log(found.value / median) / spread
    assert beta == pytest.approx(3.8, abs=0.02)
    assert_holds(found, median * math.exp(3.8 * spread))
    assert_estimates(found.result, norm.sf(beta), 0.04)
    factor = math.exp(3.8 * of_fy / spread + norm.ppf(0.05) * math.sqrt(of_fy))
    assert found.partial_factors == pytest.approx({"fy": factor}, rel=0.01)
    assert (found.safe_side, found.calls.total, g.count, found.warnings) == ("above", 90, 90, ())


def test_a_load_is_limited_where_the_governing_mode_changes():
    def pf(load):
        return 1 - norm.cdf(7 - 2 * load) * norm.cdf(4.6 - 0.5 * load)

    def g(load, x1, x2):
        return {"bending": 7 - 2 * load - x1, "shear": 4.6 - 0.5 * load - x2}

    found = wavis.design(g, normals(2), vary={"load": (0, 3)}, target_beta=3.6, budget=90, rng=1)
    assert norm.isf(pf(found.value)) == pytest.approx(3.6, abs=0.02)
    assert_holds(found, optimize.brentq(lambda load: pf(load) - norm.sf(3.6), 0, 3))
    assert_estimates(found.result, pf(found.value), 0.04)
    assert (found.safe_side, len(found.result.design_points)) == ("below", 2)


def test_a_sampler_with_no_surrogate_finds_it_too():
    found = wavis.design(
        lambda x, p: p - x, X, vary={"p": (1, 5)}, target_beta=3, budget=4000, rng=1, **CHAINS
    )
    assert_holds(found, 3)
    assert found.interval[1] - found.interval[0] < 0.25
    assert_estimates(found.result, norm.sf(found.value))


def test_a_target_that_beta_jumps_over_is_reported_as_missed():
    found = wavis.design(
        lambda x, p: math.floor(p) - x, X, vary={"p": (2, 4.9)}, target_beta=3.5, budget=70, rng=1
    )
    assert "design-missed" in found.warning_codes


@pytest.mark.parametrize(
    ("g", "ends", "words"),
    [
        (lambda x, p: p - x, (1, 3), "outside the range.*Try higher values"),
        (lambda x, p: p - x, (4.3, 5), "whole range meets the target. Try lower values"),
        (lambda x, p: 5 - p**2 - x, (-2, 2), r"is not monotonic.*near -1\.\d+, 1\.\d+"),
        (lambda x, p: 2.5 - p**2 / 2 - x, (-2, 2), "is not monotonic: beta turns back"),
        (lambda x, p: 1.5 - x, (1, 2), "hardly depends on p"),
        (lambda x, p: p + x**2, (1, 2), "no failure was found"),
        (lambda x, p: p - x, (1, 1), "two ends of a range"),
    ],
)
def test_a_range_with_no_single_answer_is_refused(g, ends, words):
    with pytest.raises(wavis.StudyError, match=words):
        wavis.design(g, X, vary={"p": ends}, target_beta=3.8, budget=50, rng=1)


def test_a_design_needs_a_target():
    with pytest.raises(wavis.StudyError, match="target_beta: a design needs"):
        wavis.design(lambda x, p: p - x, X, vary={"p": (1, 5)})


def test_a_variable_that_is_varied_may_not_lose_its_scatter():
    variables = {"R": wavis.Normal(200, 20), "S": wavis.Normal(100, 15)}
    with pytest.raises(wavis.StudyError, match=r"variables\.R: .* R \* R_factor"):
        wavis.design(lambda R, S: R - S, variables, vary={"R": (100, 300)}, target_beta=3)
