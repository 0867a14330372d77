"""The default method on switches, collapses and many modes, against closed forms and quadrature."""

import math

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.stats import norm
from support import assert_estimates, normals, run_study

import wavis_plugins as wavis


def run(g, variables, **arguments):
    """`g` takes the points as rows."""
    return wavis.run(
        lambda **x: g(np.transpose(list(x.values()))), variables, vectorized=True, rng=1, **arguments
    )


def diagonal(x):
    return x.sum(axis=1) / math.sqrt(x.shape[1])


@pytest.mark.parametrize(("dim", "at", "loss"), [(3, -3.5, 5), (12, 3.3, 3), (45, 3.7, 7)])
def test_a_hidden_switch_is_found(dim, at, loss):
    result = run(lambda x: 4.75 - diagonal(x[:, 1:]) - loss * (x[:, 0] / at > 1), normals(dim))
    assert_estimates(result, norm.cdf(abs(at)) * norm.sf(4.75) + norm.sf(abs(at)) * norm.cdf(loss - 4.75))


def test_switches_on_both_tails_are_found():
    result = run(lambda x: 4.75 - diagonal(x[:, 1:]) - 6 * (np.abs(x[:, 0]) > 3.8), normals(14))
    thrown = 2 * norm.sf(3.8)
    assert result.pf == pytest.approx((1 - thrown) * norm.sf(4.75) + thrown * norm.cdf(1.25), rel=0.05)


def test_the_result_says_how_deep_the_tails_were_searched():
    correlation = {("x1", "x2"): 0.8}
    result = run(lambda x: 4 - x[:, 2], normals(6), correlation=correlation)
    calls = np.array([result.samples()[name] for name in normals(6)])
    assert result.tail_depth == pytest.approx(min(calls.max(axis=1).min(), -calls.min(axis=1).max()))
    assert norm.sf(result.tail_depth) < 0.05 * norm.sf(4)
    assert f" {math.floor(10 * result.tail_depth) / 10} " in str(result)


def test_a_collapse_is_a_failure_with_no_warning():
    def g(x):
        return np.where(x[:, 0] + x[:, 1] > 4, np.nan, 3.5 - x[:, 0])

    result = run(g, normals(3), on_error="collapse")
    safe = integrate.quad(lambda x: norm.pdf(x) * norm.cdf(4 - x), -9, 3.5)[0]
    assert_estimates(result, 1 - safe)
    assert (result.warnings, result.pf_bounds) == ((), (result.pf, result.pf))
    assert result.calls.errors == len(result.failed_calls) == np.isnan(result.samples()["g"]).sum() > 10
    assert "Bounds" not in str(result)


def test_a_study_file_can_expect_collapses():
    variables = '[run]\non_error = "collapse"\n[variables]\nx = { dist = "normal", mean = 0, std = 1 }'
    result = run_study("1 + sqrt(2.5 - x)", variables, budget=120)
    assert_estimates(result, norm.sf(2.5))
    assert not result.warnings


def test_a_transient_failure_is_not_taken_for_a_collapse():
    rng = np.random.default_rng(0)

    def g(x1):
        if rng.random() < 0.08:
            raise RuntimeError("no licence")
        return 3 - x1

    result = wavis.run(g, normals(1), on_error="collapse", rng=1)
    assert_estimates(result, norm.sf(3))
    assert result.warnings == ()


@pytest.mark.parametrize("as_components", [False, True])
def test_the_worst_of_many_years(as_components):
    left = 1 - 0.005 * np.arange(26)
    variables = {"R": wavis.Lognormal(240, cov=0.1)} | {f"S{t}": wavis.Gumbel(80, 12) for t in range(26)}

    def g(x):
        margins = x[:, :1] * left - x[:, 1:]
        return (
            {f"year{t}": each for t, each in enumerate(margins.T)} if as_components else margins.min(axis=1)
        )

    scale, spread = 12 * math.sqrt(6) / math.pi, math.sqrt(math.log(1.01))
    load = stats.gumbel_r(80 - np.euler_gamma * scale, scale)
    resistance = stats.lognorm(spread, scale=240 / math.sqrt(1.01))
    exact = resistance.expect(lambda r: -np.expm1(load.logcdf(r * left).sum()), lb=100, ub=400)
    result = run(g, variables, target_cov=0.05, budget=400)
    assert_estimates(result, exact, largest_cov=0.06)
    assert len(result.component_shares) == 26 * as_components


def test_a_pocket_among_the_likely_values_is_found():
    def g(a, b):
        return np.minimum(4 - a, np.hypot(a + 2.2, b) - 0.8)

    variables = {"a": wavis.Normal(0, 1), "b": wavis.Normal(0, 1)}
    assert_estimates(wavis.run(g, variables, vectorized=True, rng=1), 3.45e-2)


@pytest.mark.parametrize(("plateau", "words"), [(3.7, "levels off"), (3.78, "levels off|more than once")])
def test_one_size_whose_beta_levels_off_below_the_target_has_no_solution(plateau, words):
    """Just below the target, the surrogate's error may take β across it and back."""

    def g(t, x1, x2):
        return {"x": t - x1, "y": plateau - x2}

    with pytest.raises(wavis.StudyError, match=words):
        wavis.design(g, normals(2), vary={"t": (1, 10)}, target_beta=3.8, budget=80, rng=1)


def test_a_result_says_how_large_a_pocket_it_may_have_missed():
    variables = {"a": wavis.Normal(0, 1), "b": wavis.Normal(0, 1)}
    few, usual = (wavis.run(lambda a, b: 4 - a, variables, budget=budget, rng=1) for budget in (30, None))
    assert few.unseen_pocket > 0.1 > 0.04 > usual.unseen_pocket > 0.01
    assert "pocket" in str(usual)
