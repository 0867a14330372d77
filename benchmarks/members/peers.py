"""OpenTURNS' FORM and Pystra's active learning. No change to WavIS moves their runs, so they are stored."""

import csv
import importlib.util
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from benchmarks.fewest_calls.problem import Counted
from benchmarks.gate.runs import Estimate
from benchmarks.members import figures
from benchmarks.members.groups import MEMBER_GROUPS, PROBLEMS, within_reach
from benchmarks.members.plan import Plan
from benchmarks.members.runs import Run
from benchmarks.pages import markdown

STORED = Path(__file__).with_name("peers.csv")
# No peer comes near this, unless its search has gone astray.
MOST_CALLS = 1000


class Peer(NamedTuple):
    """A method of another library."""

    library: str
    seeds: int
    budget: int | None = None


# FORM draws nothing, so one seed says all. Pystra takes several seconds a run.
PEERS = {
    "OpenTURNS' FORM": Peer("openturns", seeds=1),
    "Pystra at 24 calls": Peer("pystra", seeds=5, budget=24),
    "Pystra until stable": Peer("pystra", seeds=3),
}


def _stored_lines() -> list[dict[str, str]]:
    with STORED.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def stored_runs(names: Collection[str]) -> dict[str, list[Run]]:
    """Give each peer's stored runs of these members, under the peer's title."""
    runs = {title: [] for title in PEERS}
    for line in _stored_lines():
        name, pf = line["member"], float(line["pf"])
        if name in names:
            estimate = Estimate(pf, None, PROBLEMS[name].pf)
            run = Run(name, estimate, pf > 0, int(line["calls"]), int(line["rounds"]))
            runs[line["peer"]].append(run)
    return runs


def _run_peer(title: str, name: str, seed: int) -> list[object]:
    """Give the line of the file for one run."""
    peer, member = PEERS[title], PROBLEMS[name]
    problem = Counted(name, member.standard_g, len(member.variables), MOST_CALLS)
    if peer.library == "openturns":
        from benchmarks.fewest_calls.openturns_runs import thrifty_form

        pf = thrifty_form(problem)
    else:
        from benchmarks.fewest_calls.pystra_runs import thrifty_learning

        pf = thrifty_learning(problem, seed, peer.budget)
    return [title, name, seed, f"{pf:.5g}", problem.calls, problem.rounds]


def _add_missing_runs(plan: Plan, names: Collection[str]) -> None:
    """Make the runs that the file lacks, and store each as it ends."""
    stored = {(line["peer"], line["member"], int(line["seed"])) for line in _stored_lines()}
    for title, peer in PEERS.items():
        seeds = range(min(peer.seeds, plan.seeds))
        wanted = [(title, name, seed) for seed in seeds for name in within_reach(names, peer.budget)]
        missing = [task for task in wanted if task not in stored]
        if missing and not importlib.util.find_spec(peer.library):
            print(f"{title} lacks {len(missing)} runs. Install '.[benchmarks]' on Python 3.12 to make them.")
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
    header = [heading for title in PEERS for heading in (f"{title}: error of β", "calls", "rounds")]
    return markdown(["member", "variables", "β", *header], rows)
