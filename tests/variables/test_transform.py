"""Nothing outside the transform assumes that it is linear: a Clayton copula behind it gives right answers.

The oracles work in the user's units, with SciPy's distributions and the copula's closed forms.
"""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import wavis_plugins as wavis
from wavis_plugins.variables import joint
from wavis_plugins.variables.joint import Variables

THETA = 3.0
MOMENTS = {"a": (10.0, 2.0), "b": (12.0, 2.5), "c": (1.0, 0.4)}
PAIR = {("a", "b"): 0.5}  # It only marks the pair: Clayton's copula takes the place of the Gaussian one.


def conditional_cdf(first, second):
    return first ** (-THETA - 1) * (first**-THETA + second**-THETA - 1) ** (-1 / THETA - 1)


def conditional_quantile(first, share):
    return ((share ** (-THETA / (1 + THETA)) - 1) * first**-THETA + 1) ** (-1 / THETA)


class Clayton:
    """Rosenblatt's map for Clayton's copula, with its derivatives by central differences."""

    steps = 1e-4 * np.eye(2)

    def __init__(self, names, correlation):
        self.names = names

    def to_scores(self, u):
        return np.column_stack([u[:, 0], special.ndtri(conditional_quantile(*special.ndtr(u.T)))])

    def to_standard(self, z):
        return np.column_stack([z[:, 0], special.ndtri(conditional_cdf(*special.ndtr(z.T)))])

    def gradient_in_scores(self, u, gradient):
        z = self.to_scores(u)
        slopes = [(self.to_standard(z + step) - self.to_standard(z - step)) / 2e-4 for step in self.steps]
        return np.column_stack([(gradient * slope).sum(axis=1) for slope in slopes])

    def log_density_derivatives(self, u):
        z = self.to_scores(u)
        above, below = (np.column_stack([self._log_p(z + s) for s in side * self.steps]) for side in (1, -1))
        return (above - below) / 2e-4, (above + below - 2 * self._log_p(z)[:, None]) / 1e-8

    def _log_p(self, z):
        v = special.ndtr(z)
        log_c = -(1 + THETA) * np.log(v).sum(axis=1) - (2 + 1 / THETA) * np.log((v**-THETA).sum(axis=1) - 1)
        return log_c - (z**2).sum(axis=1) / 2


@pytest.fixture
def clayton(monkeypatch):
    monkeypatch.setattr(joint, "GaussianCopula", Clayton)


def study(g, **options):
    variables = {
        "a": wavis.Lognormal(*MOMENTS["a"], characteristic=9),
        "b": wavis.Lognormal(*MOMENTS["b"], characteristic=8.5),
        "c": wavis.Normal(*MOMENTS["c"], characteristic=1.5),
    }
    return wavis.run(g, variables, correlation=PAIR, vectorized=True, rng=1, **options)


def laws(moments):
    def lognormal(mean, std):
        return stats.lognorm(math.sqrt(math.log1p((std / mean) ** 2)), scale=mean**2 / math.hypot(mean, std))

    return lognormal(*moments["a"]), lognormal(*moments["b"]), stats.norm(*moments["c"])


def by_differences(pf_of, name, step=1e-3):
    """Return the derivatives of pf by this variable's mean and standard deviation."""
    moved = [[MOMENTS | {name: MOMENTS[name] + side * move} for side in (1, -1)] for move in step * np.eye(2)]
    return [(pf_of(above) - pf_of(below)) / (2 * step) for above, below in moved]


def margin(a, b, c):
    return b - 0.45 * a - 1.5 * c - 1


def exact_pf(moments):
    """Integrate P(b < 0.45 a + 1.5 c + 1 | a) over a and c."""
    a, b, c = laws(moments)
    z = np.linspace(-7, 7, 281)
    first, values_of_c = special.ndtr(z)[:, None], c.mean() + c.std() * z
    second = np.maximum(b.cdf(0.45 * a.ppf(first) + 1.5 * values_of_c + 1), 1e-50)
    density = np.outer(stats.norm.pdf(z), stats.norm.pdf(z))
    return integrate.trapezoid(integrate.trapezoid(conditional_cdf(first, second) * density, z), z)


