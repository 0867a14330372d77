"""A value at the end of an analysis is refused until `peak` or `final` says what is meant."""

import numpy as np
import pytest
from scripts.springs import IMPORT, K, at_medians, doubts, judged, options_of, ratio_exceeds, run
from support import assert_estimates, prepare

import wavis_plugins as wavis

pytestmark = pytest.mark.usefixtures("spring")

# A load of 4 comes on at once, on an undamped spring of 40 with a mass of 1, for 0.8 s.
STEP_LOAD = """\
k = 40.0
build(k); ops.timeSeries("Constant", 1); ops.pattern("Plain", 1, 1); ops.load(2, 4.0)
ops.recorder("Node", "-file", "u.out", "-precision", 12, "-time", "-node", 2, "-dof", 1, "disp")
ops.integrator("Newmark", 0.5, 0.25); ops.analysis("Transient")
"""
AT_ONCE = "ops.analyze(800, 0.001)\n"
LOOP = "u = []\nfor _ in range(800):\n    ops.analyze(1, 0.001); u.append(ops.nodeDisp(2, 1))\n"
AT_THE_END = pytest.approx(0.1 * (1 - np.cos(np.sqrt(40) * 0.8)), rel=0.01)


@pytest.mark.parametrize(
    "g",
    [
        "final(nodeDisp(2, 1))",
        "final(last)",
        "final(u[-1])",
        "final(found)['u']",
        "final(recorded('u.out')[:, 1])",
        "final(recorded('u.out'))[1]",
        "-max(final(-nodeDisp([2, 2], 1)))",
        "final(nodeDisp([2, 2], 1) * [1, 2])",
    ],
)
def test_final_gives_the_value_at_the_end(write, g):
    write("m.py", IMPORT + STEP_LOAD + LOOP + "last = u[-1]\nfound = {'u': last}")
    assert judged("m.py", g)[1:] == (AT_THE_END, {})


def test_final_works_in_tcl(write, tcl):
    loaded = "spring $k 1e9; timeSeries Constant 1; pattern Plain 1 1 {load 2 4.}\n"
    analysed = "integrator Newmark 0.5 0.25; analysis Transient; analyze 800 0.001; set u [nodeDisp 2 1]"
    write("m.tcl", "source spring.tcl\nset k 40.0\n" + loaded + analysed)
    assert judged("m.tcl", "final(nodeDisp(2, 1) + u) / 2")[1:] == (AT_THE_END, {})


@pytest.mark.parametrize(("g", "codes"), [("1 - drift", ["end-value"]), ("1 - most", [])])
def test_a_name_that_tcl_works_out_in_each_step_holds_only_the_last(write, tcl, g, codes):
    script = """source spring.tcl; set k 40.0; set most 0.0
spring $k 1e9; timeSeries Constant 1; pattern Plain 1 1 {load 2 4.}
integrator Newmark 0.5 0.25; analysis Transient
for {set i 0} {$i < 80} {incr i} {
    analyze 1 0.01
    set drift [expr [nodeDisp 2 1] / 3.0]
    if {$drift > $most} {
        set most $drift
    }
}
"""
    write("m.tcl", script)
    assert list(doubts("m.tcl", g)) == codes


@pytest.mark.parametrize(
    ("ending", "g", "cure"),
    [
        (AT_ONCE, "abs(nodeDisp(2, 1) - nodeDisp(1, 1))", "peak(abs(nodeDisp(2, 1) - nodeDisp(1, 1)))"),
        (AT_ONCE, "peak(nodeDisp(2, 1)) - nodeVel(2, 1)", "final(nodeVel(2, 1))"),
        (AT_ONCE + "u = ops.nodeDisp(2, 1)", "abs(u)", "peak(abs(nodeDisp(2, 1)))"),
        (AT_ONCE + "drift = ops.nodeDisp(2, 1) / 3\nlimit = k / 9", "limit - drift", "final(drift)"),
        (LOOP + "last = u[-1]", "abs(last)", "final(last)"),
        (LOOP + "    top = ops.nodeDisp(2, 1)\n    drift = abs(top) / 3", "drift", "final(drift)"),
        (AT_ONCE + "v = ops.eleForce(1)[0] / 2", "v - peak(nodeDisp(2, 1))", "final(v)"),
        ("def top():\n    u = ops.nodeDisp(2, 1)\n    return u / 3\n" + LOOP + "d = top()", "d", "final(d)"),
        ("m = 0\n" + LOOP + "    d = ops.nodeDisp(2, 1) / 3\n    if d < m: continue\n    m = d", "m", None),
        ("most = 0.0\n" + LOOP + "    most = max(most, ops.nodeDisp(2, 1) / 3)", "most", None),
        ("most = 0.0\n" + LOOP + "    d = ops.nodeDisp(2, 1) / 3\n    if d > most: most = d", "most", None),
        ("u = []\n" + AT_ONCE + "u.append(ops.nodeDisp(2, 1))", "max(u)", "final(u)"),
        (AT_ONCE + "found = {'u': ops.nodeDisp(2, 1)}", "found['u']", "final(found)"),
        (AT_ONCE + "drift = ops.nodeDisp(2, 1) / 3\nlimit = k / 9", "limit - final(drift)", None),
        (AT_ONCE + "residual = ops.nodeDisp(2, 1) / 3", "residual", None),
        (
            "period = 6.28 / ops.eigen('-fullGenLapack', 1)[0] ** 0.5\n" + AT_ONCE + "ops.nodeDisp(2)",
            "period",
            None,
        ),
        (LOOP + "peak = max(map(abs, u))", "peak", None),
        (LOOP, "max(abs(u))", None),
        (AT_ONCE, "max(abs(recorded('u.out')[:, 1]))", None),
    ],
    ids=range(19),
)
def test_an_end_value_without_it_is_refused_with_the_line_to_write(write, ending, g, cure):
    write("m.py", IMPORT + STEP_LOAD + ending)
    found = doubts("m.py", f"1 - {g}")
    assert cure in found["end-value"] if cure else found == {}


