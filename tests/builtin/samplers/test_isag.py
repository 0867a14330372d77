"""Chen, Dong and Yan (2012)."""

import math

import numpy as np
import pytest
from scipy import optimize
from scipy.stats import norm
from support import assert_estimates, create

import wavis_plugins as wavis

BETA, R = 3.0, norm.ppf(0.9)


def table_1(center):
    mean = norm.pdf(BETA) / norm.sf(BETA)
    edge = (BETA + R) / math.sqrt(2)
    return {
        "design-point": BETA,
        "failure-mean": mean,
        "composite": np.average([BETA, mean], weights=norm.pdf([BETA, mean])),
        "weighted": (BETA - R) / 2 + norm.pdf(edge) / (math.sqrt(2) * norm.sf(edge)),
        "optimal": optimize.brentq(lambda x: norm.pdf(BETA + x) / (2 * norm.sf(BETA + x)) - x, 1, 6),
        "mean": BETA - R + norm.pdf(R) / norm.sf(R),
    }[center]


@pytest.mark.parametrize(
    "center", ["design-point", "failure-mean", "composite", "weighted", "optimal", "mean"]
)
def test_a_centre_and_its_unit_cov_are_the_papers(center):
    class Section132:
        def sample(self, limit_state, rng):
            u = rng.normal(BETA - R, 1, (limit_state.remaining, 1))
            failures = u[limit_state(u) <= 0]
            self.result = wavis.FailureSample(
                failures, norm.pdf(failures[:, 0]) / norm.pdf(failures[:, 0], BETA - R)
            )
            return self.result

    sampler, m = Section132(), 100_000
    method = {"sampler": sampler, "estimator": "gaussian", "estimator_options": {"center": center}}
    result = wavis.run(
        lambda x: BETA - x,
        {"x": wavis.Normal(0, 1)},
        n=100_000,
        m=m,
        defensive=0,
        vectorized=True,
        rng=1,
        **method,
    )
    [centre] = create("estimator", "gaussian", center=center).fit(sampler.result, None).mean
    assert centre == pytest.approx(table_1(center), abs=0.02)
    eq_16 = math.sqrt(norm.sf(BETA + centre) * math.exp(centre**2) / norm.sf(BETA) ** 2 - 1)
    assert result.cov * math.sqrt(m) == pytest.approx(eq_16, rel=0.02)


@pytest.mark.parametrize(("center", "cov"), [("mean", 0.0893), ("weighted", 0.0816)])
def test_table_2(center, cov):
    """The table's c.o.v. is for 1500 draws. Ten times the calls leave little scatter from seed to seed."""
    method = {"sampler": "isag", "sampler_options": {"n1": 3000}, "estimator": "gaussian", "defensive": 0}
    result = wavis.run("parabola", n=20_000, m=15_000, estimator_options={"center": center}, rng=1, **method)
    assert result.calls.n == 3 * 3000
    assert result.cov * math.sqrt(10) == pytest.approx(cov, rel=0.15)
    assert_estimates(result, 7.8361e-5)


def test_guiding_that_runs_out_of_calls_says_so():
    result = wavis.run("rp107", sampler="isag", sampler_options={"n1": 300}, n=450, m=100, rng=1)
    assert result.calls.n == 450
    assert "search-cut-short" in result.warning_codes
