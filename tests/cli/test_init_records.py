"""`wavis init --records` keeps what the script means, in Python and in Tcl, or says what to write."""

import math
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import wavis_plugins as wavis

PERIOD, SA, DT = 0.5, 0.5, 0.01
OMEGA = math.tau / PERIOD
# An oscillator that is shaken to a spectral acceleration stretches by that over its squared frequency.
STRETCH = SA * 9.81 / OMEGA**2
OSCILLATOR = f"""\
wipe
model basic -ndm 1 -ndf 1
node 1 0.0
node 2 0.0 -mass 1.0
uniaxialMaterial Elastic 1 $k {0.1 * OMEGA:.5f}
element zeroLength 1 1 2 -mat 1 -dir 1
"""
CONSTANTS = f"set g 9.81\nset k {OMEGA**2:.3f}\n"
FIXED = OSCILLATOR + "fix 1 1\n"
SERIES = "timeSeries Path 1 -dt 0.01 -filePath own.txt"
UNIFORM = f"{SERIES} -factor $g\npattern UniformExcitation 2 1 -accel 1\n"
TRANSIENT = """\
constraints Transformation
numberer Plain
system FullGeneral
test NormDispIncr 1e-10 20
algorithm Newton
integrator Newmark 0.5 0.25
analysis Transient
"""
PUSHOVER = """\
timeSeries Linear 9
pattern Plain 9 9 {
load 2 1.0
}
constraints Plain
numberer Plain
system FullGeneral
test NormDispIncr 1e-10 20
algorithm Newton
integrator DisplacementControl 2 1 0.1
analysis Static
analyze 5
"""
LANGUAGES = pytest.mark.parametrize("language", ["py", "tcl"])


def supported(options):
    return (
        f"{SERIES}\npattern MultipleSupport 1 {{\ngroundMotion 1 Plain {options}\nimposedMotion 1 1 1\n}}\n"
    )


def in_python(tcl):
    """Write a Tcl script of plain commands with OpenSeesPy."""
    lines = ["import openseespy.opensees as ops"]
    for command, *words in filter(None, map(str.split, re.sub("[{}]", "", tcl).split("\n"))):
        values = [w.lstrip("$") if re.match(r"\$|-?\d", w) else repr(w) for w in words]
        lines.append(
            f"{words[0]} = {words[1]}" if command == "set" else f"ops.{command}({', '.join(values)})"
        )
    return "\n".join(lines) + "\n"


def motion(count, frequency):
    times = DT * np.arange(count)
    return 0.3 * np.sin(frequency * times) * np.sin(np.pi * times / times[-1]) ** 2


@pytest.fixture
def init(write, cli):
    """Writes a script whose own motion takes 1 s, and gives it to init with records of 1.5 and 2 s."""
    np.savetxt("own.txt", motion(100, 9.0) + 1e-6)
    for name, count in ("short", 150), ("long", 200):
        values = "\n".join(map(str, motion(count, 11.0)))
        write(f"records/{name}.AT2", f"UNITS OF G\nNPTS= {count}, DT= {DT}\n{values}")

    def init(language, script, *options, status=0):
        path = write(
            f"model.{language}", in_python(script) if language == "py" and "ops." not in script else script
        )
        done = cli("init", path, "--records", "records", *options, status=status)
        if status:
            return " ".join(done.stderr.split())
        return tomllib.loads(Path("study.toml").read_text(encoding="utf-8"))

    return init


def answers(study, **more):
    """Run the study's places and responses at one intensity, and give each response by record."""
    model = {
        "script": study["model"]["script"],
        "places": [p for p in study["model"]["places"] if "record" in str(p)],
    }
    record = wavis.Records("records/*.AT2", period=study["variables"]["record"]["period"])
    responses = study["responses"] | more
    g = f"9 - {next(iter(responses))}"
    settings = {"evaluator_options": model, "responses": responses, "sampler": "monte-carlo", "n": 4, "m": 0}
    samples = wavis.run("opensees", {"record": record, "sa": SA}, g=g, rng=1, **settings).samples()
    assert set(samples["record"]) == {"short", "long"}
    return [dict(zip(samples["record"], samples[name], strict=True)) for name in responses]


SHAKINGS = {
    "a pushover first": CONSTANTS + FIXED + PUSHOVER + FIXED + UNIFORM,
    "g in the pattern": f"{CONSTANTS}{FIXED}{SERIES}\npattern UniformExcitation 2 1 -accel 1 -fact $g\n",
    "a clock that gravity has moved": CONSTANTS + FIXED + "setTime 0.5\n" + UNIFORM,
}


@LANGUAGES
@pytest.mark.parametrize("shaking", SHAKINGS)
def test_the_response_is_the_spectral_displacement(init, cli, language, shaking):
    study = init(language, SHAKINGS[shaking] + TRANSIENT + "analyze 100 0.01", "--seconds", 0)
    assert study["variables"]["record"]["period"] == PERIOD
    [peaks] = answers(study)
    assert peaks == pytest.approx({"short": STRETCH, "long": STRETCH}, rel=0.02)
    if shaking == "a pushover first":  # the others differ only in places, which have just been run
        assert cli("check", "study.toml", "--json").json["warning_codes"] == []


FREE_VIBRATIONS = {
    "in one analysis": ("py", "analyze 160 0.01"),
    "in a second analysis": ("tcl", "analyze 100 0.01\nanalyze 60 0.01"),
    "in a loop": ("tcl", "for {set i 0} {$i < 160} {incr i} {analyze 1 0.01}"),
    "in a loop like another": (
        "py",
        "steps = 80\nsteps *= 2\nfor i in range(steps):\n    ops.analyze(1, 0.01)\n"
        "for i in range(steps):\n    assert i < 160",
    ),
    "up to a time": ("tcl", "set end 1.6\nwhile {[getTime] < $end - 0.005} {analyze 1 0.01}"),
}