def test_a_history_of_the_scripts_is_not_taken_for_its_last_value(write):
    write("m.py", IMPORT + STEP_LOAD + LOOP)
    outcome, _ = at_medians("m.py", "max(final(u))")
    assert ("final(u[-1])" in outcome.message, outcome.stops) == (True, True)


@pytest.mark.parametrize("g", ["final(1, 2)", "peak(nodeDisp(2, 1) - final(nodeDisp(2, 1)))"])
def test_a_misuse_of_final_is_refused(write, g):
    write("m.py", IMPORT + STEP_LOAD)
    with pytest.raises(wavis.StudyError, match="final"):
        prepare("opensees", K, evaluator_options=options_of("m.py", g))


def test_the_last_load_case_is_not_the_worst(write):
    write("m.py", IMPORT + "k, wind = 40.0, 4.0\nfor load in (wind, 1.0):\n    u = push(k, load)\n")
    loads = {**K, "wind": wavis.Lognormal(4, cov=0.2)}
    for read in "nodeDisp(2, 1)", "u":
        with pytest.raises(wavis.StudyError, match=r"several models.*peak\(abs\(nodeDisp\(2, 1\)\)\)"):
            run("m.py", f"0.15 - {read}", loads)
    assert judged("m.py", "peak(abs(nodeDisp(2, 1)))")[1:] == (pytest.approx(0.1), {})


def test_nor_is_a_name_that_is_worked_out_from_the_last_load_case(write):
    cases = "k = 40.0\nfor load in (4.0, 1.0):\n    push(k, load)\n    drift = ops.nodeDisp(2, 1) / 3\n"
    write("m.py", IMPORT + cases)
    assert "several models" in doubts("m.py", "1 - drift")["end-value"]


def test_a_refusal_does_not_outlive_its_cure_and_final_keeps_the_stored_calls(write):
    write("m.py", IMPORT + "k = 40.0\npush(k, 1.0)\npush(k, 4.0)")

    def studied(read):
        options = options_of("m.py", f"0.12 - {read}")
        return wavis.run("opensees", K, evaluator_options=options, budget=24, rng=1, store="calls.wavis")

    for _ in range(2):
        with pytest.raises(wavis.StudyError, match=r"final\(nodeDisp\(2, 1\)\)"):
            studied("nodeDisp(2, 1)")
        cured = studied("final(nodeDisp(2, 1))")
        assert cured.warnings == ()
        assert_estimates(cured, ratio_exceeds(0.12, (4, 0), (40, 0.1)))
    assert cured.calls.reused == cured.calls.total
    assert "nodeDisp(2, 1)" in cured.samples()


def test_one_response_is_refused_once_however_many_limit_states_there_are(write):
    write("m.py", IMPORT + STEP_LOAD + AT_ONCE)
    responses = {"sway": "peak(nodeDisp(2, 1))", "left": "nodeDisp(2, 1)"}
    limits = {"slight": "0.3 - sway", "repair": "0.1 - left", "demolition": "0.2 - left"}
    with pytest.raises(wavis.StudyError) as refusal:
        wavis.run(
            "opensees", K, evaluator_options={"script": "m.py"}, responses=responses, limit_states=limits
        )
    assert str(refusal.value).count("final(") == 1
