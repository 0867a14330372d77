"""A SciPy distribution is the one that the user gave, far into its tails."""

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.stats._distr_params import distcont
from support import assert_estimates

import wavis_plugins as wavis
from wavis_plugins.host.notices import collected
from wavis_plugins.variables.from_scipy import SciPyMarginal, from_scipy

# SciPy itself takes seconds for a quantile or a moment of these.
SLOW = {"studentized_range", "levy_stable", "kappa4", "ksone", "kstwo"}
HEAVY = [stats.invweibull(2), stats.pareto(2), stats.t(2, 100, 10), stats.lognorm(6, loc=1), stats.fisk(1.5)]
SWEPT = [getattr(stats, name)(*shapes) for name, shapes in dict(distcont).items() if name not in SLOW] + HEAVY
TAILS = np.array([1e-10, 1e-6, 1e-3, 0.3])


@pytest.mark.parametrize("given", SWEPT, ids=lambda given: given.dist.name)
def test_the_map_holds_to_the_distributions_own_quantiles(given):
    marginal, z = from_scipy(given), stats.norm.ppf(TAILS)
    assert marginal.from_normal(z) == pytest.approx(given.ppf(TAILS), rel=1e-5, abs=1e-13)
    assert marginal.from_normal(-z) == pytest.approx(given.isf(TAILS), rel=1e-5, abs=1e-13)
    far = marginal.from_normal(np.array([-37, -20, -9, -6, 0, 6, 9, 20, 37.0]))
    assert np.isfinite(far).all()
    assert (np.diff(far) >= 0).all()


@pytest.mark.parametrize("given", HEAVY[:3], ids=lambda given: given.dist.name)
def test_an_infinite_variance_gives_the_right_pf(given):
    limit = given.isf(1e-3)
    assert_estimates(wavis.run(lambda x: limit - x, {"x": given}, rng=1), 1e-3)


def test_a_rare_heavy_tail_is_not_taken_for_its_normal_bulk():
    given = stats.Mixture([stats.Normal(), stats.Normal(mu=0, sigma=8)], weights=[1 - 1e-10, 1e-10])
    assert isinstance(from_scipy(given), SciPyMarginal)


YEARLY = stats.lognorm(np.sqrt(np.log1p(0.25**2)), scale=60 / np.sqrt(1 + 0.25**2))


@pytest.mark.parametrize("unit", [1, 1e9])
def test_a_distribution_with_only_a_cdf_is_asked_for_many_points_at_once(unit):
    asked = []

    class LargestOf50(stats.rv_continuous):
        def _cdf(self, x):
            asked.append(len(x))
            return YEARLY.cdf(x / unit) ** 50

    def exact(shift):
        def integrand(r):
            return stats.norm.pdf(r, 220, 15) * -np.expm1(50 * YEARLY.logcdf(r - shift))

        return integrate.fixed_quad(integrand, 100, 330, n=100)[0]

    variables = {"R": wavis.Normal(220 * unit, 15 * unit), "S": LargestOf50(a=0)()}
    result = wavis.run(lambda R, S: R - S, variables, rng=1)

    assert exact(0) == pytest.approx(5.772e-6, rel=1e-3)
    assert_estimates(result, exact(0))
    found, slope = result.sensitivities["S"], (exact(0.1) - exact(-0.1)) / 0.2 / unit
    assert found.d_mean == pytest.approx(slope, rel=0.01 + 4 * found.d_mean_se / slope, abs=0)
    assert found.d_mean_se < 0.1 * slope
    assert len(asked) < 20_000  # point by point, it is hundreds of thousands
    assert result.warnings == ()


def test_a_cdf_that_breaks_down_is_refused_unless_it_does_so_far_out():
    class Broken(stats.rv_continuous):
        def _cdf(self, x, end):
            return np.where(x < end, stats.norm.cdf(x, 0, 4), np.nan)

    with pytest.raises(wavis.StudyError, match="does not hold beyond"):
        from_scipy(Broken()(15))
    with collected() as notices:
        from_scipy(Broken()(24))
    assert [notice.code for notice in notices] == ["tail-cut-off"]
