import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import wavis_plugins as wavis
from wavis_plugins.variables.from_scipy import SciPyMarginal, from_scipy
from wavis_plugins.variables.joint import Variables

PAIRS = [
    (wavis.Normal, stats.norm(5, 2)),
    (wavis.Lognormal, stats.lognorm(0.4, scale=30)),
    (wavis.Gumbel, stats.gumbel_r(100, 15)),
    (wavis.Weibull, stats.weibull_min(3.3, scale=7)),
    (wavis.Gamma, stats.gamma(2.5, scale=4)),
]
MARGINALS = [
    *((family(oracle.mean(), oracle.std()), oracle) for family, oracle in PAIRS),
    (wavis.Exponential(3), stats.expon(scale=3)),
    (wavis.Uniform(0, 4), stats.uniform(0, 4)),
    (wavis.TruncatedNormal(1, 2, -2, 6), stats.truncnorm(-1.5, 2.5, 1, 2)),
    (wavis.TruncatedNormal(0, 1, 9, math.inf), stats.truncnorm(9, math.inf)),
]


@pytest.mark.parametrize("z", [-4.0, -6.0, -12.0, -30.0])
def test_a_truncated_normal_keeps_its_digits_at_a_bound(z):
    x = wavis.TruncatedNormal(0.4, 0.2, lower=0).from_normal(np.array([z]))[0]
    mass, _ = integrate.quad(stats.norm(0.4, 0.2).pdf, 0, x, epsabs=0)
    assert mass / stats.norm.cdf(2) == pytest.approx(stats.norm.cdf(z), rel=1e-6, abs=0)


@pytest.mark.parametrize(("marginal", "oracle"), MARGINALS)
def test_a_scipy_distribution_of_our_families_counts_as_that_family(marginal, oracle):
    assert type(from_scipy(oracle)) is type(marginal)


@pytest.mark.parametrize(
    ("given", "oracle"),
    [
        (stats.t(4, 1, 2), stats.t(4, 1, 2)),
        (stats.cauchy(), stats.cauchy()),
        (stats.lognorm(0.3, loc=5), stats.lognorm(0.3, loc=5)),
        (2 * stats.make_distribution(stats.beta)(a=2, b=5) + 1, stats.beta(2, 5, 1, 2)),
    ],
)
def test_any_other_continuous_scipy_distribution_works(given, oracle):
    marginal = from_scipy(given)
    assert isinstance(marginal, SciPyMarginal)
    expected = [oracle.ppf(stats.norm.sf(7)), oracle.median(), oracle.isf(stats.norm.sf(9))]
    assert marginal.from_normal(np.array([-7.0, 0, 9])) == pytest.approx(expected)


@given(
    st.sampled_from([family for family, _ in PAIRS]),
    st.floats(1e-9, 1e12),
    st.floats(0.005, 1.5),
    st.floats(-7, 7),
)
def test_the_map_from_normal_space_is_undone_by_its_inverse(family, mean, cov, z):
    marginal = family(mean, cov=cov)
    assert marginal.to_normal(marginal.from_normal(np.array([z])))[0] == pytest.approx(z, abs=1e-6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: wavis.Normal(1), "std or cov"),
        (lambda: wavis.Normal(1, 1, cov=0.1), "not both"),
        (lambda: wavis.Normal(0, cov=0.1), "mean other than 0"),
        (lambda: wavis.Normal(1, -1), "std should be greater than 0"),
        (lambda: wavis.Normal("1", 1), "mean should be a number"),
        (lambda: wavis.Weibull(-1, 1), "mean should be greater than 0"),
        (lambda: wavis.Gumbel(math.nan, 1), "mean should be a number"),
        (lambda: wavis.Uniform(2, 1), "less than upper"),
        (lambda: Variables({"k": stats.poisson(3)}), "variables.k: a discrete"),
        (lambda: Variables({"k": stats.norm(0, -1)}), "variables.k: .*valid parameters"),
        (lambda: Variables({"k": "normal"}), "variables.k: should be a distribution"),
        (lambda: Variables({"k": 3}), "at least one random variable"),
    ],
)
def test_a_bad_variable_is_refused(make, message):
    with pytest.raises(wavis.StudyError, match=message):
        make()


def test_nataf_matches_the_closed_form_for_lognormals():
    variables = Variables({"a": wavis.Lognormal(1, 0.5), "b": wavis.Lognormal(9, cov=1.0)}, {("a", "b"): 0.6})
    exact = math.log1p(0.6 * 0.5) / math.sqrt(math.log1p(0.25) * math.log1p(1))
    assert variables.correlation[0, 1] == pytest.approx(exact, abs=1e-10)


def test_draws_have_the_pearson_correlation_that_was_asked_for():
    wanted = np.array([[1, 0.5, -0.4], [0.5, 1, 0.1], [-0.4, 0.1, 1]])
    given = {"a": wavis.Gumbel(5, 2), "b": wavis.Uniform(0, 1), "c": wavis.Exponential(2), "k": 7}
    variables = Variables(given, wanted)
    u = np.random.default_rng(0).standard_normal((400_000, 3))
    x = variables.transform.to_user(u)
    assert np.corrcoef(x.T) == pytest.approx(wanted, abs=4 / math.sqrt(len(u)))
    assert variables.to_standard(x[:100]) == pytest.approx(u[:100])


def test_a_copula_correlation_is_taken_as_it_is():
    variables = Variables({"a": wavis.Lognormal(1, 2), "b": wavis.Gumbel(1, 1)}, {("b", "a"): -0.9}, "copula")
    assert variables.correlation[0, 1] == -0.9


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        ({("a", "z"): 0.1}, "unknown random variable 'z'"),
        ({("a", "b"): 1.2}, "a and b should have a value from -1 to 1"),
        ({("a", "b"): 0.2, ("b", "a"): 0.3}, "given twice"),
        ({"a": 0.2}, "two names"),
        ([[1, 0.2], [0.3, 1]], "not symmetric"),
        ([[1, 0], [0, 2]], "diagonal"),
        ([[1]], "2 by 2"),
    ],
)
def test_a_bad_correlation_is_refused(correlation, message):
    with pytest.raises(wavis.StudyError, match=f"correlation: .*{message}"):
        Variables({"a": wavis.Normal(0, 1), "b": wavis.Normal(0, 1)}, correlation)
