"""The numerics that the members of `kriging` share."""

import numpy as np
import pytest
from scipy import optimize, stats

from wavis_plugins.builtin.surrogates.classifier import Classifier, Sites
from wavis_plugins.builtin.surrogates.gaussian_process import GaussianProcess
from wavis_plugins.builtin.surrogates.kernel import Hyperparameters, Likelihood, cholesky
from wavis_plugins.builtin.surrogates.member import LeaveOneOut, Training
from wavis_plugins.builtin.surrogates.plane import Plane
from wavis_plugins.builtin.surrogates.tuning import Tuning
from wavis_plugins.builtin.surrogates.warps import Warp, candidate_warps
from wavis_plugins.contracts import Inputs


def training_of(z, g):
    return Training(Inputs(z, [], dict), g, Tuning())


def test_the_likelihoods_gradient_is_that_of_its_value():
    rng = np.random.default_rng(0)
    z = rng.standard_normal((30, 3))
    y = np.sin(z[:, 0]) + z[:, 1] * z[:, 2]
    flat = np.repeat([0.6, -0.5, -3, 0], [3, 5, 2, 6]) + rng.normal(0, 0.3, 16)

    def loss(parameters):
        *logs, ridges = np.split(parameters, [3, 8, 10])
        return Likelihood(z, y**2).loss(Hyperparameters(*logs, ridges.reshape(3, 2)), y)

    differences = optimize.approx_fprime(flat, lambda parameters: loss(parameters)[0], 1e-7)
    assert np.append(*loss(flat)[1:]) == pytest.approx(differences, abs=1e-3)


@pytest.mark.parametrize("diagonal", [0.0, -1.0])
def test_a_matrix_that_no_jitter_mends_is_an_error(diagonal):
    with pytest.raises(np.linalg.LinAlgError):
        cholesky(np.diag([1.0, diagonal]))


def test_each_warp_has_its_inverse_and_its_jacobian():
    g = np.array([-2.0, -0.1, 0.0, 0.7, 5.0])
    for warp in candidate_warps(g):
        slopes = (warp(g + 1e-8) - warp(g - 1e-8)) / 2e-8
        assert warp.inverse(warp(g)) == pytest.approx(g)
        assert warp.log_jacobian(g) == pytest.approx(np.log(slopes).sum(), abs=1e-4)


def test_the_leave_one_out_loss_is_that_of_the_unwarped_values():
    g, medians = np.array([-0.5, 0.2, 3.0]), np.array([0.9, 1.0, 3.5])
    # Under this warp, a normal prediction says that 1 + g is lognormal.
    warp, training = Warp("log", -1.0), training_of(np.zeros((3, 1)), g)
    left_out = LeaveOneOut.of_values(training, warp, np.log((1 + g) / medians), np.full(3, 0.25), np.zeros(3))
    assert left_out.value_losses.sum() == pytest.approx(-stats.lognorm.logpdf(g, 0.5, -1, medians).sum())


def test_the_leave_one_out_predictions_are_those_from_the_other_calls():
    rng = np.random.default_rng(0)
    z = rng.standard_normal((25, 2))
    g = 1 - z[:, 0] + np.sin(2 * z[:, 1]) + 0.01 * rng.standard_normal(25)
    fit = GaussianProcess(training_of(z, g), None)
    matrix = Likelihood(z, np.arcsinh(g) ** 2).matrix(fit._posterior.hyper)
    for call, others in enumerate(~np.eye(25, dtype=bool)):
        mean = matrix[call, others] @ np.linalg.solve(matrix[np.ix_(others, others)], fit.warp(g)[others])
        assert fit.left_out.mean[call] == pytest.approx(mean, abs=1e-3)


def test_a_bend_along_a_mixture_of_the_variables_is_found_and_none_is_invented():
    rng = np.random.default_rng(0)
    z, direction = rng.standard_normal((150, 12)), stats.uniform_direction(12).rvs(random_state=rng)

    def ridges(g):
        return GaussianProcess(training_of(z, g), None)._posterior.hyper.ridges

    [found] = ridges(1 - 0.3 * z[:, 0] - 0.2 * (z @ direction) ** 2).T
    assert abs(found @ direction) > 0.95 * np.linalg.norm(found)
    assert not ridges(1 - 0.3 * z[:, 0] + 0.05 * rng.standard_normal(150)).size


@pytest.mark.parametrize("mean", [-3.0, 0.0, 1.5])
def test_a_site_gives_the_moments_of_the_cut_normal(mean):
    site = Sites.matching(np.ones(1), np.array([mean]), np.array([4.0]))
    variance = 1 / (1 / 4 + 1 / site.variances[0])
    cut = stats.truncnorm(-mean / 2, np.inf, mean, 2)
    assert variance == pytest.approx(cut.var())
    assert variance * (mean / 4 + site.values[0] / site.variances[0]) == pytest.approx(cut.mean())


def test_the_classifier_is_wrong_about_as_often_as_it_expects():
    known, new = np.split(2 * np.random.default_rng(0).standard_normal((4200, 3)), [200])

    def signs(z):
        return np.sign(1.5 - z[:, 0] + 0.2 * z[:, 1] ** 2)

    mean, deviation = Classifier(training_of(known, signs(known)), None).predict(Inputs(new, [], dict))
    wrong, expected = np.mean(mean * signs(new) < 0), stats.norm.sf(np.abs(mean) / deviation).mean()
    assert wrong < 0.05
    assert expected / 2.5 < wrong < 2.5 * expected


def test_the_plane_of_a_jump_is_found_within_its_error_and_none_is_invented():
    u = 2 * np.random.default_rng(0).standard_normal((150, 3))
    distances, errors = Plane.fitted(u, (u[:, 0] > 1).astype(int)).distances(np.array([[1.0, 0, 0]]))
    assert abs(distances[0]) < 4 * errors[0] < 0.5
    assert Plane.fitted(u, (np.abs(u[:, 0]) > 1).astype(int)) is None
