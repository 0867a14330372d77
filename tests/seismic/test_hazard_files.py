"""A hazard curve, as people and spreadsheets save it."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from wavis_plugins import StudyError
from wavis_plugins.seismic.hazard_files import hazard_of, read_hazard
from wavis_plugins.seismic.measure import Measure

PAIRS = [(0.1, 0.02), (0.4, 8e-4)]
IN_50 = [-math.expm1(-50 * rate) for _, rate in PAIRS]
OPENQUAKE = f"""#,,,,,"kind='mean', investigation_time=50.0, imt='SA(1.0)'"
lon,lat,depth,poe-0.0010000,poe-0.1000000,poe-0.4000000,poe-4.0000000
13.2,42.5,0.0,1.0,{IN_50[0]},{IN_50[1]},0.0
"""


@pytest.mark.parametrize(
    "text",
    [
        "0.1,0.02\n0.4,8e-4\n",
        "Site A;\n;\npga (g);yearly rate\n0,1;0,02\n0,4;8,0E-04\n;\nSource: a map\n",
        "Annual frequency\tSa(T1)\n0.02\t0.1\n0.0008\t0.4\n",
        "no,return period,pga\n1,50,0.1\n2,1250,0.4\n",
        "pga,rate,return period\n0.1,0.02,50\n0.4,0.0008,1250\n",
        "  1.0e-01  2.0e-02\n  4.0e-01 8.0e-04\n",
        "0.1,\r0.02\n\r0.4\r, 8e-4\r\n\n",
        "annual exceedance,pga (g)\n0.02,0.1\n8e-4,0.4\n",
        "Sa, 5% damping\nsa,50-year exceedance rate\n0.1,1\n0.4,0.04\n",
        f"pga,AEP (%)\n0.1,{-100 * math.expm1(-0.02)!r}\n0.4,{-100 * math.expm1(-8e-4)!r}\n",
        *(f"{heading}\n0.1,{IN_50[0]}\n0.4,{IN_50[1]}\n" for heading in ("pga,poe_50", "pga,P(exceed) 50yr")),
        f"Probability of exceedance in 50 years\npga,mean\n0.1,{IN_50[0]}\n0.4,{IN_50[1]}\n",
        OPENQUAKE,
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_these_all_read_the_same(text, encoding):
    Path("hazard.csv").write_text(text, encoding=encoding)
    assert np.allclose(read_hazard(Path("hazard.csv")), [(0.1, 0.02), (0.4, 8e-4)], rtol=1e-12, atol=0)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("pga,poes\n0.1,0.6\n0.4,0.04\n", "names no period"),
        ("# investigation_time=50.0\npga,value\n0.1,0.6\n0.4,0.04\n", "speaks of 50 years"),
        ("In 30 years and in 50 years\npga,probability\n0.1,0.6\n0.4,0.04\n", "30, 50 years"),
        ("Values in %\npga,mean\n0.1,2\n0.4,0.08\n", "percent sign"),
        *(
            (f"pga,{heading}\n0.1,0.6\n0.4,0.04\n", "which is not converted")
            for heading in ("rate in fifty years", "rate per century", "rate (10^-3/yr)", "non-exceedance")
        ),
        ("0.01 0.9999\n0.1 0.63\n0.4 0.04\n", "crowd below 1"),
        ("0.02,0.1\n0.0008,0.4\n", "looks like the rates"),
        ("name,lon,lat,0.1,0.4\nA,1,2,0.02,8e-4\nB,3,4,0.01,1e-4\n", "2 sites, and none was chosen"),
        ('{"response": [{"metadata": ', "not a whole hazard curve"),
        ("pga,mean,84%\n0.1,0.02,0.03\n0.4,0.001,0.002\n", "one column of intensities"),
        ("pga,rate\n0.1,0.02\n0.2,high\n0.4,0.001\n", "line 3"),
        ("pga,rate\n#DIV/0!,0.02\n0.2,0.005\n0.4,0.001\n", "line 2"),
        ("pga,return period\n0.1,0\n0.4,100\n", "above 0"),
    ],
)
def test_what_cannot_be_read_surely_is_refused(text, words, write):
    with pytest.raises(StudyError, match=words):
        read_hazard(write("hazard.csv", text))


@pytest.mark.parametrize("site", [1, "oak ridge", (-84.27, 36.01)])
def test_a_site_is_chosen_by_position_name_or_place(site, write):
    path = write("SA1P0.csv", "name,lon,lat,0.1,0.4\nA,1,2,0.5,0.1\nOak Ridge,-84.27,36.01,0.02,8e-4\n")
    assert read_hazard(path, site=site) == PAIRS


@pytest.mark.parametrize("is_older", [True, False])
def test_the_records_choose_among_the_measures_of_the_usgs(is_older, write):
    curves = {"PGA": [0.5, 0.1], "SA1P0": [0.02, 8e-4]}
    about = {"xvals": [0.1, 0.4], "longitude": 0, "latitude": 0}
    older = [{"metadata": about | {"imt": {"value": k}}, "data": [{"yvals": v}]} for k, v in curves.items()]
    newer = [
        {
            "imt": {"value": imt},
            "data": [{"component": c, "values": {"xs": [0.1, 0.4], "ys": ys}} for c in ("Grid", "Total")],
        }
        for imt, ys in curves.items()
    ]
    path = write("usgs.json", json.dumps({"response": older if is_older else {"hazardCurves": newer}}))
    assert list(hazard_of(path, Measure("sa", 1.0)).pairs) == read_hazard(path, imt="SA(1.0)") == PAIRS
    with pytest.raises(StudyError, match="several intensity measures"):
        read_hazard(path)


def test_another_measure_than_the_records_is_refused(write):
    path = write("hazard.csv", OPENQUAKE)
    for given in path, read_hazard(path), pd.DataFrame(PAIRS, columns=["Sa(1.0 s)", "rate"]):
        with pytest.raises(StudyError, match=r"Sa\(1 s\), and the .* Sa\(0.8 s\)"):
            hazard_of(given, Measure("sa", 0.8))


@pytest.mark.parametrize(
    "heading", ["Sa(g) T=0.5", "0.5 s Sa", '"Sa(0,5 s)"', "Sa 2 Hz", "Sa(500 ms)", "For Sa(0.5)\nSa (g)"]
)
def test_a_measure_s_period_is_found_however_it_is_written(heading, write):
    path = write("hazard.csv", f"{heading},rate\n0.1,0.02\n0.4,8e-4\n")
    assert hazard_of(path, None).measure == Measure("sa", 0.5)


def test_a_heading_that_names_no_rate_is_remarked_on(write, caplog):
    assert read_hazard(write("hazard.csv", "pga,Wahrscheinlichkeit\n0.1,0.02\n0.4,8e-4\n")) == PAIRS
    assert "was taken for yearly rates" in caplog.text


def test_a_data_frame_s_headings_count_and_years_says_what_a_file_does_not(write):
    frame = pd.DataFrame({"pga": [0.1, 0.4], "poe_50": IN_50})
    assert np.allclose(hazard_of(frame, None).pairs, PAIRS)
    assert np.allclose(read_hazard(write("h.out", f"0.1 {IN_50[0]}\n0.4 {IN_50[1]}\n"), years=50), PAIRS)
