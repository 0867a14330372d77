"""Queries, series and recorders that OpenSees would pass over in silence, and plots that break."""

import numpy as np
import pytest
from scripts.springs import IMPORT, K, at_medians, doubts, judged, run

import wavis_plugins as wavis
from wavis_plugins.reading.outputs import table_of_numbers

pytestmark = pytest.mark.usefixtures("spring")

PYTHON, TCL = IMPORT + "k = 40.0\n", "source spring.tcl\nset k 40.0\n"
COLUMN = """\
wipe; model basic -ndm 2 -ndf 3
node 1 0. 0.; node 2 0. 3.; node 3 0. 6.; fix 1 1 1 1; geomTransf Linear 1; section Elastic 1 2e8 0.01 1e-4
element elasticBeamColumn 1 1 2 0.01 2e8 1e-4 1; element forceBeamColumn 2 2 3 3 1 1
pattern Plain 1 Linear "load 3 $k 0. 0."
system BandGeneral; algorithm Newton; integrator LoadControl 1.; analysis Static; analyze 1
"""


def test_a_query_with_no_answer_is_an_error_in_tcl(write, tcl):
    write("m.tcl", TCL + COLUMN)
    assert at_medians("m.tcl", "sectionForce(2, 1, 2) + basicForce(1)[1]")[1] == pytest.approx(-120 + 240)
    for query in "sectionForce([1, 2], 1, 2)", "sectionDeformation(2, 1, 3)", "eleForce(1, 7)":
        assert "no answer" in at_medians("m.tcl", f"max({query})")[0].message
    assert "no answer" in at_medians("m.tcl", "peak(sectionForce(1, 1, 2))")[0].message


@pytest.mark.parametrize(
    "query",
    ["nodeDisp(2, 0)", "nodeVel(2, 2)", "nodeUnbalance(2, 2)", "nodeResponse(2, 2, 1)", "eleForce(1, 3)"],
)
def test_and_so_is_a_direction_that_is_not_there(write, query):
    write("m.py", PYTHON + "push(k, 4.0)")
    assert f"no answer to {query}" in at_medians("m.py", query)[0].message


def test_large_numbers_that_tcl_runs_together_are_parted(write, tcl):
    write("m.tcl", TCL + COLUMN.replace("$k 0.", "[expr $k * 1e12] 0.").replace("Newton", "Linear"))
    assert at_medians("m.tcl", "eleForce(1, 3)")[1] == pytest.approx(6 * 40e12)


def test_what_opensees_leaves_out_of_the_model_is_said(write):
    script = """\
ops.model("basic", "-ndm", 2, "-ndf", 2); ops.node(1, 0.0, 0.0); ops.node(2, 1.0, 0.0); ops.fix(1, 1, 1)
ops.uniaxialMaterial("Elastic", 1, k); ops.element("Truss", 1, 1, 2, 1.0, 1)
ops.timeSeries("Linear", 1); ops.pattern("Plain", 1, 1)
ops.load(2, 1.0); ops.eleLoad("-ele", 1, "-type", "-beamUniform", 1.0); ops.sp(2, 2, 0.5)
ops.constraints("Plain"); ops.analysis("Static"); ops.analyze(1)
"""
    write("m.py", PYTHON + script)
    notices = at_medians("m.py", "k")[0].remarks.notices
    assert [notice.code for notice in notices] == ["left-out"] * 3
    cures = "eleLoad", "one value", "Transformation"
    assert [sum(cure in text for text in notices) for cure in cures] == [1, 1, 1]


def test_g_may_ask_for_the_modes_again(write):
    chain = "for i in range(3, 12):\n    ops.node(i, 0.0, '-mass', 1.0)\n"
    chain += "    ops.element('zeroLength', i, i - 1, i, '-mat', 1, '-dir', 1)\n"
    write("m.py", PYTHON + "build(k); ops.wipeAnalysis()\n" + chain + "ops.eigen(2)")
    assert at_medians("m.py", "min(eigen(1))")[1] == pytest.approx(160 * np.sin(np.pi / 42) ** 2)


def test_a_list_of_one_has_a_first_entry_in_tcl(write, tcl):
    write("m.tcl", TCL + "spring $k 1e9\nset values [eigen -fullGenLapack 1]")
    assert at_medians("m.tcl", "eigen(1)[0] + values[0]")[1] == pytest.approx(80)


def test_a_peak_follows_the_scripts_names_through_a_tcl_loop(write, tcl):
    loop = "set arm 1\nforeach arm {1 3 2} {for {set i 0} {$i < 300} {incr i} {analyze 1; nodeDisp 2 1}}"
    setup = (
        "spring $k 1e9; pattern Plain 1 Linear {load 2 4.}; integrator LoadControl 0.01; analysis Static\n"
    )
    write("m.tcl", TCL + setup + loop)
    g = "peak(arm * sum(nodeDisp([1, 2], 1) * [5, 1])) - least(nodeReaction(1)[0] / arm)"
    assert at_medians("m.tcl", g)[1] == pytest.approx(max(3 * 0.6, 2 * 0.9) + 36 / 2)


def test_a_variable_time_step_is_followed_in_tcl(write, tcl):
    if not tcl:
        pytest.skip("PyPI's interpreter has no variable time step")
    shaking = """spring $k 3.0
timeSeries Path 1 -dt 0.25 -values {0 4 0 -4 0}; pattern UniformExcitation 1 1 -accel 1
recorder Node -file u.out -precision 17 -node 2 -dof 1 disp
integrator Newmark 0.5 0.25; analysis VariableTransient; analyze 40 0.1 0.001 0.1 2"""
    write("m.tcl", TCL + shaking)
    assert at_medians("m.tcl", "least(nodeDisp(2, 1))")[1] == pytest.approx(
        at_medians("m.tcl", "min(recorded('u.out'))")[1], rel=1e-12
    )


