"""The evaluator `opensees`, on scripts as people write them."""

import numpy as np
import pytest
from scipy.stats import norm
from support import assert_estimates, solved

import wavis_plugins as wavis
from wavis_plugins.sandbox import mirror

CONSTANTS = "E, A = 100.0, 2.0\nP = 10\n"
BUILD = """
model("basic", "-ndm", 1, "-ndf", 1)
node(1, 0.0); node(2, 1.0); fix(1, 1)
uniaxialMaterial("Elastic", 1, E * A)
element("Truss", 1, 1, 2, 1.0, 1)
timeSeries("Linear", 1); pattern("Plain", 1, 1); load(2, P)
"""
SOLVE = """
system("BandSPD"); algorithm("Linear"); integrator("LoadControl", 1.0); analysis("Static")
ok = analyze(1)
"""
STAR = "from openseespy.opensees import *\n"
PLAIN = STAR + CONSTANTS + BUILD + SOLVE
RECORDER = 'recorder("Node", "-file", "out/d.txt", "-precision", 15, "-node", 2, "-dof", 1, "disp")\n'
VARIABLES = {"E": wavis.Lognormal(100, 10), "P": wavis.Lognormal(10, 2)}


def indented(text):
    return "".join(f"    {line}\n" for line in text.splitlines())


SCRIPTS = {
    "plain": ({"s.py": PLAIN}, "nodeDisp(2, 1)"),
    "a name": ({"s.py": PLAIN + "d = nodeDisp(2, 1)\nprint(d)"}, "d"),
    "closing wipe": ({"s.py": PLAIN + "top = 2\nwipe()\nscale = 1"}, "scale * ops.nodeDisp(top, 1)"),
    "closing exit": ({"s.py": PLAIN + "input('Press Enter')\nwipe()\nexit()\n1 / 0"}, "nodeDisp(2)[0]"),
    "a reaction": ({"s.py": PLAIN + "wipe()"}, "-nodeReaction(1, 1) / (E * A)"),
    "a named response": ({"s.py": PLAIN}, "max(abs(eleResponse(1, 'axialForce'))) / (E * A)"),
    "a dict": ({"s.py": PLAIN + "found = {'tip': [0, nodeDisp(2, 1)]}"}, "found['tip'][-1]"),
    "main guard": (
        {"s.py": STAR + 'if __name__ == "__main__":\n' + indented(CONSTANTS + BUILD + SOLVE)},
        "nodeDisp(2, 1)",
    ),
    "main function": (
        {"s.py": STAR + CONSTANTS + "def main():\n" + indented(BUILD + SOLVE) + "raise SystemExit(main())"},
        "nodeDisp(2, 1)",
    ),
    "derived and reassigned": (
        {"s.py": STAR + "E: float = 1\nP = Q = 1\nA = 2 * Q\nP = 2 * P\nP /= 2\n" + BUILD + SOLVE},
        "nodeDisp(2, 1)",
    ),
    "a sibling that builds": (
        {
            "s.py": STAR + "import build\n" + SOLVE,
            "build.py": STAR + "from data import *\n" + BUILD,
            "data.py": CONSTANTS,
        },
        "nodeDisp(2, 1)",
    ),
    "a sibling run by exec": (
        {"s.py": STAR + CONSTANTS + "exec(open('build.py').read())" + SOLVE, "build.py": BUILD},
        "nodeDisp(2, 1)",
    ),
    "a module on the path": (
        {
            "s.py": STAR
            + CONSTANTS
            + "import sys; sys.path.append('../lib')\nk = E * P\nimport far_build"
            + SOLVE,
            "../lib/far_build.py": STAR + "from __main__ import E, A, P" + BUILD,
        },
        "nodeDisp(2, 1)",
    ),
    "data files": (
        {
            "s.py": STAR + CONSTANTS + "import os\nos.chdir(os.path.dirname(os.path.abspath(__file__)))\n"
            "A = float(open('in/a.txt').read())\n"
            + BUILD.replace('"Linear", 1', '"Path", 1, "-dt", 1.0, "-filePath", "../motion.txt"')
            + SOLVE,
            "in/a.txt": "2",
            "../motion.txt": "0 1 1 1",
        },
        "nodeDisp(2, 1)",
    ),
    "a recorder read back": (
        {
            "s.py": STAR
            + CONSTANTS
            + "import os, numpy\nos.mkdir('out')"
            + BUILD
            + RECORDER
            + SOLVE
            + "wipe()\n"
            "open('log.txt', 'a').write('x')\nd = numpy.loadtxt('out/d.txt')",
            "log.txt": "mine",
        },
        "d",
    ),
    "large old outputs": (
        {
            "s.py": STAR
            + CONSTANTS
            + BUILD
            + RECORDER
            + SOLVE
            + "wipe()\nprint(1, file=open('old.txt', 'w'))\n"
            "d = float(open('out/d.txt').read())",
            "out/d.txt": "9" * (mirror.LARGEST_COPIED_FILE + 1),
            "old.txt": "9" * (mirror.LARGEST_COPIED_FILE + 1),
        },
        "d",
    ),
    "plots": (
        {
            "s.py": "import matplotlib\nmatplotlib.use('TkAgg')\nimport matplotlib.pyplot as plt\n"
            + PLAIN
            + "assert not plt.get_fignums()\nplt.plot([0, 1])\nplt.savefig('d.png')\nplt.show()"
        },
        "nodeDisp(2, 1)",
    ),
}


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("case", SCRIPTS)
def test_a_script_runs_unchanged_and_leaves_nothing_behind(case, write, tmp_path, capfd):
    files, g = SCRIPTS[case]
    for name, text in files.items():
        write(f"job/{name}", text)
    before = contents(tmp_path)
    u = np.random.default_rng(0).standard_normal((2, 2))
    x, values = solved("opensees", u, variables=VARIABLES, evaluator_options={"script": "job/s.py", "g": g})
    assert values == pytest.approx(x["P"] / (2 * x["E"]))
    assert contents(tmp_path) == before
    assert capfd.readouterr() == ("", "")


