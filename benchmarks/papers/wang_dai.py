"""Wang and Dai's tables 1 to 4."""

from collections.abc import Iterator
from typing import Any

from benchmarks.pages import markdown, scientific
from benchmarks.repeats import REFERENCES, Accuracy, repeat

SEEDS = 200
# (N, M): the paper's single run with the wavelet, and with the kernel. Table 1 is a row of table 2.
PRINTED = {
    "series": {
        (100, 500): (5.39e-5, 8.55e-5),
        (200, 500): (5.94e-5, 5.48e-5),
        (300, 500): (7.41e-5, 7.74e-5),
        (400, 500): (7.26e-5, 7.60e-5),
        (500, 500): (7.19e-5, 6.24e-5),
    },
    "noisy": {
        (500, 500): (3.33e-3, 2.51e-3),
        (100, 400): (3.96e-3, 4.46e-3),
        (200, 300): (3.83e-3, 1.98e-3),
        (300, 200): (2.44e-3, 2.06e-3),
        (400, 100): (1.87e-3, 4.12e-3),
    },
}
# The paper assumes a known failure point and does not give it. These lie just beyond the likeliest mode.
STARTS = {"series": [0.0, 4.2], "noisy": [-2.9, 1.0]}


def tables(seeds: int | None) -> Iterator[tuple[str, str]]:
    for name, printed in PRINTED.items():
        single_chain = {"sampler_options": {"start": STARTS[name], "chains": 1}, "defensive": 0}
        rows = []
        for (n, m), values in printed.items():
            for estimator, value in zip(("wavelet", "kernel"), values, strict=True):
                method = {"sampler": "adaptive-metropolis", "estimator": estimator, "n": n, "m": m}
                forms = [_cells(name, seeds or SEEDS, method | form) for form in (single_chain, {})]
                paper = f"{scientific(value)} ({value / REFERENCES[name] - 1:+.0%})"
                rows.append([f"{n} + {m}", estimator, paper, *forms[0], *forms[1]])
        columns = [f"{form}: {what}" for form in ("one chain", "ours") for what in ("RMSE", "bias", "covers")]
        yield f"wang-dai-{name}", markdown(["N + M", "estimator", "paper (error)", *columns], rows)


def _cells(name: str, seeds: int, method: dict[str, Any]) -> list[str]:
    accuracy = Accuracy.of(repeat(name, seeds, **method), REFERENCES[name])
    return [f"{accuracy.rmse:.1%}", f"{accuracy.bias:+.1%}", f"{accuracy.coverage:.0%}"]