@pytest.mark.parametrize("case", FREE_VIBRATIONS)
def test_the_scripts_free_vibration_follows_each_record(init, case):
    language, analysis = FREE_VIBRATIONS[case]
    model = CONSTANTS + FIXED + UNIFORM + TRANSIENT
    study = init(language, (in_python(model) if "ops." in analysis else model) + analysis, "--seconds", 0)
    _, residual = answers(study, residual="final(nodeDisp(2, 1))")
    oscillator = signal.lti([-9.81], [1, 0.1 * OMEGA, OMEGA**2])
    for record in wavis.Records("records/*.AT2", period=PERIOD).records:
        ground = np.append(SA * record.values, np.zeros(61))
        expected = oscillator.output(ground, DT * np.arange(len(ground)))[1][-1]
        assert residual[record.name] == pytest.approx(expected, abs=0.03 * STRETCH)


PIER = """\
set E 3.0e7
model basic -ndm 3 -ndf 6
node 1 0.0 0.0 0.0
node 2 0.0 0.0 8.0
fix 1 1 1 1 1 1 1
mass 2 300.0 300.0 0.0 0.0 0.0 0.0
geomTransf Linear 1 1.0 0.0 0.0
element elasticBeamColumn 1 1 2 2.0 $E 1.2e7 0.5 0.75 0.047 1
timeSeries Path 1 -dt 0.01 -filePath own.txt -factor 9.81
pattern UniformExcitation 1 %d -accel 1
"""


@pytest.mark.parametrize(("language", "direction", "inertia"), [("tcl", 1, 0.75), ("py", 2, 0.047)])
@pytest.mark.usefixtures("pypi_interpreter")
def test_the_period_is_that_of_the_mode_which_is_shaken(init, language, direction, inertia):
    study = init(language, PIER % direction + TRANSIENT + "analyze 100 0.01", "--seconds", 0)
    cantilever = math.tau * math.sqrt(300 * 8**3 / (3 * 3.0e7 * inertia))
    assert study["variables"]["record"]["period"] == pytest.approx(cantilever, rel=0.005)


@pytest.mark.parametrize(
    ("language", "shaking", "words"),
    [
        ("py", supported("-accel 1 -fact $g"), "through imposedMotion"),
        ("tcl", supported("-disp 1"), "through imposedMotion"),
        ("tcl", "fix 1 1\n" + UNIFORM.replace("-accel", "-vel"), "by velocities"),
        ("py", f"fix 1 1\n{SERIES}\npattern Plain 1 1\nload 2 1.0\n", "does not move the ground"),
    ],
    ids=["a support's acceleration", "its displacement", "a velocity", "a force"],
)
def test_a_record_replaces_only_the_acceleration_of_the_whole_ground(init, language, shaking, words):
    said = init(language, CONSTANTS + OSCILLATOR + shaking + TRANSIENT + "analyze 100 0.01", status=2)
    assert words in said
    assert "UniformExcitation" in said


def test_units_are_asked_for_and_never_guessed(init):
    script = f"set k {OMEGA**2:.3f}\n" + FIXED + UNIFORM.replace("$g", "3.0") + TRANSIENT + "analyze 100 0.01"
    assert "--gravity 386.09" in init("py", script, status=2)
    [peaks] = answers(init("py", script, "--gravity", 9810))
    assert peaks["long"] == pytest.approx(1000 * STRETCH, rel=0.02)


@LANGUAGES
def test_no_variable_changes_the_intensity(init, language):
    product = "$g*scale" if language == "py" else "[expr $g*$scale]"
    shaking = f"set scale 1.5\n{SERIES}\npattern UniformExcitation 1 1 -accel 1 -fact {product}\n"
    study = init(language, CONSTANTS + FIXED + shaking + TRANSIENT + "analyze 100 0.01")
    assert "k" in study["variables"]
    assert "scale" not in Path("study.toml").read_text(encoding="utf-8").replace("scaled", "")
    assert answers(study)[0]["long"] == pytest.approx(STRETCH, rel=0.02)


def test_a_motion_that_is_padded_with_zeros_keeps_its_free_vibration_under_xara(init):
    np.savetxt("own.txt", np.append(motion(100, 9.0) + 1e-6, np.zeros(60)))
    script = in_python(CONSTANTS + FIXED + UNIFORM + TRANSIENT + "analyze 160 0.01")
    study = init("py", script.replace("openseespy.opensees", "opensees.openseespy"), "--seconds", 0)
    assert answers(study, end="getTime()")[1] == pytest.approx({"short": 2.1, "long": 2.6}, abs=0.011)


def test_a_script_that_steps_through_its_own_motion_is_told_what_to_write(init):
    def script(ground):
        loop = f"""\
own = list(map(float, open("own.txt")))
worst = 0.0
for i in range(100):
    ops.analyze(1, 0.01)
    worst = max(worst, abs(ops.nodeAccel(2, 1) + {ground}))
"""
        return in_python(CONSTANTS + FIXED + UNIFORM + TRANSIENT) + loop

    assert "write `getLoadFactor(2)`" in init("py", script("g * own[i]"), status=2)
    _, worst = answers(init("py", script("ops.getLoadFactor(2)")), total="worst")
    assert worst["long"] == pytest.approx(SA * 9.81, rel=0.02)
