"""What a result keeps for its report: plain data, of a bounded size but for the calls."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import scipy

from wavis_plugins.estimation.probability import Probability
from wavis_plugins.geometry.samples import principal_axes, subsample
from wavis_plugins.host.contracts import Array, Density, History, Mask
from wavis_plugins.host.remarks import Sketch, Trace
from wavis_plugins.metamodel.comparison import Comparison
from wavis_plugins.metamodel.metamodel import Metamodel
from wavis_plugins.seismic.hazard import Hazard
from wavis_plugins.seismic.measure import Measure
from wavis_plugins.seismic.suite import INTENSITIES, Records
from wavis_plugins.variables.layout import Layout
from wavis_plugins.variables.parameter import Parameter

MOST_SHOWN_CALLS = 2000
GRID = 90
MOST_DRAWS, MOST_DRAWN_NUMBERS = 20_000, 400_000
SMOOTHING_CELLS = 1.5


@dataclass(frozen=True, eq=False)
class View:
    """The calls and the sampling density, in a plane of standard normal space."""

    axes: Array
    """The plane's two directions, as columns. With one variable, the second is zero."""
    points: Array
    failed: Mask
    no_value: Mask
    grid: Array
    density: Array | None
    """At the nodes of the grid, indexed by the second direction and then the first."""


@dataclass(frozen=True, eq=False)
class Shown:
    """What the solver itself showed, by which a reviewer sees that the right thing was read."""

    sketch: Sketch | None
    at_medians: list[Trace]
    near_design_point: list[Trace]
    distance: float | None
    """Of that call from the design point, in standard deviations."""
    displacements: Array
    """Of the sketch's nodes in that call, as rows. It is empty where the solver sent none."""


class ModelFile(NamedTuple):
    name: str
    sha256: str
    listing: str
    """Empty unless it is a short source."""


@dataclass(frozen=True, eq=False)
class Samples:
    layout: Layout
    x: Array
    components: dict[str, Array]
    responses: dict[str, Array]

    def as_columns(self) -> dict[str, Any]:
        columns = self.layout.of_rows(self.x)
        for name in columns.keys() & self.layout.points:
            columns[name] = np.fromiter(columns[name], dtype=object, count=len(self.x))
        for name, values in self.components.items():
            columns[f"{name} (component)" if name in columns else name] = values.copy()
        for name, values in self.responses.items():
            if not np.array_equal(columns.get(name, ()), values):
                columns[f"{name} (response)" if name in columns else name] = values.copy()
        return columns


@dataclass(frozen=True, eq=False)
class Record:
    inputs: dict[str, Any]
    shown: Shown
    samples: Samples
    parameters: Mapping[str, Parameter]
    metamodel: Metamodel
    path: Array = field(default_factory=lambda: np.empty((0, 4)))
    """Rows of the calls so far, pf, and the two ends of its interval."""
    view: View | None = None
    hazard: Hazard | None = None
    suite: Records | None = None
    measure: Measure | None = None
    failing_intensities: Array | None = None
    """Under a hazard: those that part the rate of failure into equal shares."""
    profile: Sequence[tuple[float, float]] = ()
    """Values with their rough β, from a design's search or over a life."""
    files_read: frozenset[str] = frozenset()
    comparisons: Sequence[Comparison] = ()
    """How a reduced model predicted unseen calls, for each set of responses that a limit state reads."""

    def unit(self, name: str) -> str:
        """That which was stated, or for an acceleration under a hazard, that of its measure."""
        stated = self.inputs["notes"].get(name, ("", ""))[0]
        if not stated and self.hazard and self.measure and name in self.parameters:
            return self.measure.unit if self.measure.kind in INTENSITIES else ""
        return stated

    def with_unit(self, name: str) -> str:
        return f"{name} [{unit}]" if (unit := self.unit(name)) else name


def view_of(history: History, found: Probability) -> View:
    dim = history.u.shape[1]
    axes = np.eye(dim, 2)
    if dim > 2 and found.is_found:
        kept, weights = subsample(np.maximum(found.sample.weights, 0), MOST_SHOWN_CALLS)
        leading = principal_axes(found.sample.points[kept], weights)[1][:, :2]
        axes = np.linalg.qr(np.hstack([leading, axes]))[0][:, :2]
        axes *= np.where(weights @ found.sample.points[kept] @ axes < 0, -1, 1)
    shown = np.unique(np.linspace(0, len(history) - 1, MOST_SHOWN_CALLS).astype(int))
    points = history.u[shown] @ axes
    reach = max(float(np.quantile(np.abs(points), 0.99)) + 1, 4.0)
    grid = np.linspace(-reach, reach, GRID)
    values = None if found.sample.density is None else _on_grid(found.sample.density, axes, grid)
    return View(axes, points, history.g[shown] <= 0, history.no_value[shown], grid, values)


def _on_grid(density: Density, axes: Array, grid: Array) -> Array:
    """The density itself up to two variables. With more, its marginal, from draws."""
    if len(axes) <= 2:
        nodes = np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, 2)
        return np.exp(density.logpdf(nodes @ axes.T)).reshape(GRID, GRID)
    size = min(MOST_DRAWS, MOST_DRAWN_NUMBERS // len(axes))
    draws, cell = density.rvs(size=size, random_state=np.random.default_rng(0)) @ axes, grid[1] - grid[0]
    edges = np.append(grid, grid[-1] + cell) - cell / 2
    counts = np.histogram2d(draws[:, 1], draws[:, 0], [edges, edges])[0]
    return scipy.ndimage.gaussian_filter(counts, SMOOTHING_CELLS) / (size * cell**2)
