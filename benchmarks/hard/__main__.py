"""The default method on the hard problems, beside OpenTURNS. The runs are kept in benchmarks/hard/results.

The rows are named for their g:

- switch: a plane, and one variable that does nothing until its tail takes most of the capacity. In
  switch-faint the plane holds only 5% of pf.
- rastrigin, islands: many small failure domains.
- quake: the peak drift of a yielding shear building of so many storeys, in a time history of 1,000 steps.
- collapse: the same with softening storeys, and no value past a collapse.
- weakest: the least margin of so many sections of a beam whose capacity is a random field.
- years: a decaying resistance against each year's largest load.
- linear, bent, loads: a plane; one with uneven slopes, bent along five variables; a sum of skewed loads.
- noise: the peak drift of a yielding storey under random ground motion, with a variable for each pulse.
- two-sided: two opposite, curved modes.

A row that ends in `components` gives each year as a component. `opensees` solves the building in OpenSees,
where the other rows have a NumPy integrator that agrees with it. `cheap` has a low-fidelity model with four
times the time step. `subset` is WavIS's subset simulation alone, for comparison. The switches and the
islands have no options, and the other rows a budget. An RMSE from 20 seeds is rough where a few runs are
far off, so run the switches and the collapses with `--only wavis --seeds 40 --keep`.

The references of the buildings, the beams and `noise` are sampled to about 1%, by `python -m
benchmarks.hard.references NAME`, with `--draws 6000000` for `noise`.

OpenTURNS runs as in benchmarks.fewest_calls, with as many calls as the problem's largest budget and at
least 1,000. It gets one g and no low-fidelity model. Above 100 variables it runs only FORM with importance
sampling, and subset simulation. Its levels are sized from the answer, which WavIS has to forecast.
"""

import argparse
import importlib.util
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatch
from functools import partial

from benchmarks.hard.rows import ROWS, Row
from benchmarks.hard.runs import Run, by_openturns, by_wavis, keep, kept, peer_methods
from benchmarks.hard.table import own_cells, peer_cells, table
from benchmarks.pages import machine, publish

SEEDS = 20


def command_line() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(ROWS)}, or patterns; by default all")
    parser.add_argument("--seeds", type=int, help=f"a trial with so many seeds instead of {SEEDS}")
    parser.add_argument("--first-seed", type=int, default=0, help="start a trial at this seed")
    parser.add_argument("--keep", action="store_true", help="keep and publish a trial's runs too")
    parser.add_argument("--jobs", type=int, default=1, help="runs at once")
    parser.add_argument(
        "--only",
        choices=["wavis", "openturns", "tables"],
        help="by default WavIS runs, and outside a trial OpenTURNS does where it has no runs yet",
    )
    arguments = parser.parse_args()
    if arguments.first_seed and (arguments.keep or not arguments.seeds):
        parser.error("--first-seed is for a trial with --seeds, whose runs are not kept")
    for pattern in arguments.rows:
        if not any(fnmatch(name, pattern) for name in ROWS):
            parser.error(f"unknown row {pattern!r}")
    return arguments


def main() -> None:
    arguments = command_line()
    rows = [row for name, row in ROWS.items() if any(fnmatch(name, p) for p in arguments.rows or ["*"])]
    is_kept, only = arguments.keep or not arguments.seeds, arguments.only
    has_peer = importlib.util.find_spec("openturns") is not None

    def over_seeds(run: Callable[[int], Run]) -> list[Run]:
        """In new processes, so that the peak of memory is this row's."""
        first = arguments.first_seed
        with ProcessPoolExecutor(arguments.jobs) as pool:
            return list(pool.map(run, range(first, first + (arguments.seeds or SEEDS))))

    fresh: dict[str, dict[str, list[Run]]] = {}

    def runs_of(name: str) -> dict[str, list[Run]]:
        return fresh.get(name) or kept(name)

    def note(name: str, runs: dict[str, list[Run]]) -> None:
        fresh[name] = runs
        if is_kept:
            keep(name, runs)

    def tabled(rows: list[Row]) -> str:
        return table(
            [
                (row, runs_of(f"wavis/{row.name}").get("wavis", []), runs_of(f"openturns/{row.problem}"))
                for row in rows
            ]
        )

    for row in rows:
        own, peer = f"wavis/{row.name}", f"openturns/{row.problem}"
        if only in (None, "wavis"):
            note(own, {"wavis": over_seeds(partial(by_wavis, row))})
            print(*own_cells(row, fresh[own]["wavis"]), flush=True)
        is_lacking = only is None and is_kept and has_peer and not kept(peer)
        if peer not in fresh and (only == "openturns" or is_lacking):
            note(peer, {each: over_seeds(partial(by_openturns, row, each)) for each in peer_methods(row)})
            print(row.problem, *peer_cells(row, fresh[peer]), flush=True)
    if not is_kept:
        print(f"\n{tabled(rows)}")
        return
    measured = [row for row in ROWS.values() if runs_of(f"wavis/{row.name}")]
    publish("benchmarks.md", "hard", tabled([row for row in measured if not row.is_unseen]))
    unseen = tabled([row for row in measured if row.is_unseen])
    publish("benchmarks.md", "hard-unseen", f"{unseen}\n\n{machine()}")


if __name__ == "__main__":
    main()
