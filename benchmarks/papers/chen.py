"""Chen, Dong and Yan's tables 1 to 3."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import optimize
from scipy.stats import norm

import wavis_plugins as wavis
from benchmarks.pages import markdown, scientific
from benchmarks.repeats import REFERENCES, Accuracy, over_seeds, repeat
from wavis_plugins.builtin.estimators.gaussian import Centre, Gaussian, centre_of
from wavis_plugins.host.contracts import Array

SEEDS = 500
HEADER = [
    "method",
    "pf: paper",
    "ours",
    "c.o.v.: paper",
    "ours",
    "calls: paper",
    "ours",
    "centre: paper",
    "ours",
]
# n1, M, and for each form the printed pf, c.o.v., calls and first coordinate of the centre.
PRINTED = {
    "parabola": (300, 1500, {"ISAG1": (7.86e-5, 0.0893, 2400, 4.37), "ISAG2": (7.84e-5, 0.0816, 2400, 3.80)}),
    "two-storey": (400, 2000, {"ISAG1": (7.06e-5, 0.0871, "", ""), "ISAG2": (7.07e-5, 0.0711, "", "")}),
}
CENTRES: dict[str, Centre] = {"ISAG1": "mean", "ISAG2": "weighted"}
BETA, SHIFT, LARGE_SAMPLE = 3.0, norm.ppf(0.9), 1_000_000


class Recorded(Gaussian):
    def fit(self, sample: wavis.FailureSample, rng: np.random.Generator) -> wavis.Density:
        self.found: Array = centre_of(sample, self.center)
        return super().fit(sample, rng)


class Presample:
    """Section 1.3.2: a unit normal, placed so that a tenth of its draws fail."""

    def sample(self, limit_state: wavis.LimitState, rng: np.random.Generator) -> wavis.FailureSample:
        u = rng.normal(BETA - SHIFT, 1, (limit_state.remaining, 1))
        failures = u[limit_state(u) <= 0]
        return wavis.FailureSample(failures, np.exp(-(BETA - SHIFT) * failures[:, 0]))


def tables(seeds: int | None) -> Iterator[tuple[str, str]]:
    yield "chen-centres", _table_1()
    for name, (n1, m, printed) in PRINTED.items():
        rows = [_baseline(name, seeds or SEEDS)]
        for form, (pf, cov, calls, centre) in printed.items():
            results, centres = zip(
                *over_seeds(partial(_isag, name, n1, m, CENTRES[form]), seeds or SEEDS), strict=True
            )
            ours = Accuracy.of(results, REFERENCES[name])
            rows.append([form, *_beside(pf, cov, calls, ours), centre, f"{np.mean(centres):.2f}"])
        yield f"chen-{name}", markdown(HEADER, rows)


def _isag(name: str, n1: int, m: int, centre: Centre, seed: int) -> tuple[wavis.Result, float]:
    estimator = Recorded(centre)
    result = wavis.run(
        name,
        sampler="isag",
        sampler_options={"n1": n1},
        estimator=estimator,
        n=10 * n1,
        m=m,
        defensive=0,
        rng=seed,
    )
    return result, estimator.found[0]


def _baseline(name: str, seeds: int) -> list[object]:
    if name == "parabola":
        results = repeat(name, seeds, sampler="subset", sampler_options={"n1": 2000}, n=20_000, m=0)
        return [
            "subset simulation",
            *_beside(8.17e-5, 0.425, 8772, Accuracy.of(results, REFERENCES[name])),
            "",
            "",
        ]
    run = wavis.run(name, sampler="monte-carlo", n=10**7, m=0, rng=0)
    return [
        "Monte Carlo, one run",
        "7.05e-5",
        scientific(run.pf),
        "0.0101",
        f"{run.cov:.4f}",
        "1.4e8",
        "1e7",
        "",
        "",
    ]


def _beside(pf: float, cov: float, calls: object, ours: Accuracy) -> list[object]:
    return [
        scientific(pf),
        scientific(ours.mean),
        f"{cov:.4f}",
        f"{ours.spread:.4f}",
        calls,
        f"{ours.calls:.0f}",
    ]


def _table_1() -> str:
    mean, edge = norm.pdf(BETA) / norm.sf(BETA), (BETA + SHIFT) / math.sqrt(2)
    formulas: dict[Centre, float] = {
        "design-point": BETA,
        "failure-mean": mean,
        "composite": np.average([BETA, mean], weights=norm.pdf([BETA, mean])),
        "weighted": (BETA - SHIFT) / 2 + norm.pdf(edge) / (math.sqrt(2) * norm.sf(edge)),
        "optimal": optimize.brentq(lambda x: norm.pdf(BETA + x) / (2 * norm.sf(BETA + x)) - x, 1, 6),
    }
    rows = []
    for number, (kind, exact) in enumerate(formulas.items(), start=1):
        estimator = Recorded(kind)
        sizes = {"n": LARGE_SAMPLE, "m": LARGE_SAMPLE, "defensive": 0, "vectorized": True, "rng": 0}
        run = wavis.run(
            lambda x: BETA - x, {"x": wavis.Normal(0, 1)}, sampler=Presample(), estimator=estimator, **sizes
        )
        eq_16 = math.sqrt(norm.sf(BETA + exact) * math.exp(exact**2) / norm.sf(BETA) ** 2 - 1)
        figures = exact, estimator.found[0], eq_16, (run.cov or 0) * math.sqrt(LARGE_SAMPLE)
        rows.append([f"M{number}", f"`{kind}`", *(f"{figure:.3f}" for figure in figures)])
    return markdown(["method", "`center`", "centre: table 1", "ours", "unit c.o.v.: eq. 16", "ours"], rows)
