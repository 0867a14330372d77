"""From records and a hazard to damage states, and to the files of loss tools."""

import csv
import math
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import special
from support import report_of

import wavis_plugins as wavis
from wavis_plugins.seismic.fragility import Stripes, lognormal_fits
from wavis_plugins.seismic.hazard import Hazard

pytestmark = pytest.mark.usefixtures("few_candidates")

HAZARD = [(0.05, 0.1), (0.1, 2e-2), (0.4, 8e-4), (1.6, 4e-6), (4, 1e-8)]
STEPS = (0.01, 0.02, 0.01, 0.02)
OSCILLATOR = {
    "model.py": """
import openseespy.opensees as ops
g, mass = 386.1, 1.0
k = 160.0
scale = 1.5
ops.model("basic", "-ndm", 1)
ops.node(1, 0.0)
ops.node(2, 0.0, "-mass", mass)
ops.fix(1, 1)
ops.uniaxialMaterial("Elastic", 1, k)
ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 1)
ops.rayleigh(0.1 * (k / mass) ** 0.5, 0, 0, 0)
motion = [0.0, 0.3, -0.2, 0.1]
ops.timeSeries("Path", 1, "-dt", 0.1, "-values", *motion, "-factor", g)
ops.pattern("UniformExcitation", 1, 1, "-accel", 1, "-fact", scale)
ops.analysis("Transient")
for step in range(50):
    ops.analyze(1, 0.01)
""",
    "model.tcl": """
set g 386.1
set k 160.0
model basic -ndm 1
node 1 0.0
node 2 0.0 -mass 1.0
fix 1 1
uniaxialMaterial Elastic 1 $k
element zeroLength 1 1 2 -mat 1 -dir 1
rayleigh [expr 0.1 * sqrt($k)] 0 0 0
timeSeries Path 1 -dt 0.1 -values {0.0 0.3 -0.2 0.1} -factor $g
pattern UniformExcitation 1 1 -accel 1
analysis Transient
set Tmax 0.5
analyze [expr int($Tmax / 0.01)] 0.01
""",
}


@pytest.fixture
def suite(write):
    for number, dt in enumerate(STEPS):
        times = dt * np.arange(150)
        motion = np.sin((11 + number) * times) * np.sin(np.pi * times / times[-1]) * (0.1 + 0.1 * number)
        write(f"records/r{number}.AT2", f"UNITS OF G\nNPTS= 150, DT= {dt}\n" + "\n".join(map(str, motion)))
    return "records/*.AT2"


def rate_of(median, dispersion):
    return Hazard(HAZARD).rates_above(lambda sa: special.ndtr(np.log(sa / median) / dispersion))[1][0]


def rate_in_table(levels, pf):
    return Hazard(HAZARD).rates_above(lambda sa: np.interp(sa, levels, pf))[1][0]


def rate_in_nrml(parent, state):
    return rate_in_table(
        *(
            np.array(parent.find(path).text.split(), float)
            for path in (".//{*}imls", f".//{{*}}poes[@ls='{state}']")
        )
    )


@pytest.mark.parametrize("script", OSCILLATOR)
def test_init_takes_an_unchanged_script_to_its_spectral_displacement(script, suite, write, cli):
    cli("init", write(script, OSCILLATOR[script]), "--records", "records")
    study = tomllib.loads(Path("study.toml").read_text(encoding="utf-8"))
    assert study["variables"]["record"]["period"] == pytest.approx(2 * math.pi / 160**0.5, abs=1e-3)
    assert "scale" not in study["variables"]
    model = {"script": script, "places": study["model"]["places"]}
    variables = {"record": wavis.Records(suite, period=2 * math.pi / 160**0.5), "sa": 0.5}
    settings = {"evaluator_options": model, "responses": study["responses"], "budget": 16, "rng": 1}
    found = wavis.run("opensees", variables, g="1.2 - peak_displacement", **settings)
    assert set(found.samples()["record"]) == {"r0", "r1", "r2", "r3"}
    assert found.samples()["peak_displacement"] == pytest.approx(0.5 * 386.1 / 160, rel=0.02)
    assert "ends-early" not in found.warning_codes
    assert cli("check", "study.toml").stdout.count("record") > 1


def test_a_script_that_keeps_its_own_step_or_length_is_caught(suite, write):
    def run(dt):
        place = {"text": '0.1, "-values", *motion', "becomes": dt + ', "-filePath", {{record.file}}'}
        options = {"script": write("model.py", OSCILLATOR["model.py"]), "places": [place]}
        variables = {"record": wavis.Records(suite, None)}
        return wavis.run(
            "opensees", variables, g="9 - peak(nodeDisp(2, 1))", evaluator_options=options, budget=9
        )

    with pytest.raises(
        wavis.WavisError,
        match=r"has a time step of 0\.0., and the script gives its series 0\.1".replace(", and", " s, and"),
    ):
        run("0.1")
    with pytest.raises(wavis.StudyError, match="ends-early"):
        run("{{record.dt}}")


