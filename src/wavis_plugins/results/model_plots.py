"""Drawing what the solver did: the model, and a response through its analysis."""

from typing import Any

import numpy as np
import scipy
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from wavis_plugins.host.contracts import Array
from wavis_plugins.host.remarks import Sketch, Trace
from wavis_plugins.results.plots import BLUE, GREY, RED
from wavis_plugins.results.summary import printable

# An oblique view, in which depth runs up to the right at half its length.
DEPTH = (0.4, 0.3)
# A triangle that hangs from its node.
SUPPORT, DARK = [(0, 0), (-3, -5), (3, -5), (0, 0)], "#1c2733"
BACKING = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
PALE, AMBER, GREEN = "#c3cad1", "#b45309", "#1e7a46"
# Of the model's size on the page: the length of a load's arrow, and the largest displacement.
ARROW_SHARE, DEFORMED_SHARE = 0.17, 0.12
MOST_LABELLED_NODES, MOST_LABELLED_LOADS = 40, 14
LONGEST_LABEL = 52


def is_schematic(sketch: Sketch) -> bool:
    """Whether its coordinates give it no shape, as with a shear frame of zero-length springs."""
    return max(map(len, sketch.nodes)) == 1 or not np.ptp(_coordinates(sketch), axis=0).any()


def model(sketch: Sketch, ax: Axes) -> None:
    points, view = _laid_out(sketch)
    _structure(sketch, points, BLUE, ax)
    if len(points) <= MOST_LABELLED_NODES:
        tags: dict[tuple[float, float], list[str]] = {}
        for tag, (x, y) in zip(sketch.tags, points.tolist(), strict=True):
            tags.setdefault((x, y), []).append(str(tag))
        for place, names in tags.items():
            ax.annotate(", ".join(names), place, (6, -11), textcoords="offset points", color=GREY, fontsize=8)
    length = ARROW_SHARE * _size(points)
    _member_loads(sketch, points, length / 2.5, ax)
    _node_loads(sketch, points, view, length, ax)
    foot = np.array([points[:, 0].mean(), points[:, 1].min() - length])
    for direction in (each for each in sketch.shaken if 0 < each <= len(view)):
        _arrows(
            np.array([foot, foot]),
            np.outer([0.6, -0.6], length * view[direction - 1]),
            ax,
            1,
            "ground motion",
            GREEN,
        )
    _finish(sketch, points, ax)


def deformed(sketch: Sketch, displacements: Array, ax: Axes) -> None:
    points, view = _laid_out(sketch)
    moves = displacements @ view[: displacements.shape[1]]
    _structure(sketch, points, PALE, ax, "undeformed")
    scale = DEFORMED_SHARE * _size(points) / (np.linalg.norm(moves, axis=1).max() or 1)
    _structure(sketch, points + scale * moves, RED, ax, "deformed")
    _finish(sketch, points, ax)


def _size(points: Array) -> float:
    return float(np.ptp(points, axis=0).max()) or 1.0


def _node_loads(sketch: Sketch, points: Array, view: Array, length: float, ax: Axes) -> None:
    """Patterns have factors of their own, so their loads are not added up."""
    values: dict[tuple[int, int, bool], list[str]] = {}
    for node, direction, value in sketch.loads:
        values.setdefault((node, direction, value > 0), []).append(
            f"{abs(value):.0f}" if 1e3 <= abs(value) < 1e7 else f"{abs(value):.4g}"
        )
    dimensions, is_few = max(map(len, sketch.nodes)), len(values) <= MOST_LABELLED_LOADS
    tips, spans, turned = [], [], []
    for (node, direction, is_positive), texts in values.items():
        text, place = ", ".join(texts[:2]) + ", …" * (len(texts) > 2), points[node]
        if direction > dimensions:
            turned.append(place)
            text, side = f"M {'' if is_positive else '-'}{text}", np.array([1.0, 1.0])
        else:
            side = view[direction - 1] * (-1 if is_positive else 1)
            tips.append(place)
            spans.append(-side * length / np.linalg.norm(side) / (1 if is_few else 2))
            place = place - spans[-1]
        if is_few:
            across: dict[str, Any] = {"ha": "center"} if direction <= dimensions else {}
            offset = (0, -10 if side[1] < 0 else 4) if across else (9, 7)
            ax.annotate(
                text, place, offset, textcoords="offset points", color=RED, fontsize=8, bbox=BACKING, **across
            )
    if tips:
        _arrows(np.subtract(tips, spans), np.array(spans), ax, 1 if is_few else 0.5, "load")
    if turned:
        x, y = np.transpose(turned)
        ax.scatter(x, y, s=150, facecolors="none", edgecolors=RED, label="moment")


