"""The standard normal space of one event, and how its points map to those at which a model is called."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from wavis_plugins.host.contracts import Array, Indices, Mask
from wavis_plugins.variables.space import Space


@runtime_checkable
class Drawn(Protocol):
    """The distribution of a parameter that is random: the intensity under a hazard, or a year of a span."""

    def from_normal(self, z: Array, /) -> Array: ...

    def to_normal(self, values: Array, /) -> Array: ...

    def includes(self, values: Array, /) -> Mask: ...


@dataclass(frozen=True, eq=False)
class Axes:
    """The axes of u: those of the variables, then one for each parameter that is drawn, then the misfit's.

    A *point* is a row of the study's `Space`: the variables' axes, and a coordinate for each parameter.
    """

    space: Space
    at: Mapping[str, float | Drawn] = field(default_factory=dict)
    """The value of each parameter, or the distribution from which it is drawn."""
    has_misfit: bool = False
    """Whether a last axis draws the misfit that is tolerated of the measurements."""

    @cached_property
    def _drawn(self) -> dict[str, Drawn]:
        return {name: given for name, given in self.at.items() if isinstance(given, Drawn)}

    @cached_property
    def _coordinates(self) -> dict[str, float]:
        """The coordinate of each parameter that has one value."""
        return {
            name: float(self.space.parameters[name].coordinate(np.array([value], float))[0])
            for name, value in self.at.items()
            if not isinstance(value, Drawn)
        }

    @property
    def dim(self) -> int:
        """The number of axes."""
        return self.space.dim + len(self._drawn) + self.has_misfit

    @property
    def skews(self) -> Array:
        """For each axis, the c by which its variable is nearly linear in u + c·u², or 0."""
        return self._padded(self.space.variables.skews)

    @property
    def averaged(self) -> Indices:
        """The axes that the solver does not read, so that they can be drawn again for one call."""
        space = self.space
        drawn = [axis for axis, name in enumerate(self._drawn, start=space.dim) if name in space.free]
        misfit = range(space.dim + len(self._drawn), self.dim)
        return np.array([*space.averaged_axes, *drawn, *misfit], dtype=np.intp)

    @property
    def solver_setting(self) -> tuple[Any, ...]:
        """The parameters that the solver reads, with their values. Events with one setting share calls."""
        return tuple(item for item in self.at.items() if item[0] not in self.space.free)

    def held(self, z: float) -> Self:
        """Hold each parameter that is drawn at the value which lies z standard deviations out."""
        values = {name: float(drawn.from_normal(np.array([z]))[0]) for name, drawn in self._drawn.items()}
        return replace(self, at={**self.at, **values})

    def points(self, u: Array) -> Array:
        """Return the points at which to call the model for these rows of u."""
        space = self.space
        if not space.parameters:
            return u[:, : space.dim]
        points = np.empty((len(u), space.width))
        points[:, : space.dim] = u[:, : space.dim]
        for name, coordinate in self._coordinates.items():
            points[:, space.column[name]] = coordinate
        for axis, (name, drawn) in enumerate(self._drawn.items(), start=space.dim):
            points[:, space.column[name]] = space.parameters[name].coordinate(drawn.from_normal(u[:, axis]))
        return points

    def from_points(self, points: Array) -> Array:
        """Return the u of these points, with 0 on the misfit's axis."""
        columns = [drawn.to_normal(self._values(name, points)) for name, drawn in self._drawn.items()]
        u = points[:, : self.space.dim]
        return self._padded(np.column_stack([u, *columns]) if columns else u)

    def to_standard(self, x: Mapping[str, float] | ArrayLike) -> Array:
        """Return the u of values of the variables in the user's units, with 0 on the other axes."""
        if isinstance(x, Mapping):
            x = {name: value for name, value in x.items() if name not in self.at}
        return self._padded(self.space.variables.to_standard(x))

    def correlate(self, u: Array) -> Array:
        """Return the normal scores behind u. Each column of them sets its own variable alone."""
        dim = self.space.dim
        scores = self.space.variables.transform.scaled_axis_scores(u[:, :dim])
        return np.hstack([scores, u[:, dim:]]) if self.dim > dim else scores

    def serves(self, points: Array) -> Mask:
        """Tell which calls were made at this event's values of the parameters that the solver reads."""
        space, serves = self.space, np.ones(len(points), dtype=bool)
        for name in self.at.keys() - space.free:
            if name in self._drawn:
                serves &= self._drawn[name].includes(self._values(name, points))
            else:
                serves &= points[:, space.column[name]] == self._coordinates[name]
        return serves

    def with_own_free_values(self, points: Array) -> Array:
        """Give these calls this event's values of the parameters that the solver does not read.

        A parameter that is drawn keeps the call's value, or takes the nearest that it can have.
        """
        free = self.at.keys() & self.space.free
        if not free:
            return points
        points, own = points.copy(), self.points(self.from_points(points))
        for name in free:
            column = self.space.column[name]
            keeps = self._drawn[name].includes(self._values(name, points)) if name in self._drawn else False
            points[:, column] = np.where(keeps, points[:, column], own[:, column])
        return points

    def _values(self, name: str, points: Array) -> Array:
        return self.space.parameters[name].value(points[:, self.space.column[name]])

    def _padded(self, u: Array) -> Array:
        missing = self.dim - u.shape[-1]
        return np.concatenate([u, np.zeros((*u.shape[:-1], missing))], axis=-1) if missing else u
