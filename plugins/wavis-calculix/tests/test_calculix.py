import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import wavis_plugins as wavis
from wavis_plugins.testing import check_evaluator

pytestmark = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX (ccx) is not installed")

BAR = {"deck": Path(__file__).parent.parent / "example" / "bar.inp", "displacements": {"stretch": [7, 1]}}
VARIABLES = {
    "E": wavis.Lognormal(2.1e5, cov=0.05),
    "side": wavis.Lognormal(20, cov=0.02),
    "P": wavis.Lognormal(5e4, cov=0.2),
}


def test_it_conforms():
    check_evaluator("calculix", VARIABLES, evaluator_options={**BAR, "g": "1 - stretch"})


def test_a_call_matches_the_closed_form(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    places = {"stretch": [7, 1], "narrowing": [3, 2]}
    model = wavis.create(
        "evaluator", "calculix", deck=BAR["deck"], displacements=places, g={k: k for k in places}
    )
    strain = 6e4 / (2e5 * 25**2)
    assert model(E=2e5, side=25, P=6e4) == pytest.approx(
        {"stretch": 1000 * strain, "narrowing": -0.3 * 25 * strain}, rel=1e-5
    )


def test_a_study_matches_the_closed_form():
    # The stretch PL/(E·side²) is lognormal.
    variances, powers = np.log1p(np.array([0.05, 0.02, 0.2]) ** 2), np.array([-1, -2, 1])
    log_median = np.log(5e4 * 1000 / (2.1e5 * 20**2)) - powers @ variances / 2
    exact = norm.sf(0, log_median, np.sqrt(powers**2 @ variances))

    result = wavis.run(
        "calculix", VARIABLES, evaluator_options={**BAR, "g": "1 - stretch"}, budget=400, rng=1
    )

    assert result.cov < 0.15
    assert result.pf == pytest.approx(exact, rel=4 * result.cov + 1e-3)


def test_the_solvers_complaint_is_shown():
    variables = {**VARIABLES, "side": wavis.Normal(0, 1)}
    with pytest.raises(wavis.ModelError, match="jacobian"):
        wavis.run("calculix", variables, evaluator_options={**BAR, "g": "1 - stretch"})
