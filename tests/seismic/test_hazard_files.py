"""A hazard curve, as people and spreadsheets save it."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from wavis_plugins import Records, StudyError, read_hazard
from wavis_plugins.seismic import study_hazard

PAIRS = [(0.1, 0.02), (0.4, 8e-4)]
IN_50 = [-math.expm1(-50 * rate) for _, rate in PAIRS]
OPENQUAKE = f"""#,,,,,"kind='mean', investigation_time=50.0, imt='SA(1.0)'"
lon,lat,depth,poe-0.0010000,poe-0.1000000,poe-0.4000000,poe-4.0000000
13.2,42.5,0.0,1.0,{IN_50[0]},{IN_50[1]},0.0
"""
NSHM = """"date-time: 01/01/2025, 09:00:00, (UTC)","NSHM model version: NSHM_v1.0.4"
"lat","lon","vs30","period","statistic","annual poe - 0.1 g","annual poe - 0.4 g"
"-41.3","174.8","400","SA(1.0)","0.9","0.3","0.02"
"-41.3","174.8","400","SA(1.0)","mean","{!r}","{!r}"
""".format(*(-math.expm1(-rate) for _, rate in PAIRS))


def hazard_of(given, suite=None, parameter="sa", values=(0.2,)):
    return study_hazard.hazard_of(given, suite, parameter, values)


def suite(names=("a_x", "a_y"), period=1.0, **keys):
    for seed, name in enumerate(names):
        np.savetxt(f"{name}.txt", np.random.default_rng(seed).normal(0, 0.1, 50))
    return Records([f"{name}.txt" for name in names], period=period, dt=0.02, units="g", **keys)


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
        NSHM,
        OPENQUAKE.upper().replace(",", "\t"),
        "name;lon;lat;0,1;0,4\nA;1,5;2,5;0,02;8E-04\n",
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
        ("0.1 0.63\n0.4 0.04\n", "may hold probabilities.*years = 50"),
        ("0.1 63\n0.4 4\n", "may hold probabilities"),
        ("pga,Wahrscheinlichkeit\n0.1,0.02\n0.4,8e-4\n", "does not say what it holds"),
        ("pga (g/10),rate\n1,0.02\n4,8e-4\n", "which is not converted"),
        ("pga,rate\n-0.1,0.02\n0.4,8e-4\n", "cannot be negative"),
        ("0.02,0.1\n0.0008,0.4\n", "looks like the rates"),
        ("name,lon,lat,0.1,0.4\nA,1,2,0.02,8e-4\nB,3,4,0.01,1e-4\n", "2 sites, and none was chosen"),
        ("name,lon,lat,#N/A,0.1,0.4\nA,1,2,0.1,0.02,8e-4\n", "column 4 .* is no level"),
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
    assert list(hazard_of(path, suite()).pairs) == read_hazard(path, imt="SA(1.0)") == PAIRS
    with pytest.raises(StudyError, match="several intensity measures"):
        read_hazard(path)


def test_another_measure_than_the_records_is_refused(write):
    path = write("hazard.csv", OPENQUAKE)
    for given in path, read_hazard(path), pd.DataFrame(PAIRS, columns=["Sa(1.0 s)", "rate"]):
        with pytest.raises(StudyError, match=r"Sa\(1 s\), and the .* Sa\(0.8 s\)"):
            hazard_of(given, suite(period=0.8))


@pytest.mark.parametrize(
    "heading", ["Sa(g) T=0.5", "0.5 s Sa", '"Sa(0,5 s)"', "Sa 2 Hz", "Sa(500 ms)", "For Sa(0.5)\nSa (g)"]
)
def test_a_measure_s_period_is_found_however_it_is_written(heading, write):
    path = write("hazard.csv", f"{heading},rate\n0.1,0.02\n0.4,8e-4\n")
    assert hazard_of(path).measure[:2] == ("sa", 0.5)


def test_a_name_that_speaks_of_years_refuses_columns_with_no_heading(write):
    with pytest.raises(StudyError, match="may hold probabilities"):
        read_hazard(write("hazard_PGA_50yrs.csv", "0.1,0.02\n0.4,8e-4\n"))


@pytest.mark.parametrize(
    ("heading", "gravity"),
    [
        ("Sa (m/s2)", 9.81),
        ("Acceleration (m/s2)", 9.81),
        ("agR [m/s²]", 9.81),
        ("a [m s⁻²]", 9.81),
        ("sa_ms2", 9.81),
        ("Sa (%g)", 100),
        ("Sa [gal]", 981),
        ("Sa (in/sec^2)", 386.1),
        ("All in cm/s/s\nSa", 981),
        ("For g = 9.81 m/s2 and 760 m/s\nSa", 1),
        ("Sa (in g)", 1),
    ],
)
def test_under_records_a_hazard_is_converted_to_g(heading, gravity, write):
    path = write("hazard.csv", f"{heading},rate\n{0.1 * gravity},0.02\n{0.4 * gravity},8e-4\n")
    assert np.allclose(hazard_of(path, suite()).pairs, PAIRS, rtol=1e-3)
    assert np.allclose(hazard_of(path, values=[0.2 * gravity]).intensities, [0.1 * gravity, 0.4 * gravity])


@pytest.mark.parametrize(
    ("text", "values", "words"),
    [
        ("Sa (m/s2),rate\n1,0.02\n30,1e-6\n", [2, 8], "give the values of sa in g"),
        ("Sa,rate\n0.5,0.06\n8,3e-4\n31,2e-6\n", [0.7], "states no unit"),
        ("Intensity (cm/s),rate\n0.1,0.02\n0.4,8e-4\n", [0.2], "an intensity in cm/s"),
        ("Sa RotD100 (g),rate\n0.1,0.02\n0.4,8e-4\n", [0.2], "strongest direction"),
        ("Sa of an arbitrary component,rate\n0.1,0.02\n0.4,8e-4\n", [0.2], 'component = "own"'),
        ("2% damping\nSa,rate\n0.1,0.02\n0.4,8e-4\n", [0.2], "write damping = 0.02"),
    ],
)
def test_a_hazard_that_does_not_suit_the_records_is_refused(text, values, words, write):
    with pytest.raises(StudyError, match=words):
        hazard_of(write("hazard.csv", text), suite(), values=values)


@pytest.mark.parametrize("text", [OPENQUAKE, NSHM, "Sa_RotD50(1.0),rate\n0.1,0.02\n0.4,8e-4\n"])
def test_lone_records_under_a_mean_of_two_need_the_user_s_word(text, write):
    path, names = write("hazard.csv", text), ("a_x", "a_y", "b_x")
    with pytest.raises(StudyError, match=r'no partner was found for b_x.*component = "own"'):
        hazard_of(path, suite(names))
    for records in suite(names, component="own"), suite(names[:2]):
        assert np.allclose(hazard_of(path, records).pairs, PAIRS)


def test_damping_is_part_of_the_measure(write):
    records, path = suite(damping=0.02), write("hazard.csv", OPENQUAKE)
    for given in path, PAIRS, {"file": path, "damping": 0.02}:
        with pytest.raises(StudyError, match="for 5% damping"):
            hazard_of(given, records)
    stated = write("own.csv", "Sa (2% damped),rate\n0.1,0.02\n0.4,8e-4\n")
    for given in stated, {"pairs": PAIRS, "damping": 0.02}:
        assert list(hazard_of(given, records).pairs) == PAIRS
    assert list(hazard_of(PAIRS, suite(intensity="pga", damping=0.02)).pairs) == PAIRS


def test_openquake_s_average_sa_has_its_period_in_brackets(write):
    def under(imt, period):
        path = write("hazard.csv", OPENQUAKE.replace("SA(1.0)", imt))
        return hazard_of(path, suite(intensity="sa-avg", period=period))

    assert under("Sa_avg3(0.6)", 0.6).measure.period == 0.6
    for imt, period in ("Sa_avg3(0.6)", 3), ("Sa_avg2(0.6)", 0.6), ("AvgSA(0.75)", 0.6):
        with pytest.raises(StudyError, match="and the study for average Sa"):
            under(imt, period)


def test_a_data_frame_s_headings_count_and_years_says_what_a_file_does_not(write):
    frame = pd.DataFrame({"pga": [0.1, 0.4], "poe_50": IN_50})
    assert np.allclose(hazard_of(frame).pairs, PAIRS)
    assert np.allclose(read_hazard(write("h.out", f"0.1 {IN_50[0]}\n0.4 {IN_50[1]}\n"), years=50), PAIRS)
