"""Scripts that can be read two ways: a warning with the cure, and the right value once cured."""

import pytest
from scripts.springs import IMPORT, SPRING, K, checked, options_of, ratio_exceeds, run, sampled
from support import assert_estimates, report_of

import wavis_plugins as wavis

pytestmark = pytest.mark.usefixtures("spring")

SHAKEN = IMPORT + "k = 40.0\nscale = 1.0\nshake(k, scale)\n"
SCALE = {**K, "scale": wavis.Lognormal(1, cov=0.4)}
LOOP = "u = []\nfor _ in range(400):\n    ops.analyze(1, 0.01); u.append(ops.nodeDisp(2, 1))\n"


def warnings_of_check(script, g, variables=K, **options):
    return checked(script, g, variables, **options).warnings


def test_the_end_of_an_earthquake_is_not_its_peak(write):
    write("m.py", SHAKEN + "ops.analyze(400, 0.01)\nops.wipe()")
    result = run("m.py", "0.15 - abs(nodeDisp(2, 1))", SCALE, budget=None)
    [warning] = result.warnings
    assert "end of a transient analysis" in warning
    assert "peak(abs(nodeDisp(2, 1)))" in warning
    assert "end of a transient analysis" in report_of(result)
    assert_estimates(run("m.py", "0.15 - peak(abs(nodeDisp(2, 1)))", SCALE), 0.7154)


@pytest.mark.parametrize(
    ("ending", "g", "is_warned"),
    [
        ("ops.analyze(400, 0.01)\nu = ops.nodeDisp(2, 1)", "abs(u)", True),
        ("ops.analyze(400, 0.01)\ndrift = ops.nodeDisp(2, 1) / 3", "abs(drift)", True),
        (LOOP + "last = u[-1]", "abs(last)", True),
        (LOOP + "peak = max(map(abs, u))", "peak", False),
        (LOOP, "max(abs(u))", False),
        ("ops.analyze(400, 0.01)", "max(abs(recorded('u.out')[:, 1]))", False),
    ],
    ids=range(6),
)
def test_a_scripts_own_end_value_is_warned_of_too(write, ending, g, is_warned):
    write("m.py", SHAKEN + ending)
    assert ["end of a transient" in each for each in warnings_of_check("m.py", f"1 - {g}")] == [
        True
    ] * is_warned


LOADS = {**K, "wind": wavis.Lognormal(4, cov=0.2), "dead": wavis.Lognormal(1, cov=0.4)}
CASES = IMPORT + "k = 40.0\nwind = 4.0\ndead = 1.0\nfor load in (wind, dead):\n    u = push(k, load)\n"


def test_the_last_load_case_is_not_the_worst(write):
    write("m.py", CASES)
    several, idle = run("m.py", "0.15 - abs(nodeDisp(2, 1))", LOADS).warnings
    assert "last of several models" in several
    assert "No effect on g: wind." in idle
    assert "collapse" not in idle
    assert "last of several models" in warnings_of_check("m.py", "0.15 - u", LOADS)[0]
    cured = run("m.py", "0.15 - peak(abs(nodeDisp(2, 1)))", LOADS)
    assert_estimates(cured, ratio_exceeds(0.15, (4, 0.2), (40, 0.1)))
    assert cured.pf == pytest.approx(2.908e-2, rel=4 * cured.cov + 0.003)


def test_a_weak_variable_is_not_taken_for_an_idle_one(write):
    write("m.py", IMPORT + "k = 40.0\nextra = 1.0\nu = push(k, 4 + 1e-5 * extra)")
    assert run("m.py", "0.13 - u", {**K, "extra": wavis.Normal(1, 1)}).warnings == ()


