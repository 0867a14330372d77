"""The interval, the defensive share and the warnings."""

import types

import numpy as np
import pytest
from scipy import stats
from support import CHAINS, assert_estimates, normals

import wavis_plugins as wavis
from wavis_plugins.estimation.tally import Tally


def always(density):
    return types.SimpleNamespace(fit=lambda sample, rng: density)


def test_the_interval_of_equal_weights_is_the_exact_poisson_one():
    hits = np.arange(1_000_000) < 5
    interval = Tally().plus(np.ones(len(hits)), hits).interval
    exact = stats.chi2.ppf(0.025, 10) / 2e6, stats.chi2.ppf(0.975, 12) / 2e6
    assert interval == pytest.approx(exact, rel=1e-4)


def test_the_interval_covers_skewed_weights_where_the_normal_one_does_not():
    rng = np.random.default_rng(0)
    ours = normal = 0
    for _ in range(2000):
        weights = 1e-4 * rng.lognormal(-0.5, 1, 100)
        tally = Tally().plus(weights, rng.random(100) < 0.1)
        ours += tally.interval[0] <= 1e-5 <= tally.interval[1]
        normal += abs(tally.probability - 1e-5) <= 1.96 * tally.inside.error
    assert normal / 2000 < 0.9 < ours / 2000


def test_a_likely_failure_is_estimated_through_its_complement():
    result = wavis.run(lambda x1, x2: x1 - 1.5, normals(2), budget=2000, rng=1, **CHAINS)
    assert_estimates(result, stats.norm.cdf(1.5), largest_cov=0.02)


def test_a_density_in_the_wrong_place_costs_variance_but_no_bias():
    wrong = always(stats.multivariate_normal([-3, 0], 0.01))
    assert_estimates(wavis.run("parabola", estimator=wrong, n=300, m=20_000, rng=1, **CHAINS), 7.8361e-5)


def test_uneven_weights_give_a_warning():
    wrong = always(stats.multivariate_normal([0, 0], 4))
    result = wavis.run("parabola", estimator=wrong, n=300, m=1000, defensive=0, rng=1, **CHAINS)
    assert "uneven-weights" in result.warning_codes


def test_a_density_that_leaves_out_a_known_mode_gives_a_warning():
    one_mode = always(stats.multivariate_normal([3, 1]))
    result = wavis.run("noisy", estimator=one_mode, n=300, m=2000, defensive=0, rng=1, **CHAINS)
    assert result.interval[1] < 3.0163e-3
    assert "uncovered-failures" in result.warning_codes


def test_a_density_that_is_not_normalised_gives_a_warning():
    normal = stats.multivariate_normal([3.7, 0])
    doubled = types.SimpleNamespace(rvs=normal.rvs, logpdf=lambda u: normal.logpdf(u) + np.log(2))
    result = wavis.run("parabola", estimator=always(doubled), rng=1, **CHAINS)
    assert "wrong-density" in result.warning_codes


def test_a_sound_study_gives_no_warning():
    assert wavis.run("four-branch", n=500, m=500, rng=1, **CHAINS).warnings == ()


def test_a_density_of_the_wrong_dimension_names_its_estimator():
    with pytest.raises(wavis.StudyError, match=r"estimator .* does not work in 2 dimensions"):
        wavis.run("parabola", estimator=always(stats.multivariate_normal([0, 0, 0])), rng=1, **CHAINS)
