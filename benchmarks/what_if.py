"""How right an answer is that rests on a metamodel alone, with the variables' scatter changed."""

from typing import Any

import numpy as np

import wavis_plugins as wavis
from benchmarks import further_problems
from benchmarks.pages import markdown, publish
from benchmarks.repeats import command_line, in_parallel
from wavis_plugins.study.plugins import registry_with

SEEDS = 3
FAMILIES = {
    "smooth": [
        "quadratic",
        "exponential",
        "three-span-beam",
        "rp8",
        "rp14",
        "rp38",
        "hyperbola",
        "skewed-sum",
    ],
    "sharp": [
        "four-branch",
        "brittle",
        "rp25",
        "rp57",
        "wavy",
        "curved-jump",
        "pass-fail",
        "snap-through",
        "hidden-mode",
    ],
}
FIRST_STUDIES: dict[str, dict[str, Any]] = {"no options": {}, "`budget=40`": {"budget": 40}}
# Every standard deviation is multiplied by each of these in turn.
FACTORS = 0.9, 1.15
PLUGINS = [further_problems.__name__]


def changed(name: str, factor: float) -> dict[str, Any]:
    variables = registry_with(PLUGINS).create("evaluator", name, {}).variables
    return {key: each.with_moments(each.mean, factor * each.std) for key, each in variables.items()}


def runs_of(name: str, seeds: int) -> list[tuple[str, bool, float, bool]]:
    """Give for each answer its first study, whether it is usable, its error, and whether it covers."""
    variables = [changed(name, factor) for factor in FACTORS]
    references = [
        wavis.run(name, each, plugins=PLUGINS, sampler="subset", n=20_000, m=200_000, rng=0, store=False)
        for each in variables
    ]
    runs = []
    for label, arguments in FIRST_STUDIES.items():
        for seed in range(seeds):
            metamodel = wavis.run(name, plugins=PLUGINS, rng=seed, store=False, **arguments).metamodel
            for each, reference in zip(variables, references, strict=True):
                found = wavis.run(metamodel, each, rng=seed)
                low, high = found.interval or (np.nan, np.nan)
                # The reference has an error of its own, which is added to the interval's in quadrature.
                slack = 2 * (reference.cov or 0) * reference.pf
                down, up = np.hypot([found.pf - low, high - found.pf], slack)
                covers = found.pf - down <= reference.pf <= found.pf + up
                runs.append((label, found.usable, abs(found.pf / reference.pf - 1), covers))
    return runs


def rows_of(family: str, seeds: int) -> list[list[str]]:
    by_problem = in_parallel(runs_of, [(name, seeds) for name in FAMILIES[family]])
    rows = []
    for label in FIRST_STUDIES:
        is_usable, errors, covers = np.transpose(
            [run[1:] for own in by_problem for run in own if run[0] == label]
        )
        errors, covers = errors[is_usable > 0], covers[is_usable > 0]
        figures = [
            f"{is_usable.mean():.0%}",
            f"{np.median(errors):.1%}",
            f"{errors.max():.0%}",
            f"{covers.mean():.0%}",
        ]
        rows.append([family, label, *figures])
    return rows


if __name__ == "__main__":
    options = command_line(__doc__, list(FAMILIES))
    header = ["problems", "first study", "usable", "median error", "largest error", "covers"]
    text = markdown(
        header, [row for family in options.parts for row in rows_of(family, options.seeds or SEEDS)]
    )
    publish("metamodel.md", "what-if", text, write=options.keep_whole)
