"""What worker processes and the journal cost, and what they gain."""

import tempfile
import time
from pathlib import Path
from typing import Any

import psutil

import wavis_plugins as wavis
from benchmarks.pages import machine, markdown, publish
from wavis_plugins.study.arguments import Arguments
from wavis_plugins.study.preparation import prepare

VARIABLES = {"x1": wavis.Normal(0, 1), "x2": wavis.Normal(0, 1)}
CHAINS = {"sampler": "adaptive-metropolis"}
ISAG = {"sampler": "isag", "sampler_options": {"n1": 300}, "estimator": "gaussian", "n": 900, "m": 1500}


def timed(pause: float = 0.0, spin: float = 0.0, **arguments: Any) -> tuple[float, int]:
    """The seconds of a whole study, the workers' start included, and its calls."""

    def g(x1: float, x2: float) -> float:
        end = time.process_time() + spin
        while time.process_time() < end:
            pass
        time.sleep(pause)
        return 3.5 - x1 + x2**2

    start = time.perf_counter()
    result = wavis.run(g, VARIABLES, rng=0, **arguments)
    return time.perf_counter() - start, result.calls.total


def overhead() -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        seconds, calls = timed(n=500, m=19_500, workers=2, store=Path(folder, "calls.wavis"), **CHAINS)
    return [
        "overhead of a call, with 2 workers and the journal, over 20,000 calls",
        f"{1000 * seconds / calls:.2f} ms",
    ]


def speed_up() -> list[str]:
    one, two = (timed(spin=0.05, n=300, m=500, workers=workers, **CHAINS)[0] for workers in (1, 2))
    return [
        "2 workers against 1, with a model that computes for 50 ms, at 300 + 500",
        f"{one / two:.2f} times faster",
    ]


def efficiency(label: str, **arguments: Any) -> list[str]:
    seconds, calls = timed(workers=16, **arguments)
    return [f"16 workers, {label}", f"{calls * arguments['pause'] / 16 / seconds:.0%} of ideal"]


def memory() -> list[str]:
    host, sizes = psutil.Process(), []
    done = 0

    def watch(count: int) -> None:
        nonlocal done
        done += count
        if done % 100 == 0:
            workers = [child.memory_info().rss for child in host.children()]
            sizes.append((host.memory_info().rss / 1e6, max(workers) / 1e6))

    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "calls.wavis")
        prepare(Arguments("truss-23", n=500, m=99_500, workers=2, store=store, rng=0, **CHAINS)).run(watch)
    early, late = (
        [max(column) for column in zip(*part, strict=True)] for part in (sizes[100:500], sizes[500:])
    )
    figures = f"host {early[0]:.0f} and {late[0]:.0f} MB, a worker {early[1]:.0f} and {late[1]:.0f} MB"
    return ["peak memory in the first and the second half of 100,000 calls of `truss-23`", figures]


def main() -> None:
    timed(budget=40)  # so that everything is imported
    rows = [
        overhead(),
        speed_up(),
        efficiency("`isag`, 2,400 calls that sleep for 0.5 s", pause=0.5, **ISAG),
        efficiency(
            "`auto`, `batch_size=16`, 300 calls that sleep for 2 s", pause=2, batch_size=16, budget=300
        ),
        memory(),
    ]
    publish("benchmarks.md", "workers", f"{markdown(['measure', 'result'], rows)}\n\n{machine()}")


if __name__ == "__main__":
    main()
