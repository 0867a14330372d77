"""The reduced model, from the histories that a call keeps to the answers that it guides."""

import pickle
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scipy import signal, special

import wavis_plugins as wavis
from wavis_plugins.builtin.surrogates.reduced.stepping import PROPERTIES
from wavis_plugins.builtin.surrogates.reduced.stick import Batch

DT, STEPS, MASS, STIFFNESS = 0.02, 300, 1.0, 80.0
HAZARD = [(0.05, 0.1), (5.0, 1e-6)]
VARIABLES = {"strength": wavis.Lognormal(median=3.0, cov=0.2)}
FRAME = """
import openseespy.opensees as ops
strength = 6.0
ops.model("basic", "-ndm", 1, "-ndf", 1)
ops.node(0, 0.0)
ops.fix(0, 1)
for floor, (k, share) in enumerate([(300, 1), (250, 0.8), (150, 0.5)], start=1):
    ops.node(floor, 0.0, "-mass", 1.0)
    ops.uniaxialMaterial("Steel01", floor, share * strength, k, 0.05)
    ops.element("zeroLength", floor, floor - 1, floor, "-mat", floor, "-dir", 1)
ops.rayleigh(0.5, 0.0, 0.0, 0.0)
ops.timeSeries("Path", 1, "-dt", 0.02, "-filePath", "motion_0.txt", "-factor", 9.81)
ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
ops.test("NormDispIncr", 1e-9, 20)
ops.algorithm("Newton")
ops.analysis("Transient", "-noWarnings")
ops.analyze({steps}, {dt})
"""
DRIFTS = "nodeDisp([1, 2, 3], 1) - nodeDisp([0, 1, 2], 1)"


def records(count=8, **options):
    times = DT * np.arange(STEPS)
    soil = signal.bilinear([14, 200], [1, 14, 200], fs=1 / DT)
    for number, noise in enumerate(np.random.default_rng(0).standard_normal((count, STEPS))):
        np.savetxt(f"motion_{number}.txt", signal.lfilter(*soil, noise) * times**2 * np.exp(-1.5 * times))
    return wavis.Records("motion_*.txt", period=0.7, dt=DT, units="g", component="own", **options)


def frame(steps=STEPS, dt=DT, **responses):
    Path("frame.py").write_text(FRAME.format(steps=steps, dt=dt))
    places = ['"-filePath", {{record.file}}, "-factor", {{9.81 * sa}}']
    return wavis.create("evaluator", "opensees", script="frame.py", places=places, responses=responses)


def sways(record, sa, strength):
    """Step a bilinear oscillator by central differences, for many calls at once."""
    ground = 9.81 * sa[:, None] * np.array([each.values for each in record])
    sway, velocity, force, found = *np.zeros((3, len(sa))), np.zeros(ground.shape)
    for step in range(STEPS):
        found[:, step] = sway
        velocity += DT * (-ground[:, step] - 0.8 * velocity - (force + 0.05 * STIFFNESS * sway) / MASS)
        sway += DT * velocity
        force = np.clip(force + 0.95 * STIFFNESS * DT * velocity, -strength, strength)
    return found


def oscillator(record, sa, strength):
    return {"sway": wavis.TimeHistory(sways(record, sa, strength), DT)}


def fragility(model, suite, limit=0.1, **options):
    question = {"g": f"{limit} - sway", "over": {"sa": [0.5, 1, 2]}, "hazard": HAZARD, "vectorized": True}
    return wavis.curve(model, VARIABLES | {"record": suite}, **{"rng": 1, "budget": 90} | question | options)


def exact_rate(suite, limit=0.1):
    """Integrate over even grids of log(intensity) and of the strength's probability."""
    edges, shares = np.geomspace(0.05, 5, 81), (np.arange(8) + 0.5) / 8
    record, sa, strength = np.meshgrid(
        range(len(suite.records)),
        np.sqrt(edges[1:] * edges[:-1]),
        VARIABLES["strength"].from_normal(special.ndtri(shares)),
        indexing="ij",
    )
    peaks = np.abs(sways([suite.records[at] for at in record.flat], sa.ravel(), strength.ravel())).max(axis=1)
    return (peaks.reshape(sa.shape) >= limit).mean(axis=(0, 2)) @ -np.diff(0.1 * (edges / 0.05) ** -2.5)


def kept_histories(model, g, suite=None, **options):
    variables = {"record": suite or records(2), "sa": 0.8, "strength": wavis.Lognormal(6, cov=0.1)}
    result = wavis.run(model, variables, g=g, sampler="monte-carlo", n=3, m=0, rng=1, **options)
    return result.metamodel.dataset