def test_a_collapsed_load_case_is_a_failure(write):
    cases = "u_wind = push(k, wind, fy)\nu_dead = push(k, 1.0, fy)"
    write("m.py", IMPORT + "k, fy, wind = 40.0, 6.0, 4.0\n" + cases)
    spreads = {"k": (40, 0.05), "fy": (5, 0.1), "wind": (4, 0.15)}
    variables = {name: wavis.Lognormal(mean, cov=cov) for name, (mean, cov) in spreads.items()}
    result = run("m.py", "0.14 - max(u_wind, u_dead)", variables, budget=None)
    assert_estimates(result, 0.1025)
    assert (
        "did not converge (analyze returned -3), and then the script called wipe"
        in result.failed_calls[0].message
    )


def test_loads_that_were_never_reached_cannot_be_held(write):
    write("m.py", IMPORT + "k = 40.0\npush(k, 9, 6, 3)\nops.loadConst('-time', 0.0)\nops.analyze(1)")
    with pytest.raises(wavis.ModelError, match=r"did not converge.*loadConst"):
        run("m.py", "1 - nodeDisp(2, 1)")


@pytest.mark.parametrize(
    ("script", "where"),
    [
        ("k = 40.0\nu = push(k, 2.0)\nk = 40.0\nu += push(k, 2.0)", "m.py, line 4"),
        ("import beam\nk = 40.0\nu = push(k, 2.0) + beam.sag()", "beam.py, line 2"),
        (
            "k = 40.0\ndef sag():\n    k = 40.0\n    return push(k, 2.0)\nu = push(k, 2.0) + sag()",
            "m.py, line 4",
        ),
    ],
    ids=["twice", "two modules", "a local"],
)
def test_a_constant_that_is_assigned_again(write, script, where):
    write("m.py", IMPORT + script)
    write("beam.py", IMPORT + "k = 40.0\ndef sag():\n    return push(k, 2.0)")
    [warning] = warnings_of_check("m.py", "0.13 - u")
    assert f"k is assigned again, in {where}" in warning
    assert 'places = ["k = {{k}}"]' in warning
    cured = run("m.py", "0.13 - u", places=["k = {{k}}"])
    assert_estimates(cured, 4.936e-3)
    assert cured.warnings == ()


def test_a_study_that_resumes_is_warned_as_before(write):
    write("m.py", CASES)
    arguments = {
        "evaluator_options": options_of("m.py", "0.05 - nodeDisp(2, 1)"),
        "store": "calls.wavis",
        "rng": 1,
    }
    first, again = (wavis.run("opensees", LOADS, **arguments) for _ in range(2))
    assert again.calls.reused == first.calls.total
    assert again.warnings == first.warnings != ()
    assert "nearest to the first design point" in report_of(again)


def test_check_does_not_wait_for_ever(write, monkeypatch):
    monkeypatch.setattr("wavis_plugins.study.dry_run.TIMEOUT_SECONDS", 0.2)
    write("m.py", "import time\nk = 40.0\ntime.sleep(60)")
    with pytest.raises(wavis.ModelError, match=r"0\.2 s"):
        checked("m.py", "k")


def test_check_says_when_a_repeated_call_moves(write):
    write("m.py", IMPORT + "import numpy.random\nk = 40.0\nu = push(k, 4 + numpy.random.rand())")
    [warning] = warnings_of_check("m.py", "0.13 - u")
    assert "was repeated, and g moved from" in warning


def test_a_quiet_log_does_not_hide_a_singular_matrix(write):
    linear = "push(k, 15.0, 10.0, 10)"
    write("spring.py", SPRING.replace('"Newton"', '"Linear"').replace("FullGeneral", "BandGeneral"))
    write("m.py", IMPORT + "k = 40.0\nops.logFile('run.log', '-noEcho')\n" + linear)
    with pytest.raises(wavis.ModelError, match=r"(?s)did not converge.*singular"):
        run("m.py", "1 - nodeDisp(2, 1)")


def test_a_reaction_is_worked_out_however_it_is_asked_for(write):
    write("m.py", IMPORT + "k = 40.0\npush(k, 10.0)")
    assert sampled("m.py", "nodeResponse(1, 1, 6)")[1] == pytest.approx([-10, -10])


