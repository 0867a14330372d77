import types

import numpy as np
import pytest
from scipy import stats
from support import assert_estimates, normals

import wavis_plugins as wavis
from wavis_plugins.builtin.samplers.adaptive_metropolis import EPSILON, HaarioProposal
from wavis_plugins.builtin.samplers.tuning import Tuning

SAMPLERS = ["metropolis", "adaptive-metropolis"]


def first_stage(*problem, **arguments):
    """The sample that the estimator is given."""
    samples = []

    def fit(sample, rng):
        samples.append(sample)
        return stats.multivariate_normal(sample.points[0])

    wavis.run(*problem, estimator=types.SimpleNamespace(fit=fit), m=1, rng=1, **arguments)
    return samples[0]


def test_haarios_recursion_gives_the_sample_covariance():
    states = np.random.default_rng(0).standard_normal((50, 3)) * [1, 2, 3] + 5
    proposal = HaarioProposal(3, 1.0, Tuning())
    for state in states:
        proposal.observe(state)
    assert proposal.covariance == pytest.approx(2.4**2 / 3 * (np.cov(states.T) + EPSILON * np.eye(3)))


@pytest.mark.parametrize("dim", [2, 12])
@pytest.mark.parametrize("sampler", SAMPLERS)
def test_chains_follow_the_density_conditional_on_failure(sampler, dim):
    sample = first_stage(lambda **x: 3 - x["x1"], normals(dim), sampler=sampler, n=8000, vectorized=True)
    weights = sample.normalized_weights
    # The chains are worth at least 400 independent points.
    assert weights @ sample.points[:, 0] == pytest.approx(
        stats.truncnorm(3, np.inf).mean(), abs=4 * 0.27 / 20
    )
    assert (weights @ sample.points[:, 1:] ** 2).mean() == pytest.approx(1, abs=4 * 1.41 / 20)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_population_finds_all_three_modes_of_series(sampler):
    result = wavis.run("series", sampler=sampler, n=1000, m=2000, rng=1)
    assert_estimates(result, 9.008e-5)
    points = sorted(result.design_points, key=lambda point: point.x["x1"])
    expected = [[-2.83, -2.83], [0, 4], [2.83, 2.83]]
    assert np.array([list(point.x.values()) for point in points]) == pytest.approx(
        np.array(expected), abs=0.3
    )
    assert points[0].share == pytest.approx(0.245, abs=0.06)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_the_papers_single_chain_misses_a_mode_and_says_so(sampler):
    options = {"start": {"x1": 0, "x2": 4.2}, "chains": 1}
    assert (first_stage("series", sampler=sampler, sampler_options=options, n=300).points[:, 1] > 0).all()
    result = wavis.run("series", sampler=sampler, sampler_options=options, n=300, m=500, defensive=0, rng=1)
    assert result.pf < 9.008e-5
    assert "single-chain" in result.warning_codes


def test_a_start_that_is_safe_is_refused():
    with pytest.raises(wavis.StudyError, match=r"start: the point should fail, but g = 2\.5"):
        wavis.run("parabola", sampler="metropolis", sampler_options={"start": [1, 0]})


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_chains_need_no_hint_in_a_hundred_dimensions(sampler):
    result = wavis.run(
        lambda **x: 3.5 - sum(x.values()) / 10, normals(100), sampler=sampler, n=1000, m=1000, rng=1
    )
    assert_estimates(result, stats.norm.sf(3.5))


def test_chains_cope_with_a_model_that_only_says_pass_or_fail():
    result = wavis.run(lambda x1, x2: np.sign(3 - x1 + 0.2 * x2**2), normals(2), sampler="metropolis", rng=1)
    assert_estimates(result, 8.788e-4)
