"""The parts of the sampler `kriging`."""

import numpy as np
import pytest
from scipy import optimize, stats

from wavis_plugins.builtin.surrogates.classifier import Classifier
from wavis_plugins.builtin.surrogates.covariance import Covariance, Likelihood, cholesky
from wavis_plugins.builtin.surrogates.regression import Regression
from wavis_plugins.builtin.surrogates.sites import Sites
from wavis_plugins.geometry.warps import warps


def test_the_likelihoods_gradient_is_that_of_its_value():
    rng = np.random.default_rng(0)
    u = rng.standard_normal((30, 3))
    y = np.sin(u[:, 0]) + u[:, 1] * u[:, 2]
    flat = np.append(Covariance.initial(3).logs / 3, np.zeros(6)) + rng.normal(0, 0.3, 16)

    def loss(parameters):
        return Likelihood(u, y**2).loss(Covariance(parameters[:10], parameters[10:].reshape(3, 2)), y)

    differences = optimize.approx_fprime(flat, lambda parameters: loss(parameters)[0], 1e-7)
    assert np.append(*loss(flat)[1:]) == pytest.approx(differences, abs=1e-3)


@pytest.mark.parametrize("mean", [-3.0, 0.0, 1.5])
def test_a_site_gives_the_moments_of_the_cut_normal(mean):
    site = Sites.matching(np.ones(1), np.array([mean]), np.array([4.0]))
    variance = 1 / (1 / 4 + 1 / site.variances[0])
    cut = stats.truncnorm(-mean / 2, np.inf, mean, 2)
    assert variance == pytest.approx(cut.var())
    assert variance * (mean / 4 + site.values[0] / site.variances[0]) == pytest.approx(cut.mean())


def test_the_classifier_is_wrong_about_as_often_as_it_expects():
    known, new = np.split(2 * np.random.default_rng(0).standard_normal((4200, 3)), [200])

    def signs(u):
        return np.sign(1.5 - u[:, 0] + 0.2 * u[:, 1] ** 2)

    mean, deviation = Classifier(known, signs(known), None).predict(new)
    wrong, expected = np.mean(mean * signs(new) < 0), stats.norm.sf(np.abs(mean) / deviation).mean()
    assert wrong < 0.05
    assert expected / 2.5 < wrong < 2.5 * expected


def test_a_bend_along_a_mixture_of_the_variables_is_found_and_none_is_invented():
    rng = np.random.default_rng(0)
    u, direction = rng.standard_normal((150, 12)), stats.uniform_direction(12).rvs(random_state=rng)

    def ridges(g):
        return Regression(u, g, *warps(g), None).covariance.ridges

    [found] = ridges(1 - 0.3 * u[:, 0] - 0.2 * (u @ direction) ** 2).T
    assert abs(found @ direction) > 0.95 * np.linalg.norm(found)
    assert not ridges(1 - 0.3 * u[:, 0] + 0.05 * rng.standard_normal(150)).size


@pytest.mark.parametrize("diagonal", [0.0, -1.0])
def test_a_matrix_that_no_jitter_mends_is_an_error_and_not_an_endless_loop(diagonal):
    with pytest.raises(np.linalg.LinAlgError):
        cholesky(np.diag([1.0, diagonal]))