def test_damage_states_with_their_rates_suites_and_exports(suite):
    def frame(record, sa, weakness):
        return {"drift": sa * weakness * record.duration / 150}

    variables = {"record": wavis.Records(suite, period=0.5), "weakness": wavis.Lognormal(median=1, cov=0.4)}
    limits, spread = {"very slight": 0.005, "severe": 0.015}, math.sqrt(math.log(1.16))
    states = {name: f"{limit} - drift" for name, limit in limits.items()}
    over = {"sa": [0.2, 0.5, 1, 2]}
    found = wavis.curve(frame, variables, limit_states=states, over=over, hazard=HAZARD, budget=90, rng=1)
    for name, limit in limits.items():
        rates = np.array([rate_of(limit / dt, spread) for dt in STEPS])
        curve = found[name]
        assert curve.annual_rate == pytest.approx(rates.mean(), rel=0.05)
        assert list(curve.record_shares.values()) == pytest.approx(rates / rates.sum(), abs=0.03)
        factor = math.exp(3.182 * rates.std(ddof=1) / 2 / rates.mean())
        assert curve.suite_interval == pytest.approx([rates.mean() / factor, rates.mean() * factor], rel=0.15)
    fit = found["severe"].lognormal_fit
    [row] = csv.DictReader(found.to_pelicun("pelicun.csv").read_text().splitlines())
    assert (row["Demand-Type"], float(row["LS2-Theta_0"])) == ("Peak Spectral Acceleration|0.5", fit.median)
    model = ElementTree.parse(found.to_openquake("model.xml"))
    assert model.find(".//{*}limitStates").text == "very_slight severe"
    assert rate_in_nrml(model, "severe") == pytest.approx(fit.annual_rate, rel=0.01)
    *_, last = csv.DictReader(found.to_csv("table.csv").read_text().splitlines())
    assert (float(last["annual_rate"]), float(last["dispersion"])) == (
        found["severe"].annual_rate,
        fit.dispersion,
    )
    page = report_of(found)
    assert all(words in page for words in ["spectra", "sa [g]", "Failures by record", "<td>1,250</td>"])


def test_a_fragility_s_importance_factors_are_those_of_the_closed_form():
    # Under a hazard of sa^-k, the rate is proportional to E[capacity^-k], which moves each logarithm by k
    # times its dispersion. So the shares go as the squared dispersions, and the rate as median^-k.
    slope, dispersions = 2.5, {"a": 0.4, "b": 0.2, "idle": 0.3}
    variables = {n: wavis.Lognormal(median=1, cov=math.expm1(s**2) ** 0.5) for n, s in dispersions.items()}
    hazard = [(sa, 1e-4 * sa**-slope) for sa in (0.05, 10)]
    found = wavis.curve(
        lambda a, b, idle, sa: a * b - sa, variables, over={"sa": [0.7, 1.4]}, hazard=hazard, budget=90, rng=1
    )
    own = found.sensitivities
    assert [own[name].importance for name in dispersions] == pytest.approx([0.8, 0.2, 0], abs=0.05)
    # To scale a variable is to move its mean and its standard deviation together.
    by_scale = own["a"].d_mean * variables["a"].mean + own["a"].d_std * variables["a"].std
    assert by_scale == pytest.approx(-slope * found.annual_rate, rel=0.15)
    assert (found.calls.total, "Importance" in str(found)) == (90, True)


def test_a_journal_sees_records_that_are_scaled_otherwise(suite):
    def run(period):
        variables = {"record": wavis.Records(suite, period=period), "c": wavis.Normal(1, 0.3)}
        return wavis.run(
            lambda record, c: c - record.values.max(), variables, budget=30, store="j.wavis", rng=1
        )

    run(0.5)
    assert run(0.5).calls.reused == 30
    with pytest.raises(wavis.WavisError, match="changed"):
        run(0.6)


def test_a_weak_record_is_warned_of(suite):
    variables = {"record": wavis.Records(suite, "pga"), "c": wavis.Normal(1, 0.3)}
    found = wavis.curve(
        "expression", variables, g="c - pga * record.dt * 50", over={"pga": [1, 1.5]}, budget=40, rng=1
    )
    assert found.warning_codes == ("large-scale-factor",)


