"""A script must apply a record as the ground motion that it is."""

from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from scripts.springs import IMPORT, K
from support import prepare

import wavis_plugins as wavis
from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.host.remarks import begin_call
from wavis_plugins.reading.places import Places

pytestmark = pytest.mark.usefixtures("spring")

TIMES = np.arange(300) * 0.01
MOTION = np.sin(9 * TIMES) * np.sin(np.pi * TIMES / 3)
SA, MEDIAN_K = 0.3, 40 / np.sqrt(1.01)
START = IMPORT + "import numpy as np\nk = 40.0\nground = 9.81 * np.loadtxt('own.txt')\nbuild(k)\n"
SERIES = "ops.timeSeries('Path', 1, '-dt', 0.01, '-values', *ground)\n"
UNIFORM = "ops.pattern('UniformExcitation', 1, 1, '-accel', 1)\n"
FREED = "ops.remove('sp', 1, 1); ops.constraints('Transformation')\n"
SUPPORT = FREED + "ops.pattern('MultipleSupport', 1); ops.groundMotion(1, 'Plain', {})\n"
SUPPORT += "ops.imposedMotion(1, 1, 1)\n"
STEPS = "ops.analysis('Transient')\nworst = 0.0\nfor i in range(len(ground) - 1):\n    ops.analyze(1, 0.01)\n"
STRETCH = "peak(abs(nodeDisp(2, 1) - nodeDisp(1, 1)))"
RECORD = "'-dt', {{record.dt}}, '-filePath', {{record.file}}, '-factor', {{9.81 * sa}}"


def stretch():
    """The peak of an undamped oscillator under the record, by SciPy."""
    ground = 9.81 * SA * MOTION / np.abs(MOTION).max()
    return np.abs(signal.lsim(([-1], [1, 0, MEDIAN_K]), ground, TIMES)[1]).max()


def first_call(write, script, g=STRETCH, becomes=RECORD, **options):
    """The study's g at the medians, unless it is refused."""
    write("m.py", script)
    np.savetxt("own.txt", np.cos(5 * TIMES))
    np.savetxt("quake.txt", MOTION)
    variables = {**K, "sa": SA, "record": wavis.Records(["quake.txt"], "pga", dt=0.01, units="g")}
    places = [{"text": "'-dt', 0.01, '-values', *ground", "becomes": becomes}]
    options = {"script": "m.py", "g": g, "places": places, **options}
    study = prepare("opensees", variables, evaluator_options=options)
    with closing(study.runner()) as runner:
        door = study.door(runner, Journal())
    return door.ledger.derived(door.ledger.points, door.ledger.responses)[0]["g"][0]


@pytest.mark.parametrize("pattern", [UNIFORM, SUPPORT.format("'-accel', 1")], ids=["uniform", "support"])
def test_a_record_is_applied_as_an_acceleration(write, pattern):
    assert first_call(write, START + SERIES + pattern + STEPS) == pytest.approx(stretch(), rel=0.02)


@pytest.mark.parametrize(
    ("pattern", "code"),
    [
        (SUPPORT.format("'-disp', 1"), "record-not-acceleration"),
        (SUPPORT.format("'-velocity', 1"), "record-not-acceleration"),
        (
            FREED + "ops.pattern('Plain', 1, 1); ops.sp(1, 1, 1.0)\n",
            "record-not-acceleration",
        ),
        (SUPPORT.format("'-accel', 1, '-fact', 9.81"), "gravity-twice"),
        (UNIFORM.replace(")", ", '-factor', 9.81)"), "gravity-twice"),
        (UNIFORM.replace(")", ", '-fact', 1.5)"), "wrong-scale"),
    ],
    ids=range(6),
)
def test_one_that_is_applied_otherwise_is_refused(write, pattern, code):
    with pytest.raises(wavis.StudyError, match=code):
        first_call(write, START + SERIES + pattern + STEPS)


def test_a_record_is_not_applied_without_gravity(write):
    with pytest.raises(wavis.StudyError, match="wrong-scale"):
        first_call(write, START + SERIES + UNIFORM + STEPS, becomes=RECORD.replace("9.81 * ", ""))