def test_the_stick_moves_as_opensees_moves_the_same_storeys():
    suite = records(2)
    dataset = kept_histories(
        frame(10 * STEPS, DT / 10, drifts=f"peak(abs({DRIFTS}))"), "1 - max(drifts)", suite
    )
    history, stiffness = next(iter(dataset.histories[0].values())), np.array([[300.0], [250], [150]])
    properties = dict.fromkeys(PROPERTIES, np.zeros(1)) | {
        "stiffness": stiffness,
        "yield_drift": dataset.inputs["strength"][0] * np.array([[1], [0.8], [0.5]]) / stiffness,
        "scale": np.array([9.81 * 0.8]),
        "mass_damping": np.array([0.5]),
        "late_share": np.array([0.95]),
        "hardening": np.array([0.05]),
        "cracking_drift": np.ones(1),
    }
    drifts = Batch(properties, 0.1).histories(dataset.inputs["record"][0], history.times, np.eye(3, 7))[
        ..., 0
    ]
    assert (np.abs(history.values).max(axis=0) > 1.5 * properties["yield_drift"][:, 0]).any()
    assert np.abs(drifts - history.values).max() < 0.03 * np.abs(history.values).max()


@pytest.mark.parametrize(
    ("response", "take", "columns"),
    [
        (f"max(peak(abs({DRIFTS})) / [3, 2, 2])", "peak-abs", 3),
        ("peak(max(abs(nodeDisp(1, 1)), 2 * abs(nodeDisp(2, 1))))", "peak-abs", 2),
        ("least(nodeAccel(3, 1))", "least", 1),
        (f"max(abs(final({DRIFTS})))", "final-abs", 3),
    ],
)
def test_a_call_keeps_the_signed_series_behind_its_response(response, take, columns):
    dataset = kept_histories(frame(demand=response), "1e3 - demand")
    [(name, history)] = dataset.histories[1].items()
    assert (history.take, history.values.shape[1], history.times[-1]) == (take, columns, pytest.approx(6))
    assert history.values.min() < 0 < history.values.max()
    assert history.taken().max() == pytest.approx(dataset.responses[name][1], rel=0.01)


def test_a_tcl_script_keeps_its_history_too():
    Path("pier.tcl").write_text(
        "set strength 6.0\nmodel basic -ndm 1 -ndf 1\nnode 1 0.0\nnode 2 0.0 -mass 1.0\nfix 1 1\n"
        "uniaxialMaterial Steel01 1 $strength 80.0 0.05\nelement zeroLength 1 1 2 -mat 1 -dir 1\n"
        "timeSeries Path 1 -dt 0.02 -filePath motion_0.txt -factor 9.81\n"
        "pattern UniformExcitation 1 1 -accel 1\nanalysis Transient\nanalyze 300 0.02\n"
    )
    places = ["-filePath {{record.file}} -factor {{9.81 * sa}}"]
    suite, responses = records(2), {"sway": "peak(abs(nodeDisp(2, 1)))"}
    model = wavis.create("evaluator", "opensees", script="pier.tcl", places=places, responses=responses)
    dataset = kept_histories(model, "1 - sway", suite)
    [(name, history)] = dataset.histories[2].items()
    assert history.taken().max() == pytest.approx(dataset.responses[name][2], rel=0.01)


def test_a_response_that_is_no_series_has_no_history():
    demand = "peak(0.001 - abs(nodeDisp(1, 1)))"
    assert not kept_histories(frame(demand=demand), "1 - demand").histories


def test_a_long_history_is_thinned_and_its_response_is_not():
    values = np.sin(np.arange(5000.0))[:, None] * [1, 2]
    values[1234, 0] = 7
    dataset = kept_histories(
        lambda record, sa, strength: {"r": wavis.TimeHistory(values, 0.01)}, "9 - max(r)"
    )
    history = dataset.histories[0]["r"]
    assert dataset.responses["r[0]"][0] == 7
    assert len(history.values) <= 400
    assert history.values == pytest.approx(values[np.round(history.times / 0.01).astype(int)], abs=1e-3)


def test_too_many_series_keep_no_history():
    wide = wavis.TimeHistory(np.ones((10, 65)), 0.01)
    assert not kept_histories(lambda record, sa, strength: {"r": wide}, "9 - max(r)").histories


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        (lambda: wavis.TimeHistory([1, 2], 0.1), "return a TimeHistory by name"),
        (lambda: {"r": wavis.TimeHistory([1, 2], 0)}, "dt should be"),
        (lambda: {"r": wavis.TimeHistory([[1, 2], [3]], 0.1)}, "as many in each step"),
        (lambda: {"r": wavis.TimeHistory([1, 2], 0.1, take="max")}, "take"),
        (lambda: {"r": wavis.TimeHistory(np.ones((4, 3, 2)), 0.1)}, r"not \(steps, columns\)"),
    ],
)
def test_a_mistaken_history_is_refused(returned, words):
    with pytest.raises(wavis.ModelError, match=words):
        kept_histories(lambda record, sa, strength: returned(), "9 - r")


def test_the_reduced_model_needs_records():
    with pytest.raises(wavis.StudyError, match="needs ground motions"):
        wavis.run(lambda strength: strength - 2, VARIABLES, surrogate="reduced-model")


