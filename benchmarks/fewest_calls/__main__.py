"""WavIS, OpenTURNS and, on Python 3.12, Pystra on the same problems. Needs the extra `benchmarks`.

WavIS has its default settings, and runs the three structures in OpenSees. With no options its target is a
c.o.v. of 5%. A table's last row has the medians over the problems, and the coverage over all runs. The
stated c.o.v. is a median, so an RMSE far above it comes from a few runs that are far off.

The references of rp8, rp14, rp25, rp38, rp57, rp89, four-branch and the structures come from print or from
sampling, and are good to about 0.15% (the frame's to 0.5%). Coverage makes no allowance for that.

OpenTURNS has 20 seeds, and about 1,000 calls in the table. It runs FORM with importance sampling, NAIS,
cross-entropy and subset simulation, and the best for each problem is chosen afterwards. Its levels are
sized from the known answer, and its runs with no answer are left out. It gets each problem in standard
normal space, and the structures as closed forms. Its figures are kept in openturns.json: delete that file
to run it again. The whole command can take an hour on two cores.
"""

import importlib.util
import math
from functools import partial

import numpy as np

from benchmarks.fewest_calls import plot
from benchmarks.fewest_calls.peers import Peer, best_of_openturns
from benchmarks.fewest_calls.problem import StandardProblem
from benchmarks.pages import DOCS, markdown, publish
from benchmarks.repeats import HEADER, REFERENCES, Accuracy, cells, command_line, over_seeds, overall, repeat

SEEDS, BUDGET = 40, 300
PEER_BUDGETS = (300, 1000)
PICTURE = "error-against-calls.png"
# Pystra takes up to minutes a run, so it gets the problems with the fewest variables.
PYSTRA_VARIABLES, PYSTRA_SEEDS, PYSTRA_CALLS = 3, 2, 100


def main() -> None:
    arguments = command_line(__doc__, list(REFERENCES))
    names, seeds = arguments.parts, arguments.seeds
    show = partial(publish, "benchmarks.md", write=arguments.keep_whole)

    ours, peers = [], {calls: [] for calls in PEER_BUDGETS}
    rows = []
    for name in names:
        ours.append(Accuracy.of(repeat(name, seeds or SEEDS, budget=BUDGET), REFERENCES[name]))
        for calls, found in peers.items():
            found.append(best_of_openturns(name, calls))
        peer = peers[PEER_BUDGETS[-1]][-1]
        rows.append(
            [
                name,
                *cells(ours[-1]),
                peer.method,
                f"{peer.rmse:.1%}",
                f"{peer.coverage:.0%}",
                f"{peer.calls:.0f}",
            ]
        )
        print(*rows[-1], flush=True)
    last = peers[PEER_BUDGETS[-1]]
    rows.append(
        [
            "**all**",
            *overall(ours),
            "",
            f"**{np.median([p.rmse for p in last]):.1%}**",
            f"**{np.mean([p.coverage for p in last]):.1%}**",
            "",
        ]
    )
    show("budget-300", markdown(["problem", *HEADER, "best of OpenTURNS", "RMSE", "covers", "calls"], rows))

    unasked = [Accuracy.of(repeat(name, seeds or SEEDS), REFERENCES[name]) for name in names]
    median_calls = float(np.median([a.calls for a in unasked]))
    rows = [[name, *cells(a), f"{a.calls:.0f}"] for name, a in zip(names, unasked, strict=True)]
    show(
        "no-options",
        markdown(
            ["problem", *HEADER, "mean calls"],
            [*rows, ["**all**", *overall(unasked), f"**{median_calls:.0f}**"]],
        ),
    )

    methods: dict[str, plot.Series] = {
        "WavIS (no options; budget 300)": [
            (median_calls, [a.rmse for a in unasked]),
            (BUDGET, [a.rmse for a in ours]),
        ],
        "OpenTURNS, best method for each problem": [
            (float(np.nanmedian([p.calls for p in found])), [min(p.rmse, 1) for p in found])
            for found in peers.values()
        ],
    }
    if arguments.keep_whole:
        plot.draw(methods, DOCS / PICTURE)
        show("plot", f"![Error against solver calls]({PICTURE})")
    if importlib.util.find_spec("pystra"):
        show("pystra", pystra_table(names))


def pystra_table(names: list[str]) -> str:
    from benchmarks.fewest_calls import pystra_runs

    rows = []
    for name in (name for name in names if StandardProblem(name, 0).dim <= PYSTRA_VARIABLES):
        peer = Peer.of(
            "", over_seeds(partial(pystra_runs.run, name, PYSTRA_CALLS), PYSTRA_SEEDS), REFERENCES[name]
        )
        theirs = [f"{peer.rmse:.1%}", f"{peer.calls:.0f}"] if peer.rmse < math.inf else ["no answer", ""]
        rows.append([name, *theirs])
        print(*rows[-1], flush=True)
    return markdown(["problem", "Pystra's RMSE", "mean calls"], rows)


if __name__ == "__main__":
    main()
