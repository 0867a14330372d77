"""Each estimator gives a true density, and the wavelet one is that of the paper."""

import numpy as np
import pytest
import pywt
from scipy import stats
from support import built_in, create

import wavis_plugins as wavis
from wavis_plugins.builtin.estimators.wavelet import finest_level, soft_threshold, thresholded_expansion

ESTIMATORS = built_in("estimator")


def two_modes(dim, count=300):
    rng = np.random.default_rng(dim)
    points = rng.standard_normal((count, dim))
    points[:, 0] = (3 + rng.exponential(0.3, count)) * rng.choice([-1, 1], count, p=[0.3, 0.7])
    points[:, 1:3] *= 0.4
    return wavis.FailureSample(points)


def fitted(name, sample):
    return create("estimator", name).fit(sample, np.random.default_rng(0))


@pytest.mark.parametrize(("dim", "count"), [(1, 1), (1, 2), (1, 300), (2, 2), (2, 300)])
@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_density_integrates_to_one_and_its_draws_follow_it(name, dim, count):
    density = fitted(name, two_modes(dim, count))
    step, edges = 0.025, np.linspace(-14, 14, 57)
    axis = np.arange(-14 + step / 2, 14, step)
    grid = np.stack(np.meshgrid(*[axis] * dim, indexing="ij"), axis=-1).reshape(-1, dim)
    likely = np.abs(grid).max(axis=1) < (14 if count < 300 else 8)
    masses = np.zeros(len(grid))
    masses[likely] = np.exp(density.logpdf(grid[likely])) * step**dim
    assert masses.sum() == pytest.approx(1, abs=0.01)

    draws = density.rvs(size=10_000, random_state=np.random.default_rng(1))
    observed = np.histogramdd(draws, [edges] * dim)[0]
    expected = np.histogramdd(grid, [edges] * dim, weights=masses * len(draws))[0]
    full = expected > 10
    chi_squared = np.sum((observed - expected)[full] ** 2 / expected[full])
    assert stats.chi2.sf(chi_squared, full.sum()) > 1e-5


@pytest.mark.parametrize("dim", [3, 4, 100])
@pytest.mark.parametrize("name", ESTIMATORS)
def test_draws_and_pdf_agree_in_many_dimensions(name, dim):
    # For true densities h and q, q/(h + q) over draws of h has the mean of h/(h + q) over draws of q.
    density, rng = fitted(name, two_modes(dim)), np.random.default_rng(2)
    other = stats.multivariate_normal(3 * np.eye(dim)[0], np.diag([0.5, 0.3, 0.3, *[1] * (dim - 3)]))
    means, variances = [], []
    for first, second in (density, other), (other, density):
        u = first.rvs(size=20_000, random_state=rng)
        share = np.exp(second.logpdf(u) - np.logaddexp(first.logpdf(u), second.logpdf(u)))
        means.append(share.mean())
        variances.append(share.var() / len(u))
    error = np.sqrt(sum(variances))
    assert means[0] == pytest.approx(means[1], abs=4 * error)
    assert error < 0.1 * means[0]


@pytest.mark.parametrize("name", ["wavelet", "kernel"])
def test_weights_move_a_density(name):
    points = two_modes(2).points
    density = fitted(name, wavis.FailureSample(points, np.where(points[:, 0] < 0, 1, 0.01)))
    assert np.mean(density.rvs(size=1000, random_state=np.random.default_rng(0))[:, 0] < 0) > 0.85


def test_the_wavelet_expansion_is_the_papers_sum():
    """Eq. 21 and 22 term by term, with the scaling function and the wavelet themselves."""
    rng, levels, side = np.random.default_rng(0), 5, 8
    points = rng.normal(4, 0.5, (60, 2)).clip(2, 6)
    scaling, wavelet, support = pywt.Wavelet("db4").wavefun(level=10)
    # A bin stands for the finest scaling function, whose centre of mass is not at its start.
    lag = np.trapezoid(support * scaling, support) / 2**levels
    cells = (points * 2**levels).astype(int)
    axis = np.arange(side * 2**levels) / 2**levels + lag
    first_start = (2**levels - 1) * -6 / 2**levels  # where PyWavelets' zero padding puts k = 0

    def basis(function, x):
        return np.interp(x[:, None] - first_start - np.arange(-2, 16), support, function, left=0, right=0)

    def coefficients(first, second):
        return basis(first, axis[cells[:, 0]]).T @ basis(second, axis[cells[:, 1]]) / len(points)

    kinds = [(scaling, wavelet), (wavelet, scaling), (wavelet, wavelet)]
    cut = 0.6 * max(np.abs(coefficients(*kind)).max() for kind in kinds)
    expected = basis(scaling, axis) @ coefficients(scaling, scaling) @ basis(scaling, axis).T
    for first, second in kinds:
        shrunk = pywt.threshold(coefficients(first, second) + 1e-300, cut, "soft")
        expected += basis(first, axis) @ shrunk @ basis(second, axis).T

    bins = np.zeros((len(axis), len(axis)))
    np.add.at(bins, tuple(cells.T), 1 / len(points))
    density = thresholded_expansion(bins, "db4", levels, 0.6) * 4**levels
    assert density == pytest.approx(expected, abs=0.01 * expected.max())


def test_the_soft_threshold_treats_both_signs_alike():
    assert soft_threshold(np.array([-3.0, -1, 0, 1, 3]), 2).tolist() == [-1, 0, 0, 0, 1]


def test_the_scalogram_stops_where_the_energy_turns_up():
    assert finest_level([5, 1, 2, 8]) == 1
    assert finest_level([1, 4, 16]) == 0
    assert finest_level([9, 3, 1]) == 2
