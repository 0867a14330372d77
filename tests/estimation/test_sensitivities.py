import math

import numpy as np
import pytest
from scipy import stats
from support import CHAINS, normals

import wavis_plugins as wavis

MANY = {"n": 1000, "m": 30_000, "rng": 1, **CHAINS}
EXACT = {
    "quadratic": [4.197e-3, 1.0102e-2, 6.240e-4, 1.960e-4],
    "exponential": [-6.551e-4, 1.0542e-3, 1.1275e-3, 3.2753e-3],
    "three-span-beam": [2.826e-4, 3.30e-5, -5.566e-10, 1.6586e-9, -5.016, 7.823],
}
PAPER = {
    "quadratic": [4.131e-3, 0.9976e-2, 5.88e-4, 1.62e-4],
    "exponential": [-6.941e-4, 1.1585e-3, 1.2142e-3, 3.5443e-3],
}


def flat(result, *fields):
    return np.array([getattr(s, field) for s in result.sensitivities.values() for field in fields])


def assert_derivatives(result, exact):
    errors = flat(result, "d_mean_se", "d_std_se")
    assert (np.abs(flat(result, "d_mean", "d_std") - exact) < 4 * errors).all()
    assert (errors / np.abs(exact)).min() < 0.03


def differences(pf, moments):
    """Of a closed form in the variables' means and standard deviations."""
    steps = 1e-5 * np.diag(moments)
    return [(pf(*(moments + step)) - pf(*(moments - step))) / (2 * step.sum()) for step in steps]


def log_moments(mean, std):
    variance = math.log1p((std / mean) ** 2)
    return math.log(mean) - variance / 2, math.sqrt(variance)


@pytest.mark.parametrize("name", EXACT)
def test_the_score_has_the_exact_values(name):
    assert_derivatives(wavis.run(name, **MANY), EXACT[name])


def test_subset_simulation_has_them_too():
    result = wavis.run("exponential", sampler="subset", n=20_000, m=0, rng=1)
    errors = flat(result, "d_mean_se", "d_std_se")
    assert (np.abs(flat(result, "d_mean", "d_std") - EXACT["exponential"]) < 4 * errors).all()
    assert (errors < 0.25 * np.abs(EXACT["exponential"])).all()


@pytest.mark.parametrize("name", PAPER)
def test_is_markov_has_the_papers_values(name):
    result = wavis.run(name, sensitivity="is-markov", n=3000, m=4000, rng=1, **CHAINS)
    tolerance = np.array([0.1, 0.1, 0.1, 0.25 if name == "quadratic" else 0.1])
    assert (np.abs(flat(result, "d_mean", "d_std") / PAPER[name] - 1) < tolerance).all()
    assert flat(result, "d_mean_se", "d_std_se").min() > 0


def test_is_markov_gives_no_derivatives_where_no_plane_fits():
    result = wavis.run("four-branch", sensitivity="is-markov", n=300, m=500, rng=1, **CHAINS)
    assert (result.usable, result.warning_codes) == (True, ("no-derivatives",))
    assert [each.d_mean for each in result.sensitivities.values()] == [None, None]


@pytest.mark.parametrize("rho", [0, 0.6])
def test_correlated_lognormals(rho):
    def pf(*moments):
        (r, r_spread), (s, s_spread) = log_moments(*moments[:2]), log_moments(*moments[2:])
        return stats.norm.sf((r - s) / math.sqrt(r_spread**2 + s_spread**2 - 2 * rho * r_spread * s_spread))

    exact = differences(pf, np.array([200.0, 20, 100, 25]))
    variables = {"R": wavis.Lognormal(200, 20), "S": wavis.Lognormal(100, 25)}
    joint = {"correlation": {("R", "S"): rho}, "correlation_kind": "copula", "vectorized": True}
    assert_derivatives(wavis.run(lambda R, S: R - S, variables, **joint, **MANY), exact)
    for method in {"sensitivity": "is-markov", **MANY}, {"sampler": "form", "m": 0, "rng": 1}:
        linear = wavis.run(lambda R, S: np.log(R / S), variables, **joint, **method)
        assert flat(linear, "d_mean", "d_std") == pytest.approx(exact, rel=0.01)


def gumbel(mean, std):
    scale = std * math.sqrt(6) / math.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


@pytest.mark.parametrize(
    "family",
    [
        gumbel,
        lambda mean, std: stats.gamma((mean / std) ** 2, scale=std**2 / mean),
        lambda mean, std: stats.t(6, mean, std / 1.5**0.5),
    ],
    ids=["gumbel", "gamma", "shifted and scaled"],
)
def test_a_derivative_stays_within_the_family(family):
    exact = differences(lambda mean, std: family(mean, std).sf(180), np.array([100.0, 20]))
    assert_derivatives(wavis.run(lambda S: 180 - S, {"S": family(100, 20)}, vectorized=True, **MANY), exact)


def test_a_truncated_normal_keeps_its_bounds():
    def truncated(mu, sigma):
        return stats.truncnorm(-mu / sigma, np.inf, mu, sigma)

    parent = np.array([1.0, 1.0])
    moments = [differences(lambda *p, m=m: getattr(truncated(*p), m)(), parent) for m in ("mean", "std")]
    exact = np.linalg.solve(np.transpose(moments), differences(lambda *p: truncated(*p).cdf(0.02), parent))
    assert_derivatives(
        wavis.run(lambda A: A - 0.02, {"A": truncated(*parent)}, vectorized=True, **MANY), exact
    )


def test_a_derivative_that_the_score_cannot_give_is_missing_with_its_reason():
    variables = {"u": wavis.Uniform(0, 1), "e": wavis.Exponential(1), "c": stats.cauchy()}
    result = wavis.run(lambda u, e, c: 6 + u - e, variables, vectorized=True, **MANY)
    uniform, exponential, cauchy = result.sensitivities.values()
    assert (uniform.d_mean, uniform.d_std, exponential.d_std, cauchy.d_mean) == (None,) * 4
    assert "bounds move" in uniform.note
    assert "no finite" in cauchy.note
    exact = 7 * math.exp(-6) - 8 * math.exp(-7)
    assert exponential.d_mean == pytest.approx(exact, abs=4 * exponential.d_mean_se)


@pytest.mark.parametrize(
    ("g", "correlation", "shares"),
    [
        (lambda x1, x2, x3: 3 - 0.6 * x1 + 0.8 * x2, None, [0.36, 0.64, 0]),
        (lambda x1, x2, x3: 0.3 - 0.6 * x1 + 0.8 * x2, None, [0.36, 0.64, 0]),
        (lambda x1, x2, x3: np.minimum(3 - abs(x1), 3 - x2), None, [2 / 3, 1 / 3, 0]),
        (lambda x1, x2, x3: 3 - x1, {("x1", "x3"): 0.8}, [1, 0, 0]),
    ],
    ids=["plane", "not rare", "three modes", "correlated but ignored"],
)
def test_importance_factors(g, correlation, shares):
    result = wavis.run(g, normals(3), correlation=correlation, vectorized=True, **MANY)
    assert flat(result, "importance") == pytest.approx(shares, abs=0.03)
    assert flat(result, "importance").sum() == pytest.approx(1)


def test_the_summary_ranks_the_variables():
    text = str(wavis.run(lambda x1, x2, x3: 3 - 0.4 * x1 - 0.9 * x3, normals(3), rng=1))
    assert text.index("x3") < text.index("x1") < text.index("x2")