SHAKING = """\
record = "gm.txt"
for record in {}:
    build(k)
    ops.timeSeries("Path", 1, "-dt", 0.02, "-filePath", record)
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.recorder("Node", "{}", "u.out", "-time", "-node", 2, "-dof", 1, "disp")
    ops.analysis("Transient", "-noWarnings"); ops.analyze(50, 0.02); ops.wipe()
"""
WAVE = np.sin(np.arange(50) / 5).round(4)
PEAK = "peak(abs(nodeDisp(2, 1)))"


def lines(form):
    return "\n".join(form.format(t=0.02 * step, a=a) for step, a in enumerate(WAVE))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lines("{t:.2f},{a}"), "stops reading in line 1"),
        ("PEER record\n" + lines("{a}"), "after 0 numbers"),
        ("\ufeff" + lines("{a}"), "byte-order mark"),
        (lines("{a:.3E}").replace("E", "D"), "exponents with D"),
        (lines("{t:.2f} {a}"), "column of times"),
        ("", "reads no more"),
        (lines("0.0"), "0 throughout"),
    ],
    ids=range(7),
)
def test_a_series_that_applies_no_motion_is_an_error(write, text, words):
    write("gm.txt", text)
    write("m.py", PYTHON + SHAKING.format("[record]", "-file"))
    outcome, _ = at_medians("m.py", PEAK)
    assert (words in outcome.message, outcome.stops) == (True, True)


def test_a_series_may_be_written_as_opensees_takes_it(write):
    write("m.py", PYTHON + SHAKING.format("[record]", "-file"))
    found = []
    for text in lines("{a}"), "".join(f"{a:+.4E}" for a in WAVE) + "\n*** End Data ***\x1a":
        write("gm.txt", text)
        found.append(at_medians("m.py", PEAK)[1])
    assert found[0] == found[1] > 0.01


def test_so_is_one_in_tcl_whose_lists_differ_in_length(write, tcl):
    write("m.tcl", TCL + "spring $k 1e9\ntimeSeries Path 1 -time {0 1 2} -values {0 -1 1 0}")
    assert "3 times for 4 values" in at_medians("m.tcl", PEAK)[0].message


def test_one_unreadable_record_stops_the_study_and_is_no_collapse(write):
    write("gm.txt", lines("{a}"))
    write("other.csv", lines("{t:.2f},{a}"))
    write("m.py", PYTHON + SHAKING.format("[record]", "-file"))
    with pytest.raises(wavis.ModelError, match=r"little or none of other\.csv"):
        run("m.py", f"0.2 - {PEAK}", {**K, "record": wavis.Discrete(["gm.txt", "other.csv"], [0.7, 0.3])})


READ_BACK = "u = max(abs(float(line.split()[1])) for line in open('u.out'))"


@pytest.mark.parametrize(
    ("ending", "g", "codes"),
    [
        ("", "max(recorded('u.out'))", ["overwritten-recorder"]),
        (READ_BACK, "u", ["overwritten-recorder"]),
        ("    " + READ_BACK, "u", []),
        ("", PEAK, []),
    ],
    ids=range(4),
)
def test_a_recorders_file_that_was_written_over_is_refused(write, ending, g, codes):
    write("gm.txt", lines("{a}"))
    write("m.py", PYTHON + SHAKING.format("[record] * 2", "-file") + ending)
    assert list(doubts("m.py", g)) == codes


def test_a_binary_recorder_is_read(write):
    write("gm.txt", lines("{a}"))
    write("m.py", PYTHON + SHAKING.format("[record]", "-binary"))
    assert at_medians("m.py", "max(abs(recorded('u.out')[:, 1]))")[1] == at_medians("m.py", PEAK)[1]


def test_a_new_line_inside_a_number_does_not_end_a_binary_row(tmp_path):
    table = np.random.default_rng(0).normal(size=(40, 3))
    table.view(np.uint8)[::2, 8] = ord("\n")
    (tmp_path / "u.bin").write_bytes(b"".join(row.tobytes() + b"\n" for row in table))
    assert (table_of_numbers(tmp_path / "u.bin") == table).all()


PLOTS = "import matplotlib.pyplot as plt\ndef plot_all(load=0):\n    load and push(k, load)\n    [][0]\n"
PLOTS += "def show_worst():\n    global worst\n    worst = [][0]\n"


@pytest.mark.parametrize(
    "plot",
    ["plt.plot([1, 2], [1, 2, 3])", "ax = plt.figure().gca(projection='3d')\nax.plot(1)", "plot_all()"],
    ids=range(3),
)
def test_a_broken_plot_costs_no_call_and_no_later_analysis(write, plot):
    write("m.py", PYTHON + PLOTS + f"push(k, 1.0)\n{plot}\npush(k, 4.0)")
    assert judged("m.py", PEAK)[1:] == (pytest.approx(0.1), {})


@pytest.mark.parametrize(
    "plot", ["plot_all(4.0)", "plt.plot((lambda: [][0])())", "show_worst()"], ids=range(3)
)
def test_but_an_error_that_may_have_cut_an_analysis_or_a_result_short_does(write, plot):
    write("m.py", PYTHON + PLOTS + f"push(k, 1.0)\n{plot}")
    assert "IndexError" in at_medians("m.py", PEAK)[0].message
