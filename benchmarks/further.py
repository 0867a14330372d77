"""The further problems at a budget, by the default method and by chains.

Each is rotated so that no feature lies along a variable. The method was tuned with these in view, so they
are no test on unseen problems.
"""

from benchmarks.further_problems import PROBLEMS, REFERENCES
from benchmarks.pages import markdown, publish
from benchmarks.repeats import HEADER, Accuracy, cells, command_line, overall, repeat

SEEDS, BUDGET = 10, 300


def table(names: list[str], seeds: int) -> str:
    rows, ours = [], []
    for name in names:
        own, chains = (
            Accuracy.of(repeat(name, seeds, budget=BUDGET, sampler=sampler), REFERENCES[name])
            for sampler in ("auto", "adaptive-metropolis")
        )
        rows.append([name, PROBLEMS[name][0], *cells(own), f"{own.warned:.0%}", f"{chains.rmse:.0%}"])
        ours.append(own)
        print(*rows[-1], flush=True)
    rows.append(["**all**", "", *overall(ours), "", ""])
    return markdown(["problem", "variables", *HEADER, "warned", "RMSE of the chains"], rows)


if __name__ == "__main__":
    arguments = command_line(__doc__, list(REFERENCES))
    text = table(arguments.parts, arguments.seeds or SEEDS)
    publish("benchmarks.md", "further", text, write=arguments.keep_whole)
