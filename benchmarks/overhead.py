"""The time and memory that a study takes beyond its solver calls and its imports."""

import multiprocessing
import resource
import time
from typing import Any

import wavis_plugins as wavis
from benchmarks.pages import machine, markdown, publish

CASES = [(2, 500, 500), (21, 500, 500), *((dim, 500, m) for dim in (2, 21) for m in (10**4, 10**5, 10**6))]
AUTO_CASES = [*((dim, 300) for dim in (2, 10, 20, 100, 1000)), *((dim, 3000) for dim in (2, 10, 100))]


def measure(dim: int, arguments: dict[str, Any]) -> tuple[float, float]:
    """Seconds, and the growth of the peak resident size in MB."""
    in_model = 0.0

    def g(**x: Any) -> Any:
        nonlocal in_model
        start = time.perf_counter()
        first, *others = x.values()
        value = 3.2 - (first + sum(others)) / dim**0.5 - 0.05 * first**2
        in_model += time.perf_counter() - start
        return value

    # A tiny study first, so that everything is imported.
    wavis.run(lambda x: 2 - x, {"x": wavis.Normal(0, 1)}, sampler=arguments.get("sampler"), budget=60, rng=0)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    start = time.perf_counter()
    wavis.run(g, {f"x{i}": wavis.Normal(0, 1) for i in range(dim)}, rng=0, **arguments)
    seconds = time.perf_counter() - start - in_model
    return seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024


def in_new_process(dim: int, **arguments: Any) -> tuple[float, float]:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(measure, (dim, arguments))


def main() -> None:
    rows = []
    for dim, n, m in CASES:
        seconds, megabytes = in_new_process(dim, sampler="adaptive-metropolis", n=n, m=m)
        rows.append([dim, f"{n} + {m:,}", f"{seconds:.2f}", f"{megabytes:.0f}"])
    publish(
        "benchmarks.md",
        "overhead",
        f"{markdown(['variables', 'N + M', 'seconds', 'MB'], rows)}\n\n{machine()}",
    )
    rows = []
    for dim, budget in AUTO_CASES:
        seconds, megabytes = in_new_process(dim, budget=budget)
        rows.append([dim, budget, f"{seconds:.1f}", f"{megabytes:.0f}"])
    publish("benchmarks.md", "overhead-auto", markdown(["variables", "budget", "seconds", "MB"], rows))


if __name__ == "__main__":
    main()
