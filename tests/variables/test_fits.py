"""A family that its data reject is said to be, and the report shows the fit."""

import numpy as np
import pytest
from support import read_study, report_of, run_study

import wavis_plugins as wavis
from wavis_plugins.variables.marginals import doubts_about


def is_rejected(family, results):
    return any("reject this family" in doubt for doubt in doubts_about(family.fit(results)))


@pytest.mark.parametrize("family", [wavis.Normal, wavis.Lognormal, wavis.Gumbel, wavis.Weibull])
def test_its_own_data_seldom_reject_a_family_even_when_rounded(family):
    draws = family(40, 4).from_normal(np.random.default_rng(0).standard_normal((100, 300)))
    assert sum(is_rejected(family, results.round()) for results in draws) <= 6


@pytest.mark.parametrize("family", [wavis.Lognormal, wavis.Gumbel])
def test_other_data_do(family):
    assert is_rejected(
        family, wavis.Weibull(57, 14).from_normal(np.random.default_rng(0).standard_normal(400))
    )


def test_the_study_warns_and_its_report_plots_the_fit(write):
    write("t.csv", "\n".join(f"{value:.1f}" for value in 62 * np.random.default_rng(0).weibull(4.5, 400)))
    result = run_study("fm - 20", '[variables]\nfm = { dist = "lognormal", data = "t.csv" }', budget=30)
    assert ["variables.fm: its 400 data reject" in text for text in result.warnings] == [True]
    assert "Test results against the distribution" in report_of(result)


def test_a_lognormal_takes_its_median(write):
    assert wavis.Lognormal(median=100, std=30).from_normal(np.zeros(1)) == pytest.approx([100])
    write("v.csv", "name,dist,median,cov,fractile (%)\nR,lognormal,100,0.3,0.1")
    [R] = read_study("R", 'variables = "v.csv"').arguments["variables"].values()
    assert R.mean == pytest.approx(100 * 1.09**0.5)
    assert R.characteristic == pytest.approx(100 * np.exp(-3.090232 * np.log(1.09) ** 0.5))
