"""A call has converged only where that was seen: each way to commit a state, and each way in."""

import re
import shutil
import sys
from contextlib import closing

import pytest
from scripts.springs import IMPORT, SPRING, K, at_medians, doubts, judged, options_of, ratio_exceeds, run
from support import assert_estimates, prepare

import wavis_plugins as wavis
from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.opensees.convergence import Span
from wavis_plugins.opensees.domain import Domain
from wavis_plugins.opensees.watch import Watch

pytestmark = pytest.mark.usefixtures("spring")

PEAK = "peak(abs(nodeDisp(2, 1)))"
PYTHON, TCL = IMPORT + "k = 40.0\n", "source spring.tcl\nset k 40.0\n"


def value(script, g=PEAK, **options):
    """Of a call that raises no doubt."""
    outcome, g, found = judged(script, g, **options)
    assert outcome.values, outcome.message
    assert found == {}
    return g


def why_none(script, g=PEAK, **options):
    outcome, _ = at_medians(script, g, **options)
    assert outcome.values is None
    return outcome.message


def codes(script, g=PEAK, **options):
    return list(doubts(script, g, **options))


TWO_MASSES = """\
wipe; model basic -ndm 2 -ndf 2
node 1 0. 0.; node 2 0. 0. -mass 1. 0.; node 3 0. 0. -mass 1. 0.; fix 1 1 1; fix 2 0 1; fix 3 0 1
uniaxialMaterial Elastic 1 $k
element zeroLength 1 1 2 -mat 1 -dir 1; element zeroLength 2 2 3 -mat 1 -dir 1
constraints Plain; numberer Plain; system FullGeneral; algorithm Linear
integrator LoadControl 0.; analysis Static
eigen -fullGenLapack 2; modalProperties
"""
SPECTRUM = """\
push(k, 1.0); ops.loadConst("-time", 0.0); ops.eigen("-fullGenLapack", 1); ops.modalProperties()
ops.timeSeries("Path", 2, "-time", 0.0, 10.0, "-values", 9.81, 9.81)
"""


def test_a_response_spectrum_commits_a_state(write):
    write("m.py", PYTHON + SPECTRUM + "ops.responseSpectrumAnalysis(2, 1)")
    assert value("m.py") == pytest.approx(9.81 / 40)
    write("m.py", PYTHON + SPECTRUM + "ops.responseSpectrumAnalysis(2, 1, '-scale', 2.0)")
    assert codes("m.py") == ["ignored-scale"]


def test_each_mode_of_a_spectrum_is_seen_in_tcl_and_their_sum_is_asked_for(write, tcl):
    write("m.tcl", TCL + TWO_MASSES + "responseSpectrumAnalysis 1 -Tn 0.0 10.0 -Sa 9.81 9.81")
    outcome, g = at_medians("m.tcl", PEAK)
    golden = (1 + 5**0.5) / 2
    assert g == pytest.approx((1 + golden) / (1 + golden**2) * 9.81 / (40 * (2 - golden)))
    assert [each.code for each in outcome.remarks.notices] == ["uncombined-modes"]


@pytest.mark.parametrize("module", ["openseespylinux.opensees", "opensees.openseespy"])
def test_any_import_name_is_watched(write, module):
    write("spring.py", SPRING.replace("openseespy.opensees", module))
    write("m.py", PYTHON + "u = push(k, 4.0, 6.0, 4)\npush(k, 1.0)")
    assert value("m.py") == pytest.approx(0.1)
    write("m.py", PYTHON + "u = push(k, 9.0, 6.0, 4)")
    assert "did not converge" in why_none("m.py", "u")


