"""A family that its data reject is refused, and the report shows the fit."""

import numpy as np
import pytest
from scipy import stats
from support import read_study, report_of, run_study

import wavis_plugins as wavis
from wavis_plugins.host.notices import collected
from wavis_plugins.variables.joint import Variables
from wavis_plugins.variables.marginals import doubts_about


def is_rejected(family, results):
    return any(doubt.code == "poor-fit" for doubt in doubts_about(family.fit(results)))


@pytest.mark.parametrize("family", [wavis.Normal, wavis.Lognormal, wavis.Gumbel, wavis.Weibull])
def test_its_own_data_seldom_reject_a_family_even_when_rounded(family):
    draws = family(40, 4).from_normal(np.random.default_rng(0).standard_normal((100, 300)))
    assert sum(is_rejected(family, results.round()) for results in draws) <= 6


@pytest.mark.parametrize("family", [wavis.Lognormal, wavis.Gumbel])
def test_other_data_do(family):
    assert is_rejected(
        family, wavis.Weibull(57, 14).from_normal(np.random.default_rng(0).standard_normal(400))
    )


def test_a_poor_fit_is_refused_and_the_report_plots_a_good_one(write):
    results = 62 * np.random.default_rng(0).weibull(4.5, 400)
    write("t.csv", "\n".join(map(str, results)))
    with pytest.raises(
        wavis.StudyError, match=rf"variables.fm: its 400 data .* mean = {results.mean():.6g}, std"
    ):
        run_study("fm - 20", '[variables]\nfm = { dist = "lognormal", data = "t.csv" }')
    result = run_study("fm - 20", '[variables]\nfm = { dist = "weibull", data = "t.csv" }', budget=30)
    assert "Test results" in report_of(result)


def test_moments_are_taken_as_exact_only_from_enough_data():
    def codes(count):
        results = stats.gumbel_r(100, 15).ppf((np.arange(count) + 0.5) / count)
        with collected() as notices:
            Variables({"snow": wavis.Maximum(wavis.Gumbel.fit(results), 50)})
        return [notice.code for notice in notices]

    with pytest.raises(wavis.StudyError, match=r"variables\.snow: 8 data are too few.*write mean = "):
        codes(8)
    assert codes(40) == []


def test_a_lognormal_takes_its_median(write):
    assert wavis.Lognormal(median=100, std=30).from_normal(np.zeros(1)) == pytest.approx([100])
    write("v.csv", "name,dist,median,cov,fractile (%)\nR,lognormal,100,0.3,0.1")
    [R] = read_study("R", 'variables = "v.csv"').arguments["variables"].values()
    assert R.mean == pytest.approx(100 * 1.09**0.5)
    assert R.characteristic == pytest.approx(100 * np.exp(-3.090232 * np.log(1.09) ** 0.5))
