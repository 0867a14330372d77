"""The figure of docs/methods.md: where one study's calls go, and what they make of its estimate."""

import numpy as np
from matplotlib.figure import Figure

import wavis_plugins as wavis
from benchmarks.pages import DOCS
from wavis_plugins.host.contracts import Array

REACH, BUDGET = 6.3, 200
SAFE, FAILED = "#4477aa", "#cc3311"


def g(a: Array, b: Array) -> Array:
    """Two curved modes, with some roughness that no surrogate learns."""
    modes = np.minimum(3.2 - a + 0.12 * b**2, 3.4 + 0.6 * a + 0.8 * b - 0.05 * a**2)
    return modes + 0.08 * np.sin(9 * a) * np.sin(11 * b)


def main() -> None:
    result = wavis.run(g, dict.fromkeys("ab", wavis.Normal(0, 1)), budget=BUDGET, vectorized=True, rng=0)
    calls, record = result.samples(), result._record
    assert record and record.view
    a, b = np.meshgrid(*[np.linspace(-REACH, REACH, 1500)] * 2)
    exact = np.average(g(a, b) <= 0, weights=np.exp(-(a**2 + b**2) / 2))
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    first, second, path = figure.subplots(1, 3)
    view, n = record.view, result.calls.n
    second.contourf(
        view.grid,
        view.grid,
        view.density,
        view.density.max() * np.logspace(-2, 0, 5),
        cmap="YlOrBr",
        alpha=0.35,
    )
    for axes, rows, title in (
        (first, slice(n), f"N = {n} calls teach the surrogate"),
        (second, slice(n, None), f"M = {result.calls.m} calls correct it, on the density h"),
    ):
        axes.contour(a, b, g(a, b), [0], colors="black", linewidths=0.7)
        x, y, failed = calls["a"][rows], calls["b"][rows], calls["g"][rows] <= 0
        axes.plot(x[~failed], y[~failed], "o", ms=3, color=SAFE, label="safe")
        axes.plot(x[failed], y[failed], "x", ms=4, color=FAILED, label="failed")
        axes.set(title=title, xlabel="u₁", ylabel="u₂", xlim=(-REACH, REACH), ylim=(-REACH, REACH))
    second.legend(loc="upper left")
    count, pf, low, high = record.path.T
    path.fill_between(count, low / exact, high / exact, color=SAFE, alpha=0.2, label="95% interval")
    path.plot(count, pf / exact, color=SAFE, label="estimate")
    path.axhline(1, color="black", linewidth=0.7)
    path.set(title="The estimate over the exact pf", xlabel="solver calls")
    path.legend()
    figure.savefig(DOCS / "images" / "method.png", dpi=90)


if __name__ == "__main__":
    main()