def design_point(moments, g):
    """Return β and the design point in the user's units."""
    a, b, c = laws(moments)

    def point(u):
        first, share, third = special.ndtr(u)
        return a.ppf(first), b.ppf(conditional_quantile(first, share)), c.ppf(third)

    on_surface = {"type": "eq", "fun": lambda u: g(*point(u))}
    found = optimize.minimize(lambda u: u @ u, np.zeros(3), constraints=on_surface, tol=1e-12)
    return math.sqrt(found.fun), point(found.x)


def test_score_sensitivities_match_quadrature_under_a_clayton_copula(clayton):
    result = study(margin, sampler="subset", budget=30_000, target_cov=0.005)
    assert result.pf == pytest.approx(exact_pf(MOMENTS), rel=4 * result.cov)
    for name, found in result.sensitivities.items():
        d_mean, d_std = by_differences(exact_pf, name)
        assert found.d_mean == pytest.approx(d_mean, abs=4 * found.d_mean_se)
        assert found.d_std == pytest.approx(d_std, abs=4 * found.d_std_se)
        assert found.d_mean_se < 0.1 * abs(d_mean)


def test_form_derivatives_and_partial_factors_match_differences_under_a_clayton_copula(clayton):
    def g(a, b, c):
        return b - 0.2 * a - 2 * c - 2

    result = study(g, sampler="form", m=0)
    beta, (a, b, c) = design_point(MOMENTS, g)
    assert result.beta == pytest.approx(beta, rel=1e-3)
    for name, found in result.sensitivities.items():
        exact = by_differences(lambda moments: special.ndtr(-design_point(moments, g)[0]), name)
        assert [found.d_mean, found.d_std] == pytest.approx(exact, rel=0.03)
    # The copula drags `a` far below its median, and yet it is a load, as g falls when it grows.
    assert a < 8
    factors = {"a": a / 9, "b": 8.5 / b, "c": c / 1.5}
    assert result.design_points[0].partial_factors == pytest.approx(factors, rel=0.01)


@pytest.mark.parametrize("options", [{"sampler": "form", "m": 0}, {"sampler": "subset", "budget": 10_000}])
def test_a_variable_that_g_ignores_has_no_importance_under_a_clayton_copula(clayton, options):
    result = study(lambda a, b, c: b - 2 * c - 4, **options)
    assert result.sensitivities["a"].importance < 0.03


def test_the_transform_goes_forward_and_back_under_a_clayton_copula(clayton):
    field = wavis.Field(wavis.Normal(0, 1), 5, length=2)
    variables = Variables({"a": wavis.Lognormal(10, 2), "f": field, "b": wavis.Gumbel(5, 1)}, PAIR)
    transform, u = variables.transform, np.random.default_rng(0).standard_normal((4000, variables.dim))
    x = transform.to_user(u)
    assert variables.to_standard(x) == pytest.approx(u, abs=1e-6)
    assert stats.kendalltau(x[:, 0], x[:, -1]).statistic == pytest.approx(THETA / (THETA + 2), abs=0.03)
    moved = transform.normal_scores(transform.moved_alone("a", np.array([1.0])))
    assert moved[0] == pytest.approx([1, 0, 0, 0, 0, 0, 0], abs=1e-9)
    median = variables.named(variables.to_standard({"a": 7}))["b"]
    assert median == pytest.approx(5 - (np.euler_gamma + math.log(math.log(2))) * math.sqrt(6) / math.pi)


def test_variables_depend_on_each_other_through_a_third():
    variables = Variables(dict.fromkeys("abcde", wavis.Normal(0, 1)), {("a", "b"): 0.3, ("b", "d"): 0.3})
    assert variables.transform.with_dependents(["a"]) == {"a", "b", "d"}
    assert variables.transform.with_dependents(["c", "e"]) == {"c", "e"}