def test_it_gives_a_yearly_rate_under_records_that_no_call_had_and_says_so():
    suite = records(60)
    curve = fragility(oscillator, suite)
    low, high = curve.annual_rate_interval
    assert "reduced-model as control variate" in curve.method
    assert curve.usable
    assert curve.calls.rounds <= 5
    assert high / low < 1.6
    assert abs(curve.annual_rate - exact_rate(suite)) < high - low
    curve.report("report.html")
    assert "A history of the solver and of the reduced model" in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize("sa", [0.06, 4.5])
def test_it_finds_the_limit_state_although_the_listed_intensity_is_far_from_it(sa):
    suite = records()
    curve = fragility(oscillator, suite, over={"sa": [sa]}, budget=120)
    low, high = curve.annual_rate_interval
    assert high / low < 2
    assert abs(curve.annual_rate - exact_rate(suite)) < high - low


def test_it_predicts_the_drifts_accelerations_and_residual_of_a_script_under_a_record_that_no_call_had():
    responses = {"drifts": f"peak(abs({DRIFTS}))", "shaking": "peak(abs(nodeAccel(3, 1)))"}
    model = frame(**responses, left="final(nodeDisp(3, 1))")
    states = {"drift": "0.08 - max(drifts)", "ceiling": "15 - shaking", "lean": "0.05 - abs(left)"}
    variables = {"record": records(40), "strength": wavis.Lognormal(6, cov=0.15)}
    question = {"over": {"sa": [0.4, 1.2]}, "limit_states": states}
    first = wavis.curve(model, variables, budget=28, rng=1, **question)
    others = wavis.curve(model, variables, sampler="monte-carlo", n=20, m=0, rng=2, **question)
    calls = others.metamodel.dataset
    calls = calls.take(~np.isin(calls.inputs["record"], first.metamodel.dataset.inputs["record"]))
    predicted = pickle.loads(pickle.dumps(first.metamodel)).predict(**calls.inputs)
    drifts = [calls.responses[f"{responses['drifts']}[{storey}]"] for storey in range(3)]
    shaking, left = calls.responses[responses["shaking"]], calls.responses["nodeDisp(3, 1)"]
    assert len(calls) >= 4
    assert np.median(np.abs(predicted["drifts"].mean / np.transpose(drifts) - 1)) < 0.1
    assert np.median(np.abs(predicted["shaking"].mean / shaking - 1)) < 0.15
    assert np.median(np.abs(predicted["left"].mean - left)) < 0.5 * np.abs(left).mean()


def test_kriging_guides_the_calls_where_a_stick_does_not_suit():
    def unlike_a_structure(record, sa, strength):
        return {"sway": wavis.TimeHistory(np.outer(0.3 * sa / strength, np.linspace(1, 0, STEPS)), DT)}

    curve = fragility(unlike_a_structure, records())
    assert "kriging" in curve.method
    assert "reduced-model" not in curve.method
    # Failure is sa ≥ strength / 3, and the hazard is a power law.
    exact = 0.1 * (1 / 0.05) ** -2.5 * np.exp(2.5**2 * np.log(1.04) / 2)
    assert curve.annual_rate == pytest.approx(exact, rel=0.1)


def test_a_call_that_breaks_off_teaches_where_the_solver_gives_no_value():
    def collapsing(record, sa, strength):
        found = sways(record, sa, strength)
        found[np.maximum.accumulate(np.abs(found), axis=1) > 0.1] = np.nan
        return {"sway": wavis.TimeHistory(found, DT)}

    suite = records()
    curve = fragility(collapsing, suite, limit=5, on_error="collapse")
    low, high = curve.annual_rate_interval
    assert "reduced-model" in curve.method
    assert high / low < 2
    assert abs(curve.annual_rate - exact_rate(suite)) < high - low


@pytest.mark.parametrize("scale", [0, 1e-12, 1e12])
def test_a_series_that_is_idle_or_in_odd_units_does_no_harm(scale):
    def with_another(record, sa, strength):
        found = sways(record, sa, strength)
        return {"both": wavis.TimeHistory(np.stack([found, scale * found], axis=-1), DT)}

    variables = VARIABLES | {"record": records(), "sa": wavis.Lognormal(median=0.5, cov=0.5)}
    result = wavis.run(with_another, variables, g="0.1 - both[0]", vectorized=True, budget=24, rng=1)
    assert "reduced-model" in result.method


def test_the_journal_keeps_the_histories_so_that_a_study_resumes_and_answers_at_no_call():
    suite = records()
    first = fragility(oscillator, suite, store="calls.wavis", budget=64)
    shutil.copy("calls.wavis", "cut.wavis")
    with closing(sqlite3.connect("cut.wavis")) as connection, connection:
        connection.execute("DELETE FROM calls WHERE id > 40")
    resumed = fragility(oscillator, suite, store="cut.wavis", budget=64)
    assert (resumed.annual_rate, resumed.calls.reused) == (first.annual_rate, 40)
    later = fragility(oscillator, suite, limit=0.12, store="calls.wavis", budget=0)
    assert "reduced-model" in later.method
    assert later.annual_rate == pytest.approx(exact_rate(suite, 0.12), rel=0.25)


def test_numba_loads_only_for_a_reduced_model():
    program = "import sys, wavis_plugins as w; w.run('rp8', budget=24); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
