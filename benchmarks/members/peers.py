"""OpenTURNS' FORM and Pystra's active learning. No change to WavIS moves their runs, so they are stored."""

import csv
import importlib.util
from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

from benchmarks.fewest_calls.problem import Counted
from benchmarks.gate.runs import Estimate
from benchmarks.members import figures
from benchmarks.members.groups import MEMBER_GROUPS, PROBLEMS
from benchmarks.members.plan import Plan
from benchmarks.members.runs import Run
from benchmarks.pages import markdown

STORED = Path(__file__).with_name("peers.csv")
# No peer comes near this, unless its search has gone astray.
MOST_CALLS = 1000
# Pystra adds one call a step, and is stopped after so many if its own rule has not ended it.
PYSTRA_STEPS = 60


def _form(problem: Counted, seed: int) -> float:
    from benchmarks.fewest_calls import openturns_runs

    return openturns_runs.thrifty_form(problem)


def _active_learning(problem: Counted, seed: int) -> float:
    from benchmarks.fewest_calls import pystra_runs

    return pystra_runs.solve(problem, PYSTRA_STEPS, seed).pf


class Peer(NamedTuple):
    """A method of another library."""

    title: str
    solve: Callable[[Counted, int], float]
    """It gives pf for a problem and a seed, or NaN if it has no answer."""
    seeds: int


# FORM draws nothing, so one seed says all. Pystra is slow.
PEERS = {
    "openturns": Peer("OpenTURNS' FORM", _form, seeds=1),
    "pystra": Peer("Pystra's active learning", _active_learning, seeds=2),
}


def _stored_lines() -> list[dict[str, str]]:
    with STORED.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def stored_runs(names: Collection[str]) -> dict[str, list[Run]]:
    """Give each peer's stored runs of these members, under the peer's title."""
    runs = {peer.title: [] for peer in PEERS.values()}
    for line in _stored_lines():
        name, pf = line["member"], float(line["pf"])
        if name in names:
            estimate = Estimate(pf, None, PROBLEMS[name].pf)
            run = Run(name, estimate, pf > 0, int(line["calls"]), int(line["rounds"]))
            runs[PEERS[line["library"]].title].append(run)
    return runs


def _run_peer(library: str, name: str, seed: int) -> list[object]:
    """Give the line of the file for one run."""
    member = PROBLEMS[name]
    problem = Counted(name, member.standard_g, len(member.variables), MOST_CALLS)
    pf = PEERS[library].solve(problem, seed)
    return [library, name, seed, f"{pf:.5g}", problem.calls, problem.rounds]


def _add_missing_runs(plan: Plan, names: Collection[str]) -> None:
    """Make the runs that the file lacks, and store each as it ends."""
    stored = {(line["library"], line["member"], int(line["seed"])) for line in _stored_lines()}
    for library, peer in PEERS.items():
        wanted = [(library, name, seed) for seed in range(min(peer.seeds, plan.seeds)) for name in names]
        missing = [task for task in wanted if task not in stored]
        if missing and not importlib.util.find_spec(library):
            print(f"{len(missing)} runs of {library} are missing. Install '.[benchmarks]' on Python 3.12.")
            continue
        for future in [plan.pool.submit(_run_peer, *task) for task in missing]:
            line = future.result()
            with STORED.open("a", newline="", encoding="utf-8") as file:
                csv.writer(file, lineterminator="\n").writerow(line)


def peers_table(plan: Plan) -> str:
    """Run the peers where they have no stored run, and give their figures for each member."""
    names = [name for members in MEMBER_GROUPS.values() for name in plan.chosen(members)]
    _add_missing_runs(plan, names)
    rows = []
    for name in names:
        member = PROBLEMS[name]
        cells = [figure for runs in stored_runs([name]).values() for figure in figures.means(runs)]
        rows.append([name, len(member.variables), f"{member.beta:.3f}", *cells])
    header = [title for peer in PEERS.values() for title in (f"{peer.title}: error of β", "calls", "rounds")]
    return markdown(["member", "variables", "β", *header], rows)
