"""What becomes of pf when calls are lost at random, and what retries cost where the model has no value."""

import math
from typing import Any

import numpy as np
from scipy.stats import norm

import wavis_plugins as wavis
from benchmarks.pages import markdown, publish

SEEDS = 20
VARIABLES = {"R": wavis.Normal(200, 20), "S": wavis.Normal(100, 25)}
EXACT = norm.sf(100 / math.hypot(20, 25))
# The share of the calls that is lost, whether the model has no value well beyond failure, and the options.
CASES: list[tuple[float, bool, dict[str, Any]]] = [
    (0, False, {}),
    (0.04, False, {}),
    (0.04, False, {"budget": 150}),
    (0.2, False, {}),
    (0, True, {}),
    (0.04, True, {}),
]


def study(share: float, has_region: bool, options: dict[str, Any], seed: int) -> tuple[float, int, int]:
    """pf over the exact value, the calls, and the retries among them."""
    losses = np.random.default_rng([1, seed])

    def g(R: float, S: float) -> float:
        return math.nan if losses.random() < share or (has_region and R - S < -10) else R - S

    result = wavis.run(g, VARIABLES, rng=seed, **options)
    return result.pf / EXACT, result.calls.total, result.calls.total - len(result.samples()["g"])


def main() -> None:
    rows = []
    for share, has_region, options in CASES:
        ratios, calls, retries = np.transpose([study(share, has_region, options, i) for i in range(SEEDS)])
        rows.append(
            [
                f"{share:.0%}",
                "yes" if has_region else "no",
                options.get("budget", "default"),
                f"{ratios.min():.2f} to {ratios.max():.2f}",
                f"{np.median(calls):.0f}",
                f"{np.median(retries):.0f}",
            ]
        )
    header = ["lost at random", "region with no value", "budget", "pf / exact", "calls", "of those, retries"]
    publish("long-runs.md", "lost-calls", markdown(header, rows))


if __name__ == "__main__":
    main()
