"""`peak`, `least`, `recorded`, `responses` and lists, against what OpenSees's own recorders say."""

import numpy as np
import pytest
from scripts.springs import IMPORT, K, run, sampled
from support import components_of, prepare

import wavis_plugins as wavis
from wavis_plugins.cli.arguments import opened

pytestmark = pytest.mark.usefixtures("spring")

HISTORY = "recorded('u.out')[:, 1]"
YIELDING = IMPORT + "k = 40.0\nshake(k, 1.0, 3.0, {!r})\nops.analyze({})\nops.wipe()\n"
# The digest of the recorder's whole file, as a number.
DIGEST = "import zlib\nwhole = float(zlib.crc32(open('u.out', 'rb').read()))\n"
ANALYSES = {
    "fixed steps": ("Transient", "400, 0.01"),
    "variable steps": ("VariableTransient", "40, 0.1, 0.001, 0.1, 2"),
}


def components(script, g, **options):
    study = prepare("opensees", K, evaluator_options={"script": script, "g": g, **options})
    runner = study.runner()
    try:
        [(_, outcome)] = runner.solve(np.array([[40.0]]))
    finally:
        runner.close()
    assert outcome.values, outcome.message
    return components_of(study, np.array([40.0]), outcome), outcome.remarks


@pytest.mark.parametrize("kind", ANALYSES)
def test_watching_sees_every_step_and_changes_none(write, kind):
    write("m.py", YIELDING.format(*ANALYSES[kind]) + DIGEST)
    plain, _ = components("m.py", {"whole": "whole", "high": f"max({HISTORY})", "low": f"min({HISTORY})"})
    watched, _ = components(
        "m.py", {"whole": "whole", "high": "peak(nodeDisp(2, 1))", "low": "least(nodeDisp(2, 1))"}
    )
    assert watched == plain
    assert plain["low"] < -0.1 < 0 < plain["high"]
    assert components("m.py", "whole + 0 * nodeDisp(2, 1)")[0]["g"] == plain["whole"]


def test_a_step_that_failed_is_no_part_of_the_peak(write):
    write("m.py", IMPORT + "k = 40.0\npush(k, 10.0, 6.5, 10)")
    assert components("m.py", "peak(nodeDisp(2, 1))", check_convergence=False)[0]["g"] == pytest.approx(
        6 / 40
    )


READINGS = {
    "sum(nodeDisp([1, 2], 1))": 0.025,
    "mean(nodeDisp(tags, 1))": 0.0125,
    "nodeDisp(tags[::-1], 1)[0]": 0.025,
    "peak(-sum(nodeReaction([1], 1)))": 3,
    "peak(nodeDisp(top, 1)) + peak": 0.075 + 7,
    "1 - peak(abs(nodeDisp([1, 2], 1)))": 0.925,
    "sum(peak(nodeDisp([2, 2], 1)))": 0.15,
    "least(nodeDisp(2, 1) * k)": 1,
    "max(curve[:, 1])": 0.075,
    "sum(curve[1:, 0]) + curve[0, -1]": 4 + 0.05,
    "recorded('table.csv')[-1, 1]": 2.5,
    "tip * 2": 0.05,
}


def test_what_g_can_read(write):
    script = (
        "import numpy as np\nk = 40.0\ntags = [1, 2]\npeak = 7\n"
        "curve = np.array([[p, push(k, p)] for p in (2.0, 3.0, 1.0)])\ntop = 2\n"
        "print('tip = 9'); print('tip =', curve[-1, 1])\n"
        "file = open('table.csv', 'w'); file.write('time,u\\n0,1.5\\n1,2.5\\n')"
    )
    write("m.py", IMPORT + script)
    formulas = {f"g{number}": g for number, g in enumerate(READINGS)}
    found, _ = components("m.py", formulas, responses={"tip": r"tip = (\S+)"})
    assert {formulas[name]: value for name, value in found.items()} == pytest.approx(READINGS)


def test_an_envelope_is_flushed_before_it_is_read(write):
    write("m.py", IMPORT + "k = 40.0\npush(k, 4.0, record='envelope.out')")
    x, g = sampled("m.py", "recorded('envelope.out')[-1, 0]")
    assert g == pytest.approx(4 / x["k"])


