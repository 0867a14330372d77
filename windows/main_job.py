"""A user's main job, through the installed `wavis` command, on any platform.

Run `python windows/main_job.py`, or name some of the checks after it. Their files, and WavIS's scratch
folders, are under a name with spaces and with letters that no one legacy code page has.
"""

import csv
import json
import math
import os
import platform
import shutil
import sqlite3
import stat
import subprocess
import sys
import sysconfig
import tempfile
import time
import traceback
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from statistics import NormalDist
from typing import Any

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
WAVIS = str(Path(sysconfig.get_path("scripts"), "wavis"))
AWKWARD = "Brücke β 橋"
TITLE = "Träger: β = 2 ± 0.1"
# Seconds. A fault may be a wait that never ends.
PATIENCE = 900

SPRING = """\
import openseespy.opensees as ops

k = 400.0
load = 10.0

ops.model("basic", "-ndm", 1, "-ndf", 1)
ops.node(1, 0.0)
ops.node(2, 0.0)
ops.fix(1, 1)
ops.uniaxialMaterial("Elastic", 1, k)
ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 1)
ops.timeSeries("Linear", 1)
ops.pattern("Plain", 1, 1)
ops.load(2, load)
ops.recorder("Node", "-file", "sway.out", "-node", 2, "-dof", 1, "disp")
ops.system("BandGeneral")
ops.algorithm("Linear")
ops.integrator("LoadControl", 1.0)
ops.analysis("Static")
ops.analyze(1)
"""
VARIABLES = """
[variables]
k = { dist = "lognormal", mean = 400, cov = 0.1 }
load = { dist = "lognormal", mean = 10, cov = 0.2 }
"""
LIMIT = 0.04
# A process holds the lock for as long as it lives, and unlike its number, no other can take that over.
WITNESS = """\
import os, sqlite3, time

def witness(may_hang):
    folder = os.environ["WITNESS"]
    with open(os.path.join(folder, "calls", f"{time.time_ns()}-{os.getpid()}"), "x"):
        pass
    try:
        if may_hang:
            os.rmdir(os.path.join(folder, "hang"))
            lock = sqlite3.connect(os.path.join(folder, "lock"))
            lock.execute("BEGIN EXCLUSIVE")
            os.mkdir(os.path.join(folder, "hung"))
            time.sleep(10000)
    except (FileNotFoundError, PermissionError):
        pass
"""


def exact_pf() -> float:
    """The displacement is load / k, a ratio of lognormals."""
    of_k, of_load = math.log(1 + 0.1**2), math.log(1 + 0.2**2)
    mean = math.log(10 / 400) + (of_k - of_load) / 2
    return 1 - NormalDist(mean, math.sqrt(of_k + of_load)).cdf(math.log(LIMIT))


def write(name: str, text: str, encoding: str = "utf-8") -> None:
    Path(name).write_text(text, encoding=encoding)


def wavis(*arguments: object, status: int = 0, encoding: str | None = None) -> str:
    """What it prints to a pipe, which on Windows is in the legacy code page."""
    done = subprocess.run(
        [WAVIS, *map(str, arguments)],
        env=os.environ | ({"PYTHONIOENCODING": encoding} if encoding else {}),
        capture_output=True,
        text=True,
        encoding=encoding,
        timeout=PATIENCE,
    )
    assert done.returncode == status and "Traceback" not in done.stderr, (done.returncode, done.stderr)
    return done.stderr if status else done.stdout


def run(*arguments: object) -> Any:
    return json.loads(wavis("run", *arguments, "--seed", 1, "--json"))


def wait_for(condition: Callable[[], object], what: str, seconds: float = PATIENCE) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"{what} did not happen in {seconds} s"
        time.sleep(0.1)


class Witness:
    """What the solver's own processes tell of themselves, outside their scratch folders."""

    def __init__(self) -> None:
        self._folder = Path.cwd().with_name(f".{Path.cwd().name}")
        (self._folder / "calls").mkdir(parents=True)
        os.environ["WITNESS"] = str(self._folder)
        write("witness.py", WITNESS)

    def calls(self) -> int:
        return len(list((self._folder / "calls").iterdir()))

    def hang_one_call(self) -> None:
        (self._folder / "hang").mkdir()

    def has_hung(self) -> bool:
        return (self._folder / "hung").exists()

    def assert_hung_call_is_dead(self) -> None:
        (self._folder / "hung").rmdir()
        with closing(sqlite3.connect(self._folder / "lock", timeout=30)) as lock:
            try:
                lock.execute("BEGIN EXCLUSIVE")
            except sqlite3.OperationalError:
                raise AssertionError("the call that hung is still running") from None


def assert_no_scratch() -> None:
    wait_for(lambda: not list(Path(os.environ["TMPDIR"]).glob("wavis-*")), "clearing the scratch", 30)