MODELS = """\
import {} as xara
k, fy, load = 40.0, 6.0, 4.0
for share in 1.0, 0.5:
    model = xara.Model(ndm=1, ndf=1)
    model.node(1, 0.0); model.node(2, 1.0); model.fix(1, 1)
    model.uniaxialMaterial("ElasticPP", 1, k, fy / k); model.element("Truss", 1, 1, 2, 1.0, 1)
    model.pattern("Plain", 1, "Linear"); model.load(2, share * load, pattern=1)
    model.eval("system BandGeneral; test NormDispIncr 1e-9 20; algorithm Newton; integrator LoadControl 0.25")
    model.eval("analysis Static; analyze 2"); model.analyze(2)
""".format("xara" if sys.version_info >= (3, 12) else "opensees.openseespy")


def test_each_of_xaras_models_is_watched(write):
    write("m.py", MODELS)
    assert value("m.py") == pytest.approx(0.1)
    assert at_medians("m.py", "nodeDisp(2, 1)")[1] == pytest.approx(0.05)
    write("m.py", MODELS.replace("6.0", "3.5"))
    assert "did not converge" in why_none("m.py")


POOL = """\
if __name__ == "__main__":
    import multiprocessing
    push(k, 1.0)
    with multiprocessing.get_context({!r}).Pool(2) as pool:
        us = pool.map(case, [2.0, {}, 3.0])
"""


@pytest.mark.parametrize("kind", ["fork", "spawn", "forkserver"])
def test_a_pools_analyses_are_watched_and_see_the_variables(write, kind):
    start = IMPORT + "k = 20.0\ndef case(load):\n    return push(k, load, 6.0)\n"
    write("m.py", start + POOL.format(kind, 4.0))
    assert value("m.py", f"{PEAK} + max(us)") == pytest.approx(0.2)
    write("m.py", start + POOL.format(kind, 7.0))
    assert "did not converge" in why_none("m.py", "max(us)")


DRIVER = """\
import os, subprocess, sys
k, fy, load = 40.0, 6.0, 4.0
open("given.tcl", "w").write(f"set k {k}; set fy {fy}; set load {load}")
%s
u = float(open("u.txt").read())
"""
CHILD = "source spring.tcl; source given.tcl\nset f [open u.txt w]; puts $f [push $k $load $fy]; close $f\n"


@pytest.mark.parametrize(
    "start",
    [
        'subprocess.run(["OpenSees", "bar.tcl"], capture_output=True)',
        'os.system("cd . && OpenSees bar.tcl > log 2>&1")',
    ],
)
def test_a_child_opensees_is_watched(write, tcl, start):
    write("bar.tcl", CHILD)
    write("m.py", DRIVER % start)
    assert value("m.py", f"u + {PEAK} + final(nodeDisp(2, 1))") == pytest.approx(0.3)
    write("m.py", DRIVER.replace("6.0", "3.0") % start)
    assert "did not converge" in why_none("m.py", "u")


def test_a_child_that_stops_leaves_no_old_result_to_be_read(write, tcl):
    write("bar.tcl", "puts $nothing")
    write("u.txt", "0.001")
    write("m.py", DRIVER % 'subprocess.run(["OpenSees", "bar.tcl"])')
    outcome, _ = at_medians("m.py", "u")
    if tcl:
        assert ('can\'t read "nothing"' in outcome.message, outcome.stops) == (True, True)
    else:
        assert [each.code for each in outcome.remarks.notices] == ["program-failed"]


def test_tcl_starts_a_child_too(write, tcl):
    write("bar.tcl", CHILD)
    given = 'set f [open given.tcl w]; puts $f "set k $k; set fy 6.0; set load %s"; close $f\n'
    write("m.tcl", TCL + given % 4.0 + "exec OpenSees bar.tcl 2> log")
    assert value("m.tcl") == pytest.approx(0.1)
    write("m.tcl", TCL + given % 7.0 + "exec OpenSees bar.tcl 2> log")
    assert "did not converge" in why_none("m.tcl")