def run(write, script, g="0.08 - nodeDisp(2, 1)", variables=VARIABLES, **options):
    options = {"script": write("s.py", script), "g": g, **options}
    return wavis.run("opensees", variables, evaluator_options=options, budget=32, rng=1)


def test_a_study_with_a_variable_that_only_g_reads(write):
    result = run(
        write, PLAIN, "limit - nodeDisp(2, 1)", {**VARIABLES, "limit": wavis.Lognormal(0.09, cov=0.1)}
    )
    variances = np.log1p([0.1**2, 0.1**2, 0.2**2])
    log_margin = np.log(0.09 * 200 / 10) - variances @ [1, 1, -1] / 2
    assert_estimates(result, norm.sf(log_margin / np.sqrt(variances.sum())))


def test_a_script_saved_by_windows_with_greek_names(tmp_path):
    (tmp_path / "s.py").write_bytes(
        (PLAIN.replace("P", "µ").replace("µlain", "Plain").replace("SµD", "SPD"))
        .replace("\n", "\r\n")
        .encode("utf-16")
    )
    options = {"script": "s.py", "g": "nodeDisp(2, 1)"}
    x, values = solved(
        "opensees", np.ones((1, 1)), variables={"µ": wavis.Normal(5, 1)}, evaluator_options=options
    )
    assert values == pytest.approx(x["µ"] / 200)


@pytest.mark.parametrize(
    ("script", "g", "name", "message"),
    [
        (PLAIN, "1", "e", "variables.e: s.py does not assign it.*Did you mean 'E'"),
        (PLAIN + "fy = 3", "1", "fy", "variables.fy: nothing reads it"),
        (PLAIN + "fy = 3\ndef f(fy): return fy", "1", "fy", "nothing reads it"),
        (PLAIN + "for i in 1, 2:\n  fy = i", "fy", "fy", "only inside a loop"),
        (STAR + "E = 1\n" + CONSTANTS + BUILD, "1", "E", "s.py, line 3, overwrites it"),
        (PLAIN + "drift = 1", "1 - drfit", "E", "g: unknown name 'drfit'. Did you mean 'drift'"),
        (PLAIN, "nodeDsp(2, 1)", "E", "Did you mean 'nodeDisp'"),
        (PLAIN, "wipe()", "E", "unknown function 'wipe'"),
        ("E = 1\nprint E", "1", "E", "s.py, line 2"),
    ],
    ids=range(9),
)
def test_a_mistake_is_found_before_the_script_runs(write, script, g, name, message):
    with pytest.raises(wavis.StudyError, match=message):
        run(write, script, g, {name: wavis.Normal(1, 1)})


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (PLAIN.replace("2.0", "0.0"), r"(?s)did not converge.*singular"),
        (PLAIN + "x = [][0]", r"IndexError.*\(s.py, line 13\)"),
        (PLAIN + "exit('no luck')", "no luck"),
        (PLAIN.replace("(2, ", "(3, ").replace("1, 2, 1.0", "1, 3, 1.0"), r"no answer to nodeDisp\(2, 1\)"),
        (
            PLAIN.replace("P = 10", "if False:\n  P = 10").replace("(2, P)", "(2, 1 or P)"),
            "without reaching .* P",
        ),
        (PLAIN.replace("P = 10", "P = [10]"), "assigns P a list"),
    ],
    ids=range(6),
)
def test_a_script_that_gives_no_value_says_why(write, script, message):
    with pytest.raises(wavis.ModelError, match=message):
        run(write, script.replace("1 or P", "P if A < 0 else 1"))


def test_only_the_last_analysis_must_converge(write):
    yielding = PLAIN.replace('"Elastic", 1, E * A', '"ElasticPP", 1, E * A, 0.07').replace(
        'algorithm("Linear")', 'algorithm("Newton")'
    )
    result = run(write, yielding, "0.06 - nodeDisp(2, 1)")
    assert result.calls.errors
    assert all(
        call.x["P"] > 0.14 * call.x["E"] and "did not converge" in call.message
        for call in result.failed_calls
    )
    retrying = yielding + 'if ok != 0:\n  integrator("LoadControl", 1e-3); analyze(1)'
    for script, options in (retrying, {}), (yielding, {"check_convergence": False}):
        options |= {"script": write("s.py", script), "g": "12 - P"}
        x, g = solved("opensees", np.array([[0.0, 3.0]]), variables=VARIABLES, evaluator_options=options)
        assert x["P"] > 0.14 * x["E"]
        assert g == pytest.approx(12 - x["P"])
