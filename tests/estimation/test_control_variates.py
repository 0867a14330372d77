"""The guided M stage, and the samplers `kriging` and `auto`."""

import numpy as np
import pytest
from scipy import integrate, stats
from support import CHAINS, assert_estimates, create, normals

import wavis_plugins as wavis
from benchmarks import further_problems

EXACT = stats.norm.sf(3)


class Opinionated:
    """A sampler that knows the failure domain of g = 3 − x1, and hands on a guide of its own opinion."""

    def __init__(self, opinion):
        self.failure_probability = opinion

    def updated(self, history):
        return self

    def sample(self, limit_state, rng):
        points = np.column_stack(
            [stats.truncnorm.rvs(3, np.inf, size=50, random_state=rng), rng.normal(size=50)]
        )
        return wavis.FailureSample(points, guide=self)


def guided(opinion, m):
    arguments = {"sampler": Opinionated(opinion), "estimator": "gaussian", "m": m, "batch_size": m // 3}
    return wavis.run(lambda x1, x2: 3 - x1, normals(2), vectorized=True, rng=1, **arguments)


@pytest.mark.parametrize(
    "opinion",
    [
        lambda u: u[:, 0] > 3.3,
        lambda u: u[:, 0] > 2.5,
        lambda u: u[:, 1] > 3,
        lambda u: stats.norm.cdf((u[:, 0] - 3.1 + 0.1 * u[:, 1]) / 0.1),
        lambda u: np.zeros(len(u)),
        lambda u: np.ones(len(u)),
    ],
    ids=["too far", "too near", "elsewhere", "askew", "never", "always"],
)
def test_a_wrong_guide_gives_no_bias(opinion):
    assert_estimates(guided(opinion, m=4800), EXACT, largest_cov=0.08)


def test_a_good_guide_from_any_plugin_pays():
    result = guided(lambda u: stats.norm.cdf((u[:, 0] - 3) / 0.02), m=120)
    assert_estimates(result, EXACT, largest_cov=0.03)


class Learner(Opinionated):
    """Its guide knows nothing of x1 > 3 until it has been shown some calls."""

    def updated(self, history):
        return Opinionated(lambda u: stats.norm.cdf((u[:, 0] - 3) / 0.02))


def test_a_guide_that_fails_its_pilot_and_learns_is_kept():
    sampler = Learner(lambda u: u[:, 0] > 1.5)
    arguments = {"sampler": sampler, "estimator": "gaussian", "m": 200, "batch_size": 40}
    result = wavis.run(lambda x1, x2: 3 - x1, normals(2), vectorized=True, rng=1, **arguments)
    assert_estimates(result, EXACT, largest_cov=0.04)


def test_a_faulty_guide_names_its_sampler():
    with pytest.raises(
        wavis.StudyError, match=r"sampler 'Opinionated': its surrogate.* one probability a point"
    ):
        guided(lambda u: u, m=120)


@pytest.mark.parametrize("name", ["series", "brittle", "rp111"])
def test_two_hundred_calls_give_a_few_per_cent_at_most(name):
    result = wavis.run(name, budget=200, rng=1)
    assert_estimates(result, create("evaluator", name).reference, largest_cov=0.06)
    assert (result.sampler, result.estimator, result.calls.total) == ("auto", "wavelet", 200)


def test_with_no_options_a_smooth_problem_takes_about_130_calls_at_most():
    result = wavis.run("rp8", rng=1)
    assert_estimates(result, 7.898e-4, largest_cov=0.05)
    assert result.status == "converged"
    assert result.calls.total <= 140


def test_fifty_calls_are_enough_for_a_smooth_problem():
    assert_estimates(
        wavis.run("rp38", n=36, m=14, rng=1), create("evaluator", "rp38").reference, largest_cov=0.03
    )


def test_fifty_calls_are_enough_for_a_wave_that_the_first_fit_takes_for_noise():
    def g(x1, x2):
        return np.sin(5 * (x1 + 1.5) / 2) + 2 - ((x1 + 1.5) ** 2 + 4) * (x2 + 1.5) / 20

    result = wavis.run(g, normals(2), vectorized=True, budget=50, rng=1)
    assert result.interval[0] < 0.03132 < result.interval[1]
    assert result.pf == pytest.approx(0.03132, rel=0.25)


def test_a_target_is_not_met_before_the_signs_of_a_second_mode_are_followed():
    """That mode holds a third of pf."""
    result = wavis.run("hidden-mode", plugins=[further_problems], rng=1)
    assert result.pf == pytest.approx(further_problems.REFERENCES["hidden-mode"], rel=0.15)


def test_a_rough_response_gets_the_longer_search_beside_a_free_variable_too():
    def rough(x1, x2, x3, x4, x5, x6, x7, x8):
        return {"demand": x1 + 0.3 * np.sin(40 * (x2 + x3 + x4 + x5 + x6 + x7 + x8))}

    variables = normals(8) | {"R": wavis.Normal(6, 2)}
    result = wavis.run(rough, variables, g="R - demand", target_cov=0.25, vectorized=True, rng=1)
    assert result.calls.n >= 18 * 8


def test_a_surrogate_that_fits_exactly_is_not_distrusted_for_it():
    result = wavis.run(lambda x1, x2: 3 - x1, normals(2), target_cov=0.01, rng=1)
    assert_estimates(result, EXACT, largest_cov=0.01)
    assert result.calls.total <= 100


def test_a_pass_fail_output():
    result = wavis.run(lambda x1, x2: -1 if 3 - x1 + 0.2 * x2**2 <= 0 else 1, normals(2), rng=1)
    assert_estimates(result, 8.788e-4, largest_cov=0.05)


@pytest.mark.parametrize(
    ("name", "largest_cov"),
    [
        ("pass-fail-8", 0.04),
        ("curved-jump", 0.05),
        ("staircase", 0.04),
        ("resonance", 0.015),
        ("no-convergence", 0.04),
    ],
)
def test_values_that_mislead_a_plain_process(name, largest_cov):
    result = wavis.run(name, plugins=[further_problems], budget=300, rng=1)
    assert_estimates(result, further_problems.REFERENCES[name], largest_cov=largest_cov)


def test_a_g_that_is_huge_away_from_its_boundary_does_not_widen_the_interval():
    result = wavis.run(lambda x1, x2: 2 - x2 + 256 * x1**4, normals(2), vectorized=True, rng=1)
    exact = integrate.quad(lambda t: stats.norm.pdf(t) * stats.norm.sf(2 + 256 * t**4), -1, 1)[0]
    assert_estimates(result, exact, largest_cov=0.03)
    assert result.calls.total < 150


def test_a_long_series_has_its_weakest_members_learnt_apart():
    def g(x1, x2):
        return {f"m{k}": 9 + 0.1 * k - x1 for k in range(28)} | {"left": 3 + x2, "right": 3.2 - x2}

    result = wavis.run(g, normals(2), vectorized=True, rng=1)
    assert_estimates(result, EXACT + stats.norm.sf(3.2), largest_cov=0.05)
    assert len(result.component_shares) == 30


@pytest.mark.parametrize(("name", "beta"), [("three-span-beam", 3.18), ("rp14", 3.195), ("rp54", 1.593)])
def test_design_points_are_those_of_form(name, beta):
    result, form = wavis.run(name, rng=1), wavis.run(name, sampler="form", m=0, rng=1)
    assert_estimates(result, create("evaluator", name).reference, largest_cov=0.05)
    assert form.design_points[0].beta == pytest.approx(beta, abs=0.002)
    assert result.design_points[0].beta == pytest.approx(beta, abs=0.05)
    assert result.design_points[0].x == pytest.approx(form.design_points[0].x, rel=0.15)


def test_hundreds_of_variables():
    result = wavis.run(lambda **x: 3 - sum(x.values()) / 400**0.5, normals(400), vectorized=True, rng=1)
    assert_estimates(result, EXACT)


def test_batches_are_full():
    sizes = []

    def g(x1, x2):
        sizes.append(len(x1))
        return 3.5 - x1 + x2**2

    wavis.run(g, normals(2), vectorized=True, batch_size=16, budget=200, rng=1)
    assert len([size for size in sizes if size % 16]) <= 3  # the medians, the tails and the last


def test_the_standard_error_of_a_governing_spread_is_not_cancelled():
    result = wavis.run(lambda load: 300 - load, {"load": wavis.Gumbel(100, 20)}, rng=1)
    spread = result.sensitivities["load"]
    assert spread.d_std_se >= 0.999 * result.cov * spread.d_std > 0


def test_the_pool_sharpens_sensitivities_and_design_points():
    ours, chains = (wavis.run("exponential", budget=200, rng=1, **method) for method in ({}, CHAINS))
    s = ours.sensitivities["x1"]
    assert s.d_mean == pytest.approx(-6.551e-4, abs=4 * s.d_mean_se)
    assert s.d_mean_se < chains.sensitivities["x1"].d_mean_se / 5
    assert ours.design_points[0].beta == pytest.approx(3.3497, abs=0.01)


@pytest.mark.parametrize("on_error", ["count-as-failure", "count-as-safe"])
def test_the_bounds_are_right_with_a_guide(on_error):
    def g(x1, x2):
        return np.where(x1 > 2.5, np.nan, 2 - x1)

    result = wavis.run(g, normals(2), vectorized=True, on_error=on_error, budget=200, rng=1)
    assert result.pf_bounds == pytest.approx((0.01654, 0.02275), rel=0.15)


def test_kriging_alone_gives_the_metamodels_estimate():
    result = wavis.run("noisy", sampler="kriging", n=80, m=0, rng=1)
    assert_estimates(result, 3.016e-3)
    assert result.calls.m == 0


def test_the_density_covers_the_years_that_the_samplers_points_lack():
    class KnowsFiveYears(Opinionated):
        def sample(self, limit_state, rng):
            points = rng.normal(size=(500, 30))
            points[np.arange(500), np.arange(500) % 5] = stats.truncnorm.rvs(
                4.5, 9, size=500, random_state=rng
            )
            return wavis.FailureSample(points, guide=self)

    sampler = KnowsFiveYears(lambda u: stats.norm.cdf(50 * (u.max(axis=1) - 4.5)))
    result = wavis.run(
        lambda **x: 4.5 - np.max(list(x.values()), axis=0),
        normals(30),
        sampler=sampler,
        m=60,
        vectorized=True,
        rng=1,
    )
    assert_estimates(result, 1 - stats.norm.cdf(4.5) ** 30, largest_cov=0.06)