def stored_calls() -> list[dict[str, str]]:
    wavis("export", "calls.wavis", "calls.csv")
    with Path("calls.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def study() -> str:
    """OpenSeesPy on two workers is killed, resumes, outlives a call that hangs, and writes its report."""
    witness = Witness()
    write("feder ü.py", f"{SPRING}\nfrom witness import witness\nwitness(abs(k - 400) > 5)\n")
    model = f'evaluator = "opensees"\nscript = "feder ü.py"\ng = "{LIMIT} - nodeDisp(2, 1)"'
    write("study.toml", f'title = "{TITLE}"\n[model]\n{model}\n{VARIABLES}')
    arguments = ["study.toml", "--budget", "40", "--workers", "2", "--store", "calls.wavis"]

    # A call that hangs holds the study in mid-batch, for a kill that gives it no chance to tidy up.
    witness.hang_one_call()
    command = [sys.executable, "-m", "wavis_plugins", "run", *arguments, "--seed", "1"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as first:
        try:
            wait_for(
                lambda: (witness.has_hung() and witness.calls() >= 8) or first.poll() is not None, "a hang"
            )
            assert first.poll() is None, "the study ended before it could be killed"
        finally:
            first.kill()
    witness.assert_hung_call_is_dead()
    assert_no_scratch()
    stored, before = len(stored_calls()), witness.calls()
    assert before - 2 <= stored <= before, "more was lost than the two calls in flight"

    witness.hang_one_call()
    result = run(*arguments, "--timeout", 20, "--no-verify", "--report", "bericht ü.html")
    witness.assert_hung_call_is_dead()
    assert_no_scratch()
    calls = stored_calls()
    assert sum("timed out after 20 s" in call["message"] for call in calls) == 1
    assert witness.calls() - before == len(calls) - stored == result["calls"]["total"] - stored
    assert result["usable"] and math.isclose(result["pf"], exact_pf(), rel_tol=0.2), result
    assert not Path("sway.out").exists(), "the recorder wrote in the user's folder"
    page = Path("bericht ü.html").read_text(encoding="utf-8")
    assert TITLE in page and f"{result['beta']:.2f}" in page and "<img" in page

    before = witness.calls()
    assert run(*arguments)["pf"] == result["pf"]
    assert witness.calls() - before <= 3, "a finished study solved more than the calls that verify it"
    return f"pf {result['pf']:.4f} (exact {exact_pf():.4f}), {len(calls)} calls, {stored} from the journal"


def first_steps() -> str:
    """`init`, `check` and `run` take a read-only script that is saved in a legacy code page."""
    write("feder ü.py", f"# Träger über dem Fluß, Maße in m\n{SPRING}", "cp1252")
    Path("feder ü.py").chmod(stat.S_IREAD)
    wavis("init", "feder ü.py")
    assert "load" in wavis("check", "study.toml")
    result = run("study.toml", "--budget", 24, "--workers", 2)
    assert result["calls"]["errors"] == 0 and 0 < result["pf"] < 1, result
    assert_no_scratch()
    return f"{result['calls']['total']} calls"


def code_pages() -> str:
    """Letters that the output's code page lacks stop neither WavIS nor a model that prints them."""
    write(
        "model.py", f"print('β ± 橋')\ndef g(k, load):\n    print('β ± 橋')\n    return {LIMIT} - load / k\n"
    )
    model = 'evaluator = "python"\nfunction = "model.py:g"'
    write("study.toml", f'title = "{TITLE}"\n[model]\n{model}\n{VARIABLES}')
    for encoding in ("cp1252", "cp437"):
        said = wavis("run", "study.toml", "--budget", 24, "--target-beta", 1.5, encoding=encoding)
        assert TITLE.replace("β", "beta") in said, said
    assert "ü\\u6a4b.toml" in wavis("run", "ü橋.toml", status=2, encoding="cp1252")
    assert "--budget" in wavis("run", "--help", encoding="cp1252")
    return "cp1252 and cp437"


def other_solver() -> str:
    """The evaluator `command` runs a batch file, and a time-out kills the solver that this started."""
    witness = Witness()
    write(
        "solver.py",
        "import locale, sys\nfrom witness import witness\n"
        "k, load = map(float, open('spring.deck').read().split())\nwitness(abs(k - 400) > 5)\n"
        "encoding = locale.getencoding() if k > 400 else 'utf-8'\n"
        "sys.stdout.buffer.write(f'Größe = {load / k}'.encode(encoding))\n",
    )
    write("spring.deck", "{{k}} {{load}}\n")
    if sys.platform == "win32":
        write(program := "solve.bat", f'@"{sys.executable}" solver.py\n')
    else:
        write(program := "solve.sh", f'#!/bin/sh\n"{sys.executable}" solver.py\nexit $?\n')
    for file in program, "solver.py":
        Path(file).chmod(stat.S_IREAD | stat.S_IEXEC)
    write(
        "study.toml",
        f'[model]\nevaluator = "command"\ncommand = ["./{program}"]\ntemplate = "spring.deck"\n'
        f'files = ["solver.py", "witness.py"]\nresponses = {{ u = \'Größe = (\\S+)\' }}\n'
        f'g = "{LIMIT} - u"\n{VARIABLES}',
    )
    witness.hang_one_call()
    result = run("study.toml", "--budget", 40, "--workers", 2, "--timeout", 10, "--store", "calls.wavis")
    witness.assert_hung_call_is_dead()
    assert_no_scratch()
    lost = [call["message"] for call in stored_calls() if call["message"]]
    assert lost == ["timed out after 10 s"], lost
    assert math.isclose(result["pf"], exact_pf(), rel_tol=0.2), result
    return f"pf {result['pf']:.4f} (exact {exact_pf():.4f})"


def records() -> str:
    """OpenSees reads the user's record files, and the scaled ones that WavIS writes."""
    shutil.copytree(EXAMPLES / "record_suite", Path.cwd(), dirs_exist_ok=True)
    # So few calls show that the files are read, though their estimate is rejected.
    wavis("run", "fragility.toml", "--budget", 24, "--store", "calls.wavis", "--seed", 1, status=4)
    calls = stored_calls()
    # A record that is not found shakes nothing. The pier's static displacement under 0.2 g is 0.017 m.
    peaks = [float(call["displacement"]) for call in calls]
    assert min(peaks) > 0.005 and max(peaks) > 0.04, peaks
    assert "records/motion_" in wavis("check", "study.toml")
    assert_no_scratch()
    return f"{len(calls)} calls, peaks of {min(peaks):.3f} to {max(peaks):.3f} m"


def crash() -> str:
    """A solver that crashes is reported, and waits at no dialog."""
    write("model.py", "import faulthandler\ndef g(k, load):\n    faulthandler._read_null()\n")
    write("study.toml", f'[model]\nevaluator = "python"\nfunction = "model.py:g"\n{VARIABLES}')
    said = wavis("run", "study.toml", "--workers", 1, status=1)
    assert ("0xC0000005" if sys.platform == "win32" else "signal 11") in said, said
    assert_no_scratch()
    return "reported"


INTERRUPTED = """\
import os, signal, sys, threading, time
import wavis_plugins as wavis
from witness import witness

def press_ctrl_c():
    while not os.path.exists(os.path.join(os.environ["WITNESS"], "hung")):
        time.sleep(0.1)
    os.kill(0, signal.CTRL_C_EVENT if sys.platform == "win32" else signal.SIGINT)

def on_ctrl_c(*_):
    time.sleep(2)  # time for the workers and the janitor to die of it, if it reached them
    raise KeyboardInterrupt

signal.signal(signal.SIGINT, on_ctrl_c)
threading.Thread(target=press_ctrl_c, daemon=True).start()
try:
    wavis.run(lambda x: witness(x != 0) or 2 - x, {"x": wavis.Normal(0, 1)}, workers=2, store="calls.wavis")
except KeyboardInterrupt:
    sys.exit(130)
"""


def interruption() -> str:
    """Ctrl-C, which reaches every process of a console, leaves no solver, no scratch and no failed call."""
    witness = Witness()
    write("interrupted.py", INTERRUPTED)
    witness.hang_one_call()
    done = subprocess.run(
        [sys.executable, "interrupted.py"],
        # It has a console, or a session, of its own, so that we are not interrupted too.
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        start_new_session=True,
        capture_output=True,
        timeout=PATIENCE,
    )
    assert done.returncode == 130, done
    witness.assert_hung_call_is_dead()
    assert_no_scratch()
    calls = stored_calls()
    assert calls and not any(call["message"] for call in calls), calls
    return f"{len(calls)} calls kept"


CHECKS = {
    check.__name__: check
    for check in (study, first_steps, code_pages, other_solver, records, crash, interruption)
}


def main(names: list[str]) -> None:
    if unknown := [name for name in names if name not in CHECKS]:
        sys.exit(f"There is no check {unknown[0]}. The checks are {', '.join(CHECKS)}.")
    print(f"{platform.system()}, Python {platform.python_version()}", flush=True)
    start, failed = Path.cwd(), []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for name in names or CHECKS:
            own, scratch = Path(folder, name, AWKWARD), Path(folder, name, f".temp {AWKWARD}")
            own.mkdir(parents=True)
            scratch.mkdir()
            os.environ.update(TMPDIR=str(scratch), XDG_CACHE_HOME=str(Path(folder, ".cache")))
            os.chdir(own)
            try:
                print(f"{name}: {CHECKS[name]()}", flush=True)
            except Exception:
                traceback.print_exc()
                failed.append(name)
            finally:
                os.chdir(start)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")
    print("All passed.")


if __name__ == "__main__":
    main(sys.argv[1:])
