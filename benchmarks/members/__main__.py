"""Measure the error of β, the verdicts, the calls and the rounds on ordinary structural members."""

import argparse
import logging
from concurrent.futures import ProcessPoolExecutor

from benchmarks.members import formulas, in_opensees, peers
from benchmarks.members.groups import PROBLEMS
from benchmarks.members.plan import Budget, Plan
from benchmarks.pages import machine, publish

SEEDS = 20
# The peers come first, so that the table of budgets has their new runs.
PARTS = {
    "peers": peers.peers_table,
    "budgets": formulas.budgets_table,
    "decisions": formulas.decisions_table,
    "sharp": formulas.sharp_table,
    "opensees": in_opensees.opensees_table,
}
NAMES = [*PROBLEMS, *in_opensees.OPTIONS]


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("it must be 1 or more")
    return int(text)


def budget(text: str) -> Budget:
    return None if text == "none" else count(text)


def command_line() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.members", description=__doc__, epilog=f"The names are {', '.join(NAMES)}."
    )
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--seeds", type=count, help="a trial with so many seeds, which leaves the docs alone")
    parser.add_argument("--keep", action="store_true", help="write a trial's tables into the docs too")
    parser.add_argument("--only", nargs="+", default=[], choices=NAMES, metavar="NAME", help="these problems")
    parser.add_argument("--budgets", nargs="+", default=[], type=budget, help="other budgets, as in 24 none")
    parser.add_argument("--each", action="store_true", help="add a row for each problem")
    parser.add_argument("--jobs", type=count, help="the runs at once; by default one for each core")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {min(unknown)!r}")
    return arguments


def main() -> None:
    arguments = command_line()
    is_trial = arguments.seeds or arguments.only or arguments.budgets or arguments.each
    pool = ProcessPoolExecutor(arguments.jobs, initializer=logging.disable, initargs=[logging.WARNING])
    plan = Plan(pool, arguments.seeds or SEEDS, arguments.only, arguments.budgets, arguments.each)
    try:
        for part, table in PARTS.items():
            if part in arguments.parts or not arguments.parts:
                text = table(plan)
                if part == "budgets":  # only this table has times
                    text += f"\n\n{machine()}"
                publish("benchmarks.md", f"members-{part}", text, write=arguments.keep or not is_trial)
    finally:
        pool.shutdown(cancel_futures=True)


if __name__ == "__main__":
    main()
