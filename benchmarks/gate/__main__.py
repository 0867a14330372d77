"""Run a fixed spread of studies, and exit with 1 if the method is worse than its stored figures."""

import argparse
import logging
import sys
import time
import traceback
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import wavis_plugins as wavis
from benchmarks.gate.report import report
from benchmarks.gate.rows import FAMILIES, ROWS
from benchmarks.gate.runs import Run, Trial, read_runs, write_runs
from benchmarks.gate.verdict import paired

STORED = Path(__file__).with_name("figures.csv")
LATEST = Path(__file__).parents[2] / ".cache" / "gate.csv"


def command_line() -> argparse.Namespace:
    listing = "\n".join(f"{family}: {', '.join(rows)}" for family, rows in FAMILIES.items())
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.gate",
        description=__doc__,
        epilog=listing,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("words", nargs="*", help="the families or rows to run; by default all")
    parser.add_argument("--store", action="store_true", help="renew the stored figures of these rows")
    parser.add_argument("--figures", type=Path, default=STORED, help="another file of stored figures")
    parser.add_argument("--seeds", type=int, help="run this many seeds of each row")
    parser.add_argument("--jobs", type=int, help="the runs at once; by default one for each core")
    arguments = parser.parse_args()
    if unknown := set(arguments.words) - {*FAMILIES, *ROWS}:
        parser.error(f"there is no family or row {min(unknown)!r}. These exist:\n{listing}")
    if any(number is not None and number < 1 for number in (arguments.seeds, arguments.jobs)):
        parser.error("--seeds and --jobs must be 1 or more")
    return arguments


def chosen_runs(words: list[str], seeds: int | None) -> list[tuple[str, int]]:
    """Give the row and the seed of each run that the words ask for."""
    return [
        (name, seed)
        for family, rows in FAMILIES.items()
        for name, row in rows.items()
        if not words or family in words or name in words
        for seed in range(seeds or row.seeds)
    ]


def one_run(name: str, seed: int) -> Run | None:
    """Run a row on one seed. If the study raises an error, show it and give None."""
    logging.disable(logging.WARNING)
    trial = Trial(seed)
    try:
        return Run.of(name, trial, ROWS[name].run(trial))
    except Exception:
        print(f"{name} broke on seed {seed}:\n{traceback.format_exc()}", file=sys.stderr, flush=True)
        return None


def run_all(tasks: list[tuple[str, int]], jobs: int | None) -> list[Run]:
    """Give the runs that did not break."""
    print(f"{len(tasks)} runs of {Path(wavis.__file__).parent}", flush=True)
    started = time.monotonic()
    with ProcessPoolExecutor(jobs) as pool:
        runs = [run for run in pool.map(one_run, *zip(*tasks, strict=True)) if run]
    minutes, own_minutes = (time.monotonic() - started) / 60, sum(run.seconds for run in runs) / 60
    print(f"They took {minutes:.1f} minutes, and {own_minutes:.1f} of processor time outside the models.")
    return runs


def main() -> None:
    arguments = command_line()
    tasks, stored = chosen_runs(arguments.words, arguments.seeds), read_runs(arguments.figures)
    lacking = sorted(set(tasks) - {(run.row, run.seed) for run in stored})
    if lacking and not arguments.store:
        name, seed = lacking[0]
        sys.exit(f"{arguments.figures} lacks seed {seed} of {name}. Run the unchanged method with --store.")

    runs = run_all(tasks, arguments.jobs)
    write_runs(LATEST, runs)
    is_worse = False
    if pairs := paired(stored, runs):
        text, is_worse = report(pairs, FAMILIES)
        print(text)
    if len(runs) < len(tasks):
        sys.exit(f"WORSE: {len(tasks) - len(runs)} runs broke with an error. Nothing was stored.")
    if arguments.store:
        untouched = set(ROWS) - {run.row for run in runs}
        write_runs(arguments.figures, [*runs, *(run for run in stored if run.row in untouched)])
        print(f"Stored in {arguments.figures}.")
    elif is_worse:
        sys.exit(1)


if __name__ == "__main__":
    main()
