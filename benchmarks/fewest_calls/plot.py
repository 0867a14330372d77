"""The plot of error against calls."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

Series = Sequence[tuple[float, Sequence[float]]]
"""At each number of calls, the RMSE of every problem."""


def draw(methods: Mapping[str, Series], path: Path) -> None:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for label, series in methods.items():
        calls = [count for count, _ in series]
        low, median, high = np.array([np.quantile(errors, [0.25, 0.5, 0.75]) for _, errors in series]).T
        axes.errorbar(calls, median, [median - low, high - median], marker="o", capsize=3, label=label)
    axes.set(xscale="log", yscale="log", xlabel="solver calls", ylabel="relative RMSE of pf")
    axes.set_title("Median and quartiles over the problems", fontsize=11)
    axes.set_xticks([30, 100, 300, 1000, 3000])
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:g}%"))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    figure.savefig(path, dpi=110)
