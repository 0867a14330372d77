"""Drawing what the solver did: the model, and a response through its analysis."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from wavis_plugins.host.remarks import Sketch, Trace
from wavis_plugins.results.plots import BLUE, GREY, RED
from wavis_plugins.results.summary import printable

# An oblique view, in which depth runs up to the right at half its length.
DEPTH = (0.4, 0.3)
MOST_LABELLED_NODES = 40
LONGEST_LABEL = 52


def model(sketch: Sketch, ax: Axes) -> None:
    points = _projected(sketch)
    ax.add_collection(
        LineCollection([points[list(edge)] for edge in sketch.edges], color=BLUE, linewidth=1.1)
    )
    ax.scatter(
        points[:, 0],
        points[:, 1],
        s=np.clip(600 / len(points), 0.5, 12),
        color=BLUE,
        linewidths=0,
        label="node",
        zorder=3,
    )
    if sketch.supports:
        size = np.clip(900 / len(sketch.supports), 8, 70)
        ax.scatter(
            points[sketch.supports, 0],
            points[sketch.supports, 1],
            s=size,
            color=RED,
            marker="^",
            linewidths=0,
            label="support",
        )
    if len(points) <= MOST_LABELLED_NODES:
        tags: dict[tuple[float, float], list[str]] = {}
        for tag, (x, y) in zip(sketch.tags, points.tolist(), strict=True):
            tags.setdefault((x, y), []).append(str(tag))
        for place, names in tags.items():
            ax.annotate(", ".join(names), place, (4, 4), textcoords="offset points", color=GREY, fontsize=8)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.08)
    ax.set_axis_off()
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, handletextpad=0.1)


def response(at_medians: Trace, near_design_point: Trace | None, ax: Axes) -> None:
    for trace, color, label in (at_medians, BLUE, "medians"), (near_design_point, RED, "design point"):
        if trace is None:
            continue
        marker = "." if len(trace.x) < 15 else ""
        ax.plot(
            trace.x, trace.y, color=color, linewidth=1, marker=marker, label=label, zorder=2 + (color == BLUE)
        )
        if trace.read is not None:
            ax.plot(
                trace.x[trace.read], trace.y[trace.read], "o", color=color, fillstyle="none", markersize=9
            )
    if at_medians.read is not None:
        ax.plot([], [], "o", color=GREY, fillstyle="none", label="what g read")
    text = at_medians.label
    ax.set_ylabel(
        printable(text if len(text) <= LONGEST_LABEL else f"{text[: LONGEST_LABEL - 1]}…"),
        parse_math=False,
        fontsize=8,
    )
    ax.set_xlabel(at_medians.against, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(
        frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, columnspacing=1, handlelength=1.2
    )


def _projected(sketch: Sketch) -> np.ndarray:
    points = np.array([[*node, 0, 0][:3] for node in sketch.nodes], dtype=float)
    spans = np.ptp(points, axis=0)
    if not spans[2]:
        return points[:, :2]
    # Of y and z, upwards is the one along which the supports lie together.
    spread = np.ptp(points[sketch.supports], axis=0) if sketch.supports else spans
    up = 1 if spans[1] and spread[1] / spans[1] < spread[2] / spans[2] else 2
    across, depth = (0, 3 - up) if spans[0] else (3 - up, 0)
    return points[:, [across, up]] + np.outer(points[:, depth], DEPTH)