def test_a_missing_ground_motion_is_no_quiet_earthquake(write):
    write(
        "m.py",
        IMPORT + "k = 40.0\nbuild(k)\nops.timeSeries('Path', 1, '-dt', 0.1, '-filePath', 'input/gm.txt')",
    )
    with pytest.raises(wavis.ModelError, match=r"input/gm.txt, which is not there.*cwd"):
        run("m.py", "1 - nodeDisp(2, 1)")


def test_a_prompt_that_gets_no_reply_is_not_passed_over(write):
    write(
        "m.py", IMPORT + "k = 40.0\nu = push(k, 4.0 if input('Wind? ') == 'y' else 1.0)\ninput('Press Enter')"
    )
    [warning] = warnings_of_check("m.py", "1 - u")
    assert "asks for input ('Wind?')" in warning
    assert warnings_of_check("m.py", "1 - u", answers=["y"]) == []


@pytest.mark.parametrize(
    ("ask", "question"),
    [
        (wavis.quantiles, {"of": "u", "p": [0.5, 0.999]}),
        (wavis.run, {"limit_states": {"elastic": "4.5 - u", "yielded": "9 - u"}}),
    ],
)
def test_a_strength_that_only_the_severe_events_reach_has_an_effect(write, ask, question):
    write("m.py", "load = 4.0\nfy = 9.0\nspare = 1.0\nu = load + 3 * max(load - fy, 0 * spare)\n")
    variables = {"load": wavis.Gumbel(4, 0.8), "fy": wavis.Normal(8, 0.1), "spare": wavis.Normal(1, 0.1)}
    found = ask("opensees", variables, evaluator_options={"script": "m.py"}, budget=48, rng=1, **question)
    assert [text[:22] for text in found.warnings if "No effect" in text] == ["No effect on g: spare."]


def test_a_strength_that_acts_only_by_collapse_has_an_effect(write):
    write("m.py", "load = 4.0\nfy = 6.0\nspare = 1.0\nassert load < fy\nu = load + 0 * spare\n")
    variables = {"load": wavis.Normal(4, 0.8), "fy": wavis.Normal(6, 0.8), "spare": wavis.Normal(1, 0.1)}
    settings = {"evaluator_options": {"script": "m.py"}, "on_error": "collapse", "budget": 100, "rng": 1}
    found = wavis.run("opensees", variables, g="9 - u", **settings)
    [warning] = [text for text in found.warnings if "No effect" in text]
    assert warning.startswith("No effect on g: spare.")
    assert "only by causing a collapse may be named wrongly" in warning


PUSHED = """\
def pushover(k, reach):
    build(k); ops.timeSeries("Linear", 1); ops.pattern("Plain", 1, 1); ops.load(2, 1.0)
    ops.integrator("DisplacementControl", 2, 1, reach); ops.analysis("Static"); ops.analyze(1)
k = 40.0
"""


@pytest.mark.parametrize(
    ("script", "g", "words"),
    [
        ("pushover(k, 1); pushover(k / 9, 1)", "peak(getTime()) - 9", ["strongest"]),
        ("pushover(k, 1); pushover(k / 9, 1)", "99 - peak(getTime())", []),
        ("push(k, 1.0); pushover(k, 1)", "peak(getTime()) - 9", []),
        ("pushover(k, 1); shake(k, 1); ops.analyze(99, 0.01)", "k - peak(nodeDisp(2, 1))", ["a pushover"]),
        ("pushover(k, 1e-4); shake(k, 1); ops.analyze(99, 0.01)", "k - peak(nodeDisp(2, 1))", []),
    ],
    ids=range(5),
)
def test_a_peak_over_unlike_analyses(write, script, g, words):
    write("m.py", IMPORT + PUSHED + script)
    warnings = warnings_of_check("m.py", g)
    assert len(warnings) == len(words)
    assert all(word in warning for word, warning in zip(words, warnings, strict=True))