def _member_loads(sketch: Sketch, points: Array, length: float, ax: Axes) -> None:
    starts, spans, others = [], [], []
    for first, second, value in sketch.member_loads:
        along = points[second] - points[first]
        if not value or not along.any():
            others.append(points[[first, second]])
            continue
        span = np.sign(value) * length * np.array([-along[1], along[0]]) / np.linalg.norm(along)
        count = max(round(float(np.linalg.norm(along)) / length), 1)
        starts += [points[first] + (index + 0.5) / count * along - span for index in range(count)]
        spans += [span] * count
    if starts:
        sizes = sorted({abs(value) for *_, value in sketch.member_loads if value})
        label = f"line load {sizes[0]:.4g}" + f" to {sizes[-1]:.4g}" * (len(sizes) > 1)
        _arrows(np.array(starts), np.array(spans), ax, 0.55, label, AMBER)
    if others:
        ax.add_collection(LineCollection(others, color=AMBER, linewidth=4, alpha=0.4, label="loaded element"))


def _arrows(starts: Array, spans: Array, ax: Axes, weight: float, label: str, colour: str = RED) -> None:
    ax.quiver(
        *starts.T,
        *spans.T,
        color=colour,
        angles="xy",
        scale_units="xy",
        scale=1,
        width=0.005 * weight,
        headwidth=4.5,
    )
    ax.update_datalim([*starts, *(starts + spans)])
    if label not in ax.get_legend_handles_labels()[1]:
        ax.plot([], [], color=colour, label=label)


def _structure(sketch: Sketch, points: Array, colour: str, ax: Axes, label: str = "") -> None:
    lines = points[np.reshape(sketch.edges, (-1, 2)).astype(int)]
    springs = list(map(_zigzag, lines)) if is_schematic(sketch) else list(lines)
    ax.add_collection(LineCollection(springs, color=colour, linewidth=1.2, label=label))
    size, marker = (90 if is_schematic(sketch) else 14), "s" if is_schematic(sketch) else "o"
    size = np.clip(50 * size / len(points), 0.5, size)
    ax.scatter(points[:, 0], points[:, 1], s=size, color=colour, marker=marker, lw=0)


def _finish(sketch: Sketch, points: Array, ax: Axes) -> None:
    if sketch.supports:
        size = np.clip(4000 / len(sketch.supports), 30, 280)
        across, up = points[sketch.supports].T
        ax.scatter(across, up, s=size, color=DARK, marker=SUPPORT, lw=0)
        ax.plot([], [], "^", color=DARK, label="support")
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.1)
    ax.set_axis_off()
    if ax.get_legend_handles_labels()[0]:
        ax.legend(
            frameon=False,
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=4,
            handlelength=1.2,
            columnspacing=1,
            fontsize=9,
        )


def _zigzag(ends: Array) -> Array:
    """A spring between two points."""
    along = ends[1] - ends[0]
    shares, sides = [0, 0.28, 0.34, 0.45, 0.55, 0.66, 0.72, 1], [0, 0, 1, -1, 1, -1, 0, 0]
    return ends[0] + np.outer(shares, along) + 0.09 * np.outer(sides, [-along[1], along[0]])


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


def _coordinates(sketch: Sketch) -> Array:
    return np.array([[*node, 0, 0][:3] for node in sketch.nodes], dtype=float)


def _laid_out(sketch: Sketch) -> tuple[Array, Array]:
    """The nodes' places on the page, and there the directions of the model's three axes, as rows."""
    if is_schematic(sketch):
        return _stacked(sketch), np.array([(1, 0), (0, 1), DEPTH])
    points, view = _coordinates(sketch), np.array([(1, 0), (0, 1), DEPTH])
    if (spans := np.ptp(points, axis=0))[2]:
        # Of y and z, upwards is the one along which the supports lie together.
        spread = np.ptp(points[sketch.supports], axis=0) if sketch.supports else spans
        up = 1 if spans[1] and spread[1] / spans[1] < spread[2] / spans[2] else 2
        across, depth = (0, 3 - up) if spans[0] else (3 - up, 0)
        view[[across, up, depth]] = view.copy()
    return points @ view, view


def _stacked(sketch: Sketch) -> Array:
    """Each node stands as many storeys high as there are elements between it and a support."""
    count, (first, second) = len(sketch.nodes), np.reshape(sketch.edges, (-1, 2)).astype(int).T
    graph = scipy.sparse.csr_matrix((np.ones(len(first)), (first, second)), (count, count))
    storeys = scipy.sparse.csgraph.dijkstra(
        graph, False, sketch.supports or [0], unweighted=True, min_only=True
    )
    storeys[np.isinf(storeys)] = storeys[np.isfinite(storeys)].max() + 1
    across = np.zeros(count)
    for storey in np.unique(storeys):
        across[storeys == storey] = np.arange(np.sum(storeys == storey))
    return np.column_stack([across, storeys])