def test_the_patterns_factor_may_be_gravity(write):
    script = START + SERIES + UNIFORM.replace(")", ", '-fact', 9.81)") + STEPS
    found = first_call(write, script, becomes=RECORD.replace("9.81 * ", ""))
    assert found == pytest.approx(stretch(), rel=0.02)


def test_a_displacement_that_includes_the_supports_is_refused(write):
    with pytest.raises(wavis.StudyError, match="support-motion"):
        first_call(write, START + SERIES + SUPPORT.format("'-accel', 1") + STEPS, "peak(abs(nodeDisp(2, 1)))")


@pytest.mark.parametrize("step", ["'-dt', 0.02", "'-dT', 0.02"])
def test_the_scripts_own_step_is_refused_however_it_is_spelt(write, step):
    becomes = RECORD.replace("'-dt', {{record.dt}}", step)
    with pytest.raises(wavis.StudyError, match=r"^the record quake has a time step of 0.01 s.*record\.dt"):
        first_call(write, START + SERIES + UNIFORM + STEPS, becomes=becomes)


@pytest.mark.parametrize(
    ("line", "options"),
    [
        ("    worst = max(worst, abs(ops.nodeAccel(2, 1) + ground[i + 1]))", {}),
        ("    total = ops.nodeAccel(2, 1) + ground[i + 1]\n    worst = max(worst, total)", {}),
        ("    print('floor', ops.nodeAccel(2, 1) + ground[i + 1])", {"responses": {"worst": r"floor (\S+)"}}),
    ],
    ids=range(3),
)
def test_a_result_of_the_motion_that_was_replaced_is_refused(write, line, options):
    with pytest.raises(wavis.StudyError, match=r"ground.*getLoadFactor\(1\).*old-motion"):
        first_call(write, START + SERIES + UNIFORM + STEPS + line, "9 - worst", **options)


def test_so_is_one_of_the_record_without_its_scale_factor(write):
    script = START.replace("own.txt", "scaled.txt") + SERIES + UNIFORM + STEPS
    script += "    worst = max(worst, abs(ops.nodeAccel(2, 1) + ground[i + 1]))"
    np.savetxt("scaled.txt", MOTION / np.abs(MOTION).max())
    with pytest.raises(wavis.StudyError, match=r"ground, which holds the record without.*old-motion"):
        first_call(write, script, "9 - worst")
    sound = script.replace("ground = 9.81", f"ground = {SA} * 9.81")
    assert first_call(write, sound, "worst") == pytest.approx(MEDIAN_K * stretch(), rel=0.02)


def test_the_total_acceleration_that_is_advised_is_the_springs_force_over_the_mass(write):
    script = START + SERIES + UNIFORM + STEPS + "    worst = max(worst, abs(ops.nodeAccel(2, 1) + ground[i]))"
    total = first_call(write, script, "peak(abs(nodeAccel(2, 1) + getLoadFactor(1)))")
    assert total == pytest.approx(MEDIAN_K * stretch(), rel=0.02)


def test_an_analysis_may_end_early_only_once_it_has_failed(write):
    script = START + SERIES + UNIFORM + STEPS + "    if abs(ops.nodeDisp(2, 1)) > 0.03:\n        break"
    assert first_call(write, script, f"0.03 - {STRETCH}") < 0
    with pytest.raises(wavis.StudyError, match="ends-early"):
        first_call(write, script, f"0.06 - {STRETCH}")


def test_a_records_own_numbers_are_not_held_against_the_scripts():
    np.savetxt("quake.txt", MOTION)
    record = wavis.Records(["quake.txt"], "pga", dt=0.01, units="g").records[0]
    given = ["'-dt', {{record.dt}}", "'-factor', {{981 * sa}}", "steps = {{record.steps}}"]
    script = "timeSeries('Path', 1, '-dt', 0.5, '-factor', 981.0)\nsteps = 9000"
    remarks = begin_call(wants_sketch=False)
    Places(given, {Path("m.py"): script}, None).edits({"record": record, "sa": 0.1})
    assert [each.old for each in remarks.replacements] == [None] * 3
