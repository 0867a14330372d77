import numpy as np
import pytest
from scipy.stats import norm

import wavis_plugins as wavis
from wavis_plugins.testing import check_estimator, check_evaluator, check_sampler


def test_the_cantilever_matches_its_closed_form():
    # The deflection PL³/3EI is a product of lognormals, and so is lognormal.
    variances = np.log1p(np.array([0.2, 0.05, 0.1]) ** 2)
    log_median = np.log(10e3 * 27 / (3 * 2.1e11 * 4e-5)) - variances @ [1, -1, -1] / 2
    exact = norm.sf(np.log(0.02), log_median, np.sqrt(variances.sum()))

    result = wavis.run("cantilever", sampler="shells", estimator="student-t", n=100, m=120, rng=1)

    assert result.cov < 0.3
    assert result.pf == pytest.approx(exact, rel=4 * result.cov)


def test_the_plugins_conform():
    check_evaluator("cantilever")
    check_sampler("shells")
    check_estimator("student-t")