def test_fits_do_not_cross_unless_their_points_do():
    def fits(*curves):
        values = np.geomspace(0.2, 3, 6)
        every = (special.ndtr(np.log(values / median) / dispersion) for median, dispersion in curves)
        return lognormal_fits([Stripes(values, pf, pf, pf) for pf in every])

    mild, severe = fits((0.5, 0.25), (1, 0.5))
    grid = np.geomspace(1e-3, 100, 500)
    assert (mild.pf(grid) > severe.pf(grid) - 1e-9).all()
    assert (mild.median, severe.median) == pytest.approx((0.5, 1), rel=0.05)
    assert [fit.dispersion for fit in fits((0.9, 0.2), (1, 0.8))] == pytest.approx([0.2, 0.8], rel=0.01)


def test_points_that_are_1_within_their_intervals_give_no_fit():
    values, pf = np.array([0.075, 0.13, 0.21]), 1 - np.array([2e-5, 4e-7, 3e-11])
    assert lognormal_fits([Stripes(values, pf, 1 - np.array([5e-3, 1e-3, 3e-6]), np.ones(3))]) == [None]
    rare = special.ndtr(np.log(values) / 0.5)
    [fit] = lognormal_fits([Stripes(values, rare, rare / 2, 2 * rare)])
    assert (fit.median, fit.dispersion) == pytest.approx((1, 0.5), rel=0.01)


@pytest.mark.parametrize(
    ("hazard", "code", "end"),
    [(HAZARD[:3], "hazard-ends-early", (0.401, 0)), (HAZARD[3:], "hazard-starts-late", (1.5, 4e-6))],
)
def test_a_short_hazard_is_rejected_until_it_says_that_it_ends(hazard, code, end):
    def curve(pairs):
        capacity = {"c": wavis.Lognormal(median=1, cov=0.4165)}
        settings = {"over": {"pga": [hazard[-1][0]]}, "target_beta": 2, "budget": 60, "rng": 1}
        return wavis.curve(lambda c, pga: c - pga, capacity, hazard=pairs, **settings)

    found = curve(hazard)
    assert (found.warning_codes, found.usable, found.verdict) == ((code,), False, "undecided")
    [row] = csv.DictReader(found.to_csv("table.csv").read_text().splitlines())
    assert not row["annual_rate"]
    with pytest.raises(wavis.StudyError, match="no usable estimate to export"):
        found.to_openquake("model.xml")
    ended = curve([*hazard, end])
    assert (ended.warnings, ended.verdict) == ((), "met")


def test_a_verdict_that_another_suite_could_reverse_is_undecided(suite):
    variables = {"record": wavis.Records(suite, period=0.5), "c": wavis.Lognormal(median=1, cov=0.4)}
    rate = np.mean([rate_of(0.015 / dt, math.sqrt(math.log(1.16))) for dt in STEPS])
    targets = {"near": -special.ndtri(1.5 * rate), "far": -special.ndtri(50 * rate)}
    states = {name: {"g": "1.5 * c - drift", "target_beta": beta} for name, beta in targets.items()}
    settings = {"limit_states": states, "over": {"sa": [0.7, 1.5]}, "hazard": HAZARD, "budget": 70, "rng": 1}
    found = wavis.curve(lambda record, sa: {"drift": sa * record.dt * 100}, variables, **settings)
    assert (found["near"].verdict, found["far"].verdict, found.warnings) == ("undecided", "met", ())
    assert "under these" in str(found)


def test_each_response_has_its_own_fits_and_its_own_component():
    def building(sa, a, b):
        return {"drift": sa * a, "acceleration": sa * b}

    spreads = {"a": 0.15, "b": 0.45, "c": 0.2}
    variables = {n: wavis.Lognormal(median=1, cov=math.expm1(s**2) ** 0.5) for n, s in spreads.items()}
    states = {"slight": "0.4 - drift", "ceilings": "0.7 - acceleration", "severe": "1.2 * c - drift"}
    over = {"sa": [0.3, 0.45, 0.7, 1.1, 1.6]}
    found = wavis.curve(building, variables, limit_states=states, over=over, hazard=HAZARD, budget=120, rng=1)
    assert not found.warnings
    assert [each.lognormal_fit.dispersion for each in found.values()] == pytest.approx(
        [0.15, 0.45, 0.25], rel=0.06
    )
    assert not any(each.lognormal_fit.is_poor for each in found.values())
    rows = list(csv.DictReader(found.to_pelicun("p.csv", name="b", imt="SA(1)").read_text().splitlines()))
    assert [(row["ID"], bool(row["LS2-Family"])) for row in rows] == [
        ("b.slight", True),
        ("b.ceilings", False),
    ]
    assert rows[0]["Demand-Type"] == "Peak Spectral Acceleration|1.0"
    model = ElementTree.parse(found.to_openquake("m.xml", name="CR/LFM+DUL/H:2", imt="SA(1)"))
    drifts, ceilings = model.findall(".//{*}fragilityFunction")
    assert (ceilings.get("id"), ceilings[0].get("imt")) == ("CR/LFM+DUL/H:2.ceilings", "SA(1.0)")
    rates = [rate_in_nrml(function, state) for function in (drifts, ceilings) for state in ("ds1", "ds2")]
    assert rates == pytest.approx([rate_of(0.4, 0.15), rate_of(1.2, 0.25), rate_of(0.7, 0.45), 0], rel=0.08)