def test_a_child_python_is_watched(write):
    write("solve.py", IMPORT + "import sys\nprint(push(*map(float, sys.argv[1:])))")
    start = (
        'subprocess.run([sys.executable, "solve.py", str(k), str(load), str(fy)], stdout=open("u.txt", "w"))'
    )
    write("m.py", DRIVER % start)
    assert value("m.py", "u") == pytest.approx(0.1)
    write("m.py", DRIVER.replace("6.0", "3.0") % start)
    assert "did not converge" in why_none("m.py", "u")


def test_a_collapse_in_a_child_counts_in_pf(write, request):
    if not shutil.which("OpenSees"):
        request.getfixturevalue("pypi_interpreter")
    write("bar.tcl", CHILD)
    write("m.py", DRIVER % 'subprocess.run(["OpenSees", "bar.tcl"])')
    variables = {"fy": wavis.Lognormal(6, cov=0.15), "load": wavis.Lognormal(4, cov=0.2)}
    result = run("m.py", "0.3 - u", variables, budget=40)
    assert_estimates(result, ratio_exceeds(1, (4, 0.2), (6, 0.15)), largest_cov=0.25)


@pytest.mark.parametrize(
    ("script", "code"),
    [
        (PYTHON + "u = 4 / k", "no-analysis"),
        (
            PYTHON + "import os\nu = push(k, 4.0)\nos.system('echo 1 | awk 1')",
            "unfollowed-program",
        ),
        (
            PYTHON + "import os, sys\nu = push(k, 4.0)\nos.system(f'{sys.executable} -I -c pass')",
            "unfollowed-program",
        ),
    ],
    ids=["none", "a program", "a Python that takes no briefing"],
)
def test_what_was_not_seen_is_refused(write, script, code):
    write("m.py", script)
    assert codes("m.py", "u") == [code]
    assert value("m.py", "u", accept=[code]) == pytest.approx(0.1)


def test_a_script_that_only_calculates_has_nothing_to_converge(write):
    write("m.py", "k = 40.0\nu = 4 / k")
    assert value("m.py", "u") == pytest.approx(0.1)


def test_housekeeping_is_no_analysis_that_went_unseen(write):
    chores = "import os, platform\nos.system('mkdir -p out && rm -f out/*; cls')\nplatform.processor()\n"
    write("m.py", PYTHON + chores + "push(k, 4.0)")
    assert value("m.py") == pytest.approx(0.1)


def test_a_test_that_goes_on_has_not_converged(write):
    write("spring.py", SPRING.replace("1e-8, 20", "1e-8, 5, 5").replace('"Newton"', '"Newton", "-initial"'))
    write("m.py", PYTHON + "u = push(k, 9.0, 6.0, 10)")
    assert "print flag" in why_none("m.py", "u")


@pytest.mark.parametrize(("load", "has_value"), [(4.0, True), (9.0, False)])
def test_nor_has_it_in_tcl(write, tcl, load, has_value):
    steps = (
        f"pattern Plain 1 Linear {{load 2 {load}}}\nintegrator LoadControl 0.1; analysis Static; analyze 10"
    )
    write("m.tcl", TCL + "spring $k 6.0\ntest NormUnbalance 1e-8 1 5; algorithm Newton -initial\n" + steps)
    assert value("m.tcl", "k") == 40 if has_value else "print flag" in why_none("m.tcl", "k")


FAILED = PYTHON + "push(k, 9.0, 6.0, 10)\n"


@pytest.mark.parametrize(
    ("then", "words"),
    [
        ("ops.remove('loadPattern', 1); ops.analyze(1)", "changed its loading"),
        ("ops.setTime(0.0); ops.analyze(1)", "changed its loading"),
        ("ops.pattern('Plain', 2, 1); ops.load(2, -9.0); ops.analyze(1)", "another load pattern"),
        ("ops.integrator('LoadControl', -0.1); ops.analyze(3)", "took load off"),
    ],
    ids=range(4),
)
def test_a_later_load_case_does_not_undo_a_collapse(write, then, words):
    write("m.py", FAILED + then)
    assert words in why_none("m.py")


