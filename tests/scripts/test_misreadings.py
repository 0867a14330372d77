"""Scripts that can be read two ways: a refusal with the cure, and the right value once cured."""

import pytest
from scripts.springs import IMPORT, SPRING, K, checked, doubts, options_of, run, sampled
from support import assert_estimates, report_of

import wavis_plugins as wavis

pytestmark = pytest.mark.usefixtures("spring")


def test_a_collapsed_load_case_is_a_failure(write):
    cases = "u_wind = push(k, wind, fy)\nu_dead = push(k, 1.0, fy)"
    write("m.py", IMPORT + "k, fy, wind = 40.0, 6.0, 4.0\n" + cases)
    spreads = {"k": (40, 0.05), "fy": (5, 0.1), "wind": (4, 0.15)}
    variables = {name: wavis.Lognormal(mean, cov=cov) for name, (mean, cov) in spreads.items()}
    result = run("m.py", "0.14 - max(u_wind, u_dead)", variables, budget=48)
    assert_estimates(result, 0.1025, largest_cov=0.25)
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
    refusal = doubts("m.py", "0.13 - u")["assigned-again"]
    assert where in refusal
    assert 'places = ["k = {{k}}"]' in refusal
    x, g = sampled("m.py", "u", places=["k = {{k}}"])
    assert g == pytest.approx(4 / x["k"])
    assert doubts("m.py", "0.13 - u", places=["k = {{k}}"]) == {}


def test_a_doubt_in_a_later_call_rejects_the_estimate_until_it_is_accepted(write):
    write("m.py", IMPORT + "k = 40.0\nif k > 43:\n    k = 43.0\nu = push(k, 4.0)")

    def studied(**options):
        options = options_of("m.py", "0.115 - nodeDisp(2, 1)", **options)
        return wavis.run("opensees", K, evaluator_options=options, store="calls.wavis", budget=24, rng=1)

    first, again, accepted = studied(), studied(), studied(accept=["assigned-again"])
    assert (first.usable, first.warning_codes) == (False, ("assigned-again",))
    assert again.warnings == first.warnings
    assert "nearest" in report_of(accepted)
    assert (accepted.usable, accepted.pf, accepted.calls.reused) == (True, first.pf, first.calls.total)


def test_check_does_not_wait_for_ever(write, monkeypatch):
    monkeypatch.setattr("wavis_plugins.study.dry_run.TIMEOUT_SECONDS", 0.2)
    write("m.py", "import time\nk = 40.0\ntime.sleep(60)")
    with pytest.raises(wavis.ModelError, match=r"0\.2 s"):
        checked("m.py", "k")


@pytest.mark.parametrize(("noise", "status", "codes"), [(1, 4, ["not-repeatable"]), (1e-6, 0, [])])
def test_check_rejects_a_model_whose_repeated_call_moves(write, cli, noise, status, codes):
    write("m.py", IMPORT + f"import os\nk = 40.0\nu = push(k, 4 + {noise} * (os.getpid() % 1000) / 100)")
    study = '[model]\nevaluator = "opensees"\nscript = "m.py"\ng = "1 - u"\n'
    study += '[variables]\nk = { dist = "normal", mean = 40, std = 4 }'
    assert cli("check", write("s.toml", study), "--json", status=status).json["warning_codes"] == codes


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
    asks = "input('Press Enter to start')\npush(k, 1.0)\npush(k, 4.0 if input('Wind? ') == 'y' else 1.0)\n"
    write("m.py", IMPORT + "k = 40.0\n" + asks + "input('Again? ')")
    g = "1 - peak(nodeDisp(2, 1))"
    assert "('Wind?')" in doubts("m.py", g)["unanswered-prompt"]
    assert doubts("m.py", g, answers=["", "y"]) == {}


PUSHED = """\
def pushover(k, reach):
    build(k); ops.timeSeries("Linear", 1); ops.pattern("Plain", 1, 1); ops.load(2, 1.0)
    ops.integrator("DisplacementControl", 2, 1, reach); ops.analysis("Static"); ops.analyze(1)
k = 40.0
"""


@pytest.mark.parametrize(
    ("script", "g", "codes"),
    [
        ("pushover(k, 1); pushover(k / 9, 1)", "peak(getTime()) - 9", ["strongest-model"]),
        ("pushover(k, 1); pushover(k / 9, 1)", "99 - peak(getTime())", []),
        ("push(k, 1.0); pushover(k, 1)", "peak(getTime()) - 9", []),
        (
            "pushover(k, 1); shake(k, 1); ops.analyze(99, 0.01)",
            "k - peak(nodeDisp(2, 1))",
            ["peak-of-pushover"],
        ),
        ("pushover(k, 1e-4); shake(k, 1); ops.analyze(99, 0.01)", "k - peak(nodeDisp(2, 1))", []),
    ],
    ids=range(5),
)
def test_a_peak_over_unlike_analyses(write, script, g, codes):
    write("m.py", IMPORT + PUSHED + script)
    assert list(doubts("m.py", g)) == codes