def test_margins_of_one_capacity_are_one_ladder():
    states = {"a": "0.5 * c - sa", "b": "1.2 * c - sa", "other": "d - sa"}
    variables = {"c": wavis.Lognormal(1, cov=0.3), "d": wavis.Lognormal(0.8, cov=0.4)}
    found = wavis.curve("expression", variables, limit_states=states, over={"sa": [0.5, 1]}, budget=60, rng=1)
    assert [each.lognormal_fit.ladder for each in found.values()] == ["a", "a", "other"]


def test_a_poor_fit_is_exported_as_a_curve_through_its_points():
    def curve(values):
        variables = {"c": wavis.Lognormal(median=1, cov=0.15), "kind": wavis.Discrete([0.3, 1.5])}
        return wavis.curve(
            lambda c, kind, pga: c * kind - pga,
            variables,
            over={"pga": values},
            hazard=HAZARD,
            budget=130,
            rng=1,
        )

    found, spread = curve([0.2, 0.25, 0.3, 0.4, 1.1, 1.5, 2]), math.sqrt(math.log(1 + 0.15**2))
    rate = (rate_of(0.3, spread) + rate_of(1.5, spread)) / 2
    assert found.lognormal_fit.is_poor
    assert rate_in_nrml(ElementTree.parse(found.to_openquake("m.xml")), "failure") == pytest.approx(
        rate, rel=0.08
    )
    [row] = csv.DictReader(found.to_pelicun("p.csv").read_text().splitlines())
    table = (np.array(part.split(","), float) for part in row["LS1-Theta_0"].split("|"))
    assert (row["LS1-Family"], rate_in_table(*table)) == ("multilinear_CDF", pytest.approx(rate, rel=0.08))
    with pytest.raises(wavis.StudyError, match=r"Add 0.2.* to the values of pga"):
        curve([0.6, 1.3, 1.8]).to_pelicun("p.csv")


@pytest.mark.parametrize(
    ("keys", "imt", "written"),
    [
        ({"intensity": "sa-avg"}, None, "AvgSA(0.75)"),
        ({"intensity": "sa-avg"}, "Sa_avg3(0.75)", "Sa_avg3(0.75)"),
        ({"intensity": "sa-avg"}, "AvgSA", "AvgSA"),
        ({"damping": 0.02}, None, None),
    ],
)
def test_an_export_spells_the_measure_as_the_hazard_does_and_needs_5_percent(
    keys, imt, written, suite, write
):
    variables = {
        "record": wavis.Records(suite, period=0.75, component="own", **keys),
        "c": wavis.Lognormal(1, cov=0.4),
    }
    text = f"#,\"investigation_time=1.0, imt='{imt}'\"\nlon,lat,poe-0.05,poe-5.0\n0,0,0.1,1e-6\n"
    settings = {
        "over": {"sa": [0.7, 1.4]},
        "hazard": imt and write("hazard.csv", text),
        "budget": 50,
        "rng": 1,
    }
    found = wavis.curve(lambda record, c, sa: c - sa, variables, **settings)
    if written:
        assert ElementTree.parse(found.to_openquake("m.xml")).find(".//{*}imls").get("imt") == written
    else:
        with pytest.raises(wavis.StudyError, match="at 2% damping"):
            found.to_openquake("m.xml", imt="SA(0.75)")


def test_an_export_that_cannot_be_written_is_refused_before_any_call(suite, write, cli):
    text = f"""
[model]
evaluator = "expression"
g = "c - sa * record.dt * 50"
[variables]
record = {{ dist = "records", files = "{suite}", period = 0.5, damping = 0.02, component = "own" }}
c = {{ dist = "lognormal", mean = 1, cov = 0.3 }}
[curve]
over = {{ sa = [0.7, 1.4] }}
"""
    refused = cli("run", write("study.toml", text), "--pelicun", "p.csv", status=2)
    assert ("at 2% damping" in " ".join(refused.stderr.split()), refused.stdout) == (True, "")


def test_a_steep_fragility_gets_its_fit():
    capacity = {"c": wavis.Lognormal(median=0.24, cov=0.03)}
    found = wavis.curve(
        lambda c, sa: c - sa, capacity, over={"sa": [0.2, 0.3, 0.5]}, hazard=HAZARD, budget=70, rng=1
    )
    assert (found.lognormal_fit.median, found.lognormal_fit.dispersion) == pytest.approx(
        (0.24, 0.03), rel=0.1
    )
