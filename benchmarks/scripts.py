"""What a fresh OpenSees costs a call of a script, and what watching its steps does."""

import functools
import itertools
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path
from typing import Any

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
STEPS = 20_000
# As quick a step as there is, so that the cost of watching it shows most.
BAR = """set fy 2e8
model basic -ndm 1 -ndf 1; node 1 0; node 2 1; fix 1 1
uniaxialMaterial Elastic 1 $fy; element truss 1 1 2 0.01 1; pattern Plain 1 Linear {load 2 1.0}
system BandGeneral; numberer Plain; constraints Plain; algorithm Linear
integrator DisplacementControl 2 1 1e-8; analysis Static
"""
WAYS = {
    "one `analyze`": f"analyze {STEPS}",
    "a loop": f"for {{set i 0}} {{$i < {STEPS}}} {{incr i}} {{analyze 1}}",
}


def seconds_a_call(script: Path, formulas: list[str], repeats: int, **options: Any) -> list[float]:
    """The median for each formula, from the host's side. They take turns, so that a drift hits all alike."""
    variables = {"fy": wavis.Normal(1, 1)}
    studies = [
        prepare(Arguments("opensees", variables, evaluator_options={"script": script, "g": g, **options}))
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


def many_tcl_steps() -> list[tuple[str, float, float]]:
    program = shutil.which("OpenSees") or shutil.which("OpenSees", path=Path(sys.prefix, "opensees", "bin"))
    interpreters = {"PyPI's interpreter": PYPI_INTERPRETER} | ({"`OpenSees`": [program]} if program else {})
    pairs = []
    with tempfile.TemporaryDirectory() as folder:
        for (name, interpreter), (way, steps) in itertools.product(interpreters.items(), WAYS.items()):
            (script := Path(folder, "bar.tcl")).write_text(BAR + steps)
            run = functools.partial(subprocess.run, [*interpreter, script], capture_output=True, check=True)
            alone = statistics.median(timeit.repeat(run, number=1, repeat=20))
            [watched] = seconds_a_call(script, ["peak(nodeReaction(1, 1))"], 20, interpreter=interpreter)
            pairs.append(
                (f"a `peak` over {STEPS:,} steps of one bar in {way}, against {name} alone", alone, watched)
            )
    return pairs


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
        *many_tcl_steps(),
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