def test_nor_does_going_back_to_the_start(tmp_path):
    """With no OpenSees, since its releases 3.7 and 3.8 crash in any `wipe` after this command."""
    domain = Domain(watch := Watch(), None)
    domain.analyzed(-3, 10, Span(0, 0.6), went_on=False)
    domain.tell("InitialStateAnalysis", ["off"], tmp_path)
    assert "back to the start" in watch.divergence.words


# With one iteration, it fails at the step in which it yields.
HARDENING = SPRING.replace('"ElasticPP", 1, k, fy / k', '"Steel01", 1, fy, k, 0.1').replace("8, 20", "8, 1")


def test_a_fallback_must_reach_the_load_that_failed(write):
    write("spring.py", HARDENING)
    fallback = "ops.test('NormUnbalance', 1e-8, 20); ops.integrator('LoadControl', 0.25); ops.analyze({})"
    write("m.py", PYTHON + "push(k, 8.0, 6.0)\n" + fallback.format(4))
    assert value("m.py") == pytest.approx(6 / 40 + 2 / 4)
    write("m.py", PYTHON + "push(k, 8.0, 6.0)\n" + fallback.format(3))
    assert codes("m.py") == ["stopped-short"]


def test_and_the_end_of_the_motion_that_failed(write):
    write("spring.py", HARDENING)
    failed = PYTHON + "shake(k, 3.0, 2.0); ops.analyze(100, 0.02); ops.test('NormUnbalance', 1e-8, 20)\n"
    write("m.py", failed + "while ops.getTime() < 1.99: ops.analyze(1, 0.02)")
    assert value("m.py") > 0.5
    write("m.py", failed + "ops.analyze(1, 0.02)")
    assert codes("m.py") == ["stopped-short"]


def test_and_the_steps_that_were_left_in_tcl(write, tcl):
    failed = """\
wipe; model basic -ndm 1 -ndf 1; node 1 0.; node 2 0.; fix 1 1
uniaxialMaterial Steel01 1 6. $k 0.1; element zeroLength 1 1 2 -mat 1 -dir 1
pattern Plain 1 Linear {load 2 1.}; system FullGeneral; test NormUnbalance 1e-8 1; algorithm Newton
integrator LoadControl 0.8 1 0.8 0.8; analysis Static; analyze 2; analyze 8; test NormUnbalance 1e-8 20
"""
    write("m.tcl", TCL + failed + "analyze 1; analyze 2")
    assert value("m.tcl") == pytest.approx(6 / 40 + 2 / 4)
    write("m.tcl", TCL + failed + "analyze 2")
    assert codes("m.tcl") == ["stopped-short"]


def test_a_displacement_that_is_prescribed_after_a_collapse_does_not_carry_the_load(write):
    write("m.py", FAILED + "ops.integrator('DisplacementControl', 2, 1, 0.001); ops.analyze(1)")
    assert codes("m.py") == ["stopped-short"]
    assert value("m.py", "peak(getTime())") == pytest.approx(0.136 * 40 / 9)


def test_substeps_that_recover_from_a_singular_matrix_give_a_value(write, tcl):
    if not tcl:
        pytest.skip("PyPI's interpreter takes no substeps")
    script = """\
wipe; model basic -ndm 1 -ndf 1
node 1 0.; node 2 0.; node 3 0.; fix 1 1; mass 3 10.
uniaxialMaterial ElasticMultiLinear 1 -strain -1 -.013 -.001 0 .001 .013 1 -stress -13 -13 -.1 0 .1 13 13
element zeroLength 1 1 2 -mat 1 -dir 1; element zeroLength 2 2 3 -mat 1 -dir 1
pattern Plain 1 Linear "load 3 [expr $k / 4]"
system BandGeneral; test NormDispIncr 1e-10 10; algorithm Newton; integrator Newmark 0.5 0.25
analysis Transient -numSubLevels 2 -numSubSteps 10; analyze 1 1.0
"""
    write("m.tcl", TCL + script)
    assert value("m.tcl", "peak(nodeDisp(3, 1))") == pytest.approx(0.017275, rel=1e-4)
    write(
        "m.tcl",
        TCL
        + "spring $k 6.0\npattern Plain 1 Linear {load 2 9.}; algorithm Linear\n"
        + "integrator LoadControl 0.25; analysis Static; analyze 4",
    )
    assert "returned -3" in why_none("m.tcl")