def test_a_model_that_is_only_built_does_not_displace_the_one_that_was_analysed(write):
    write("m.py", IMPORT + "k = 40.0\npush(k, 4.0)\nbuild(k)")
    assert components("m.py", "nodeDisp(2, 1)")[0]["g"] == pytest.approx(0.1)


def test_steps_that_peak_cannot_read_are_not_left_out_in_silence(write):
    write("m.py", IMPORT + "k = 40.0\npush(k, 8.0)\ntop = 1 + 1\npush(k, 4.0)")
    values, remarks = components("m.py", "peak(nodeDisp(top, 1))")
    assert values["g"] == pytest.approx(0.1)
    assert [each.code for each in remarks.doubts_if_safe] == ["steps-left-out"]


def test_the_trace_is_the_history_with_its_peak_marked(write):
    write("m.py", YIELDING.format("Transient", "4000, 0.001"))
    values, remarks = components("m.py", "peak(abs(nodeDisp(2, 1)))")
    [trace] = remarks.traces
    assert (trace.against, trace.x[-1], trace.y[trace.read]) == ("time", pytest.approx(4), values["g"])
    assert len(trace.x) < 1000
    assert (remarks.sketch.tags, remarks.sketch.edges, remarks.sketch.supports) == ([1, 2], [(0, 1)], [0])


@pytest.mark.parametrize(
    ("g", "error", "message"),
    [
        ("peak(u)", wavis.StudyError, r"follows a query.*max\(u\)"),
        ("peak(recorded('old.out'))", wavis.StudyError, "follows a query"),
        ("peak(least(nodeDisp(2, 1)))", wavis.StudyError, "inside each other"),
        ("peak(eigen(1))", wavis.StudyError, "would change the analysis"),
        ("peak(nodeDisp(9, 1))", wavis.ModelError, r"no answer to nodeDisp\(9, 1\)"),
        ("sum(nodeDisp([2, 9], 1))", wavis.ModelError, "no answer to nodeDisp"),
        ("recorded('old.out')[0, 0]", wavis.ModelError, "did not write old.out"),
        ("recorded('../old.out')[0, 0]", wavis.ModelError, "did not write ../old.out"),
        ("unreached", wavis.ModelError, "ended without setting unreached"),
        ("nodeDisp(2)[3]", wavis.ModelError, "entry that is not there"),
    ],
)
def test_what_cannot_be_read_says_why(write, g, error, message):
    branch = "\nif u > 9:\n    unreached = 1.0"
    write("job/m.py", "import sys; sys.path.append('..')\n" + IMPORT + "k = 40.0\nu = push(k, 4.0)" + branch)
    write("job/old.out", "1 2")
    write("old.out", "1 2")
    with pytest.raises(error, match=message):
        run("job/m.py", g)


def test_a_study_file_names_responses_and_the_script_sees_no_free_variable(write, cli):
    write("m.py", IMPORT + "k = 40.0\nlimit = 9.0\nshake(k, 1.0)\nops.analyze(20, 0.01)\nk = 1000 * k")
    study = """
[model]
evaluator = "opensees"
script = "m.py"
[responses]
drift = "peak(abs(nodeDisp(2, 1))) / 3.2"
worst = "max(drift, 0)"
[limit_states]
slight = "limit - worst"
units = { g = "k - capacity", target_beta = 3.8 }
[variables]
k = { dist = "lognormal", mean = 40, cov = 0.1 }
limit = { dist = "lognormal", mean = 0.5, cov = 0.1 }
capacity = { dist = "normal", mean = 100, std = 1 }
"""
    found = cli("check", write("study.toml", study), "--json").json
    responses, medians = (
        found["responses_at_medians"],
        {name: each["median"] for name, each in found["effects"].items()},
    )
    assert (
        responses["worst"]
        == responses["drift"]
        == pytest.approx(responses["peak(abs(nodeDisp(2, 1)))"] / 3.2)
    )
    assert found["g_at_medians"] == pytest.approx(
        {"slight": medians["limit"] - responses["drift"], "units": 1000 * medians["k"] - 100}
    )
    with opened("study.toml", None) as source:
        assert source.study().model.solver.free == {"limit", "capacity"}
