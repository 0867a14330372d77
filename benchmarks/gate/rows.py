"""The rows of the gate, by family. Each is a study with its settings and its number of seeds.

The unseen hard problems are left out, and so are those of `published.py` but for one that a change of the
method already rests on. The gate judges every change, so no problem in it can count as unseen.
"""

from collections.abc import Callable
from typing import Any

from benchmarks.gate import studies
from benchmarks.gate.runs import Outcome, Trial
from benchmarks.gate.studies import built_in, further, hard

SEEDS = 8
# A study that stops as soon as it can shows a weaker method most. The budget bounds its time.
AT_TARGET = {"target_cov": 0.05, "budget": 400}


class Row:
    """A study of `studies.py` with its arguments."""

    def __init__(
        self, study: Callable[..., Outcome], *arguments: Any, seeds: int = SEEDS, **options: Any
    ) -> None:
        self.seeds = seeds
        self._study, self._arguments, self._options = study, arguments, options

    def on_a_budget(self, budget: int) -> "Row":
        """Give the same study with so many calls, and no target."""
        options = self._options | {"budget": budget, "target_cov": None}
        return Row(self._study, *self._arguments, seeds=self.seeds, **options)

    def run(self, trial: Trial) -> Outcome:
        return self._study(trial, *self._arguments, **self._options)


def _at_target(study: Callable[..., Outcome], *names: str, seeds: int = SEEDS) -> dict[str, Row]:
    return {name: Row(study, name, seeds=seeds, **AT_TARGET) for name in names}


FAMILIES: dict[str, dict[str, Row]] = {
    "smooth": {
        **_at_target(built_in, "noisy", "two-storey", "rp8", "rp14", "rp38"),
        **_at_target(further, "sphere", "wavy", "resonance", "very-rare", "common"),
        "rp14-at-50": Row(built_in, "rp14", budget=50),
        "ellipse-at-50": Row(further, "ellipse", budget=50),
        "wave-at-50": Row(studies.wave, budget=50),
    },
    "systems": {
        **_at_target(built_in, "series", "three-span-beam", "four-branch", "rp57", "rp111"),
        **_at_target(further, "storeys", "both-must-fail", "two-of-three", "hidden-mode", "two-sided"),
    },
    "sharp": {
        **_at_target(built_in, "brittle", "rp25"),
        **_at_target(further, "pass-fail", "pass-fail-8", "curved-jump", "staircase", "snap-through"),
        **_at_target(further, "band", "ridge-15"),
    },
    "hidden": {
        **_at_target(hard, "switch", "switch-faint"),
        **_at_target(further, "island"),
        "rastrigin": Row(hard, "rastrigin", budget=400),
        "pocket-with-slope": Row(studies.pocket, 3, False),
        "pocket-without-sign": Row(studies.pocket, 2, True),
        "pocket-of-a-record": Row(studies.rate_with_a_pocket, budget=220),
    },
    "rough": {
        **_at_target(further, "solver-noise", "no-convergence"),
        "quake-2": Row(hard, "quake-2", budget=200),
        "quake-4": Row(hard, "quake-4", budget=200),
        "collapse-2": Row(hard, "collapse-2", budget=250, on_error="collapse"),
        "lost-calls": Row(studies.lost_calls, 0.04),
        "bounds": Row(studies.bounds, budget=200),
    },
    "many": {
        **_at_target(built_in, "rp54"),
        **_at_target(further, "steep-40", seeds=6),
        **_at_target(hard, "twenty-six-years", seeds=6),
        "weakest-30": Row(hard, "weakest-30", budget=250),
        "bent-in-10-of-100": Row(studies.hundred_variables, "bent-in-10", budget=400, seeds=6),
        "linear-1000": Row(hard, "linear-1000", target_cov=0.05, budget=1500),
        "two-sided-1000": Row(hard, "two-sided-1000", budget=2000),
        "noise-200": Row(hard, "noise-200", budget=2000),
        "noise-200-cheap": Row(studies.with_cheap_model, "noise-200", budget=200, cheap_budget=10_000),
    },
    "inputs": {
        "field": Row(studies.field, budget=100),
        "discrete": Row(studies.discrete),
        "limit-states": Row(studies.limit_states, budget=80),
        "earlier-calls": Row(studies.earlier_calls),
        "given-linear": Row(studies.given, "linear", budget=120, seeds=4),
        "given-crack": Row(studies.given, "crack", budget=200, seeds=4),
        "given-proof-load": Row(studies.given, "proof load", budget=100),
        "given-sag": Row(studies.given, "girder, sag", budget=150, seeds=4),
    },
    "questions": {
        "curve-tie": Row(studies.curve, "tie", budget=100),
        "curve-paraboloid": Row(studies.curve, "paraboloid", budget=150),
        "curve-at-target": Row(studies.curve, "corrosion"),
        "rate": Row(studies.rate_under_records, budget=200),
        "derivatives": Row(studies.derivatives),
        "quantiles": Row(studies.quantiles, "deflection", budget=80),
        "design-tie": Row(studies.design, "tie", budget=60),
        "design-two-modes": Row(studies.design, "two modes in one g", budget=120),
        "sizing-column": Row(studies.least_cost, "short column", budget=120),
        "sizing-three-states": Row(studies.least_cost, "Youn and Choi", budget=100, seeds=3),
        "calibration": Row(studies.calibration, budget=200, seeds=3),
        "lifetime": Row(studies.lifetime, "neither", "nothing", budget=80, seeds=3),
        "lifetime-given": Row(studies.lifetime, "the year", "the proof load", budget=150, seeds=4),
    },
    "samplers": {
        "adaptive-metropolis": Row(
            built_in, "four-branch", sampler="adaptive-metropolis", budget=1000, seeds=16
        ),
        "subset": Row(built_in, "rp14", sampler="subset", budget=2000, seeds=16),
        "form": Row(built_in, "rp8", sampler="form", budget=500, seeds=16),
        "isag": Row(built_in, "parabola", sampler="isag", budget=1000, seeds=16),
        "derivatives-by-subsets": Row(studies.derivatives, sampler="subset", n=5000, m=0, seeds=16),
        "polynomial": Row(built_in, "rp8", surrogate="polynomial", budget=100),
    },
}
_FEW_CALLS = (
    *("rp14", "rp38", "two-storey", "three-span-beam", "brittle", "staircase", "quake-2"),
    *("limit-states", "curve-tie", "quantiles", "design-tie"),
)
FAMILIES["few-calls"] = {
    f"{name}-at-24": row.on_a_budget(24)
    for rows in FAMILIES.values()
    for name, row in rows.items()
    if name in _FEW_CALLS
}
ROWS = {name: row for rows in FAMILIES.values() for name, row in rows.items()}