def test_calls_that_diverge_are_counted_when_they_are_read_all_the_same(write):
    write("m.py", PYTHON + "load = 4.0\nu = push(k, load, 6.0, 10)")
    variables = {**K, "load": wavis.Normal(4, 1)}
    options = options_of("m.py", "0.145 - u", check_convergence=False)
    first, again = (
        wavis.run("opensees", variables, evaluator_options=options, budget=40, rng=1, store="calls.wavis")
        for _ in range(2)
    )
    assert again.calls.diverged == first.calls.diverged == (first.samples()["load"] > 6).sum() > 0
    assert re.search(rf"\b{first.calls.diverged} .*diverged", str(first))
    assert (first.usable, again.usable, again.warning_codes[0]) == (False, False, "unconverged")


LIMIT_LOAD = """\
build(k, 6.0); ops.timeSeries("Linear", 1); ops.pattern("Plain", 1, 1); ops.load(2, 4.0)
step, factor, total, loads = 0.4, 0.0, 0.0, []
ops.integrator("LoadControl", step); ops.analysis("Static")
while step > 0.001:
    if ops.analyze(1) == 0:
        factor, u = ops.getTime(), ops.nodeDisp(2, 1)
        total += step
        loads.append(4 * ops.getLoadFactor(1))
    else:
        step /= 2; ops.integrator("LoadControl", step)
sway = ops.nodeDisp(2, 1)
"""


def test_a_script_that_seeks_its_limit_load_is_told_the_cure_after_one_call(write):
    write("m.py", PYTHON + LIMIT_LOAD)
    calls = []
    study = prepare("opensees", K, evaluator_options=options_of("m.py", "factor - 1"))
    with (
        closing(study.runner()) as runner,
        pytest.raises(wavis.ModelError, match="convergence = false"),
    ):
        study.door(Counting(runner, calls), Journal())
    assert len(calls) == 1


class Counting:
    def __init__(self, runner, calls):
        self.runner, self.calls = runner, calls

    def solve(self, x):
        self.calls.append(x)
        return self.runner.solve(x)


def test_a_divergence_is_no_doubt_where_g_reads_the_load_that_was_reached_or_has_failed(write):
    write("m.py", PYTHON + LIMIT_LOAD)
    for g in "factor - 1", "total - 1", "max(loads) / 4 - 1":
        assert value("m.py", g, check_convergence=False) == pytest.approx(6 / 4 - 1, abs=0.003)
    assert codes("m.py", "0.2 - sway", check_convergence=False) == ["unconverged"]
    assert codes("m.py", "0.1 - sway", check_convergence=False) == []


def test_a_decorated_functions_are_counted_too():
    @wavis.opensees_model
    def bar(ops, load):
        ops.model("basic", "-ndm", 1, "-ndf", 1)
        for tag in 1, 2:
            ops.node(tag, float(tag))
        ops.fix(1, 1)
        ops.uniaxialMaterial("ElasticPP", 1, 40.0, 0.15)
        ops.element("Truss", 1, 1, 2, 1.0, 1)
        ops.timeSeries("Linear", 1)
        ops.pattern("Plain", 1, 1)
        ops.load(2, load)
        ops.analysis("Static", "-noWarnings")
        return -1 if ops.analyze(1) else 0.14 - ops.nodeDisp(2, 1)

    result = wavis.run(bar, {"load": wavis.Normal(4, 1)}, budget=30, rng=1)
    assert result.calls.diverged == (abs(result.samples()["load"]) > 6).sum() > 0
