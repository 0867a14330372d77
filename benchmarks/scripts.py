"""What a fresh OpenSees costs a call of a script, and what watching its steps does."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import wavis_plugins as wavis
from benchmarks.pages import machine, markdown, publish
from wavis_plugins.opensees.tcl.language import PYPI_INTERPRETER
from wavis_plugins.study.arguments import Arguments
from wavis_plugins.study.preparation import prepare

EXAMPLES = Path(__file__).parent.parent / "examples"
DRIFT = "peak(max(abs(nodeDisp([11, 21, 31], 1) - nodeDisp([1, 11, 21], 1))))"
BY_ITSELF = """
import statistics, sys, time, wavis_plugins, openseespy.opensees
code, times = compile(open(sys.argv[1]).read(), "script", "exec"), []
for _ in range(200):
    start = time.perf_counter()
    exec(code, {})
    times.append(time.perf_counter() - start)
print(statistics.median(times))
"""


def seconds_a_call(script: Path, formulas: list[str], repeats: int) -> list[float]:
    """The median for each formula, from the host's side. They take turns, so that a drift hits all alike."""
    variables = {"fy": wavis.Normal(1, 1)}
    studies = [
        prepare(Arguments("opensees", variables, evaluator_options={"script": script, "g": g}))
        for g in formulas
    ]
    runners = [study.runner() for study in studies]
    x = np.array([[355e6 if script.parent.name == "pushover" else 450e3]])
    times: list[list[float]] = [[] for _ in formulas]
    for _ in range(repeats + 1):
        for runner, own in zip(runners, times, strict=True):
            start = time.perf_counter()
            [(_, outcome)] = runner.solve(x)
            own.append(time.perf_counter() - start)
            if outcome.values is None:
                raise SystemExit(outcome.message)
    for runner in runners:
        runner.close()
    return [statistics.median(own[1:]) for own in times]


def by_itself(*command: str | Path) -> tuple[str, float]:
    """What it prints, and its seconds."""
    with tempfile.TemporaryDirectory() as folder:
        for file in (EXAMPLES / "tcl").glob("*.tcl"):
            Path(folder, file.name).write_bytes(file.read_bytes())
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, *command], cwd=folder, capture_output=True, text=True, check=True
        )
        return done.stdout, time.perf_counter() - start


def main() -> None:
    pushover = EXAMPLES / "pushover" / "frame.py"
    alone = float(by_itself("-c", BY_ITSELF, pushover)[0].split()[-1])
    [fresh] = seconds_a_call(pushover, ["drift"], 200)
    plain, watched = seconds_a_call(EXAMPLES / "earthquake" / "frame.py", ["fy", DRIFT], 40)
    tcl_alone = statistics.median(by_itself(*PYPI_INTERPRETER[1:], "frame.tcl")[1] for _ in range(20))
    [tcl] = seconds_a_call(EXAMPLES / "tcl" / "frame.tcl", ["peak(sum(nodeReaction([1, 2], 1)))"], 20)
    pairs = [
        ("a call of `examples/pushover`, against the script in a warm loop", alone, fresh),
        ("`examples/earthquake` with the `peak` of its drifts, against nothing watched", plain, watched),
        ("a call of `examples/tcl` with a `peak`, against the interpreter alone", tcl_alone, tcl),
    ]
    rows = [
        [label, f"{1000 * a:.0f}", f"{1000 * b:.0f}", f"{1000 * (b - a):+.0f} ms, {b / a - 1:+.0%}"]
        for label, a, b in pairs
    ]
    publish(
        "benchmarks.md",
        "scripts",
        f"{markdown(['measure', 'without, ms', 'with, ms', 'added'], rows)}\n\n{machine()}",
    )


if __name__ == "__main__":
    main()
