"""One study over many seeds, and how accurate it was."""

import argparse
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np

import wavis_plugins as wavis
from benchmarks import further_problems
from benchmarks.hard.rows import EVERY_PROBLEM
from wavis_plugins.builtin.evaluators.problems import problem_factories

T = TypeVar("T")

STRUCTURES = {"five-storey-frame": 1.51e-3, "truss-23": 1.519e-3, "portal-frame": 4.865e-3}
REFERENCES = {name: factory().reference for name, factory in problem_factories().items()} | STRUCTURES
HEADER = ["RMSE", "bias", "stated c.o.v.", "covers"]


def command_line(description: str | None, parts: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--seeds", type=int, help="a trial with so many seeds, which leaves the docs alone")
    parser.add_argument("--keep", action="store_true", help="write a trial's tables into the docs too")
    arguments = parser.parse_args()
    arguments.keep |= not arguments.seeds
    for part in set(arguments.parts) - set(parts):
        parser.error(f"unknown part {part!r}")
    arguments.parts = arguments.parts or list(parts)
    # A table with a row for each part is written only when it has them all.
    arguments.keep_whole = arguments.keep and set(arguments.parts) == set(parts)
    return arguments


@cache
def _pool() -> ProcessPoolExecutor:
    return ProcessPoolExecutor()


def over_seeds(function: Callable[[int], T], seeds: int) -> list[T]:
    """The seeds are 0, 1, 2 and so on."""
    return list(_pool().map(function, range(seeds), chunksize=max(seeds // 20, 1)))


def in_parallel(function: Callable[..., T], tasks: Sequence[tuple[Any, ...]]) -> list[T]:
    return list(_pool().map(function, *zip(*tasks, strict=True)))


def run_named(name: str, arguments: dict[str, Any], seed: int) -> wavis.Result:
    """A built-in problem, a further one or a hard one."""
    if hard := EVERY_PROBLEM.get(name):
        return wavis.run(hard.g, hard.variables, vectorized=True, on_error="collapse", rng=seed, **arguments)
    return wavis.run(name, plugins=[further_problems.__name__], rng=seed, **arguments)


def repeat(name: str, seeds: int, **arguments: Any) -> list[wavis.Result]:
    return over_seeds(partial(run_named, name, arguments), seeds)


@dataclass(frozen=True)
class Accuracy:
    """Relative to the reference. A run that found no failure counts as an estimate of 0."""

    mean: float
    rmse: float
    bias: float
    spread: float
    coverage: float
    stated_cov: float
    warned: float
    calls: float

    @classmethod
    def of(cls, results: Sequence[wavis.Result], reference: float) -> "Accuracy":
        pf = np.nan_to_num([result.pf for result in results])
        covered = [r.interval is not None and r.interval[0] <= reference <= r.interval[1] for r in results]
        return cls(
            mean=pf.mean(),
            rmse=np.sqrt(np.mean((pf / reference - 1) ** 2)),
            bias=pf.mean() / reference - 1,
            spread=pf.std(ddof=1) / pf.mean(),
            coverage=float(np.mean(covered)),
            stated_cov=float(np.median([np.inf if r.cov is None else r.cov for r in results])),
            warned=float(np.mean([bool(result.warnings) for result in results])),
            calls=float(np.mean([result.calls.total for result in results])),
        )


def cells(a: Accuracy) -> list[str]:
    return [f"{a.rmse:.2%}", f"{a.bias:+.2%}", f"{a.stated_cov:.2%}", f"{a.coverage:.0%}"]


def overall(accuracies: list[Accuracy]) -> list[str]:
    """Medians over the problems, and the coverage over all the runs."""
    rmse, bias, stated = np.median([(a.rmse, a.bias, a.stated_cov) for a in accuracies], axis=0)
    return [
        f"**{rmse:.2%}**",
        f"{bias:+.2%}",
        f"{stated:.2%}",
        f"**{np.mean([a.coverage for a in accuracies]):.1%}**",
    ]
