"""The points at which a study can call its model.

A point is u, the variables in standard normal space, followed by a coordinate for each parameter.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from wavis_plugins.host.contracts import Array, Indices, Mask
from wavis_plugins.variables.joint import Variables
from wavis_plugins.variables.layout import Layout
from wavis_plugins.variables.marginals import LARGEST_Z
from wavis_plugins.variables.parameter import REACH, Parameter
from wavis_plugins.variables.random_parameters import RandomParameter, noise_of

# In more variables, the few draws that each candidate gets would leave most of the variance.
MOST_AVERAGED = 10
# An earlier call further out than this, in standard deviations, would only bend the surrogate.
FURTHEST_EARLIER = 8.0


class Space:
    """`free` names the variables and parameters for which a surrogate needs no axis.

    Each of `settings` has values that take the place of a point's own, in a further call for the evidence.
    """

    def __init__(
        self,
        variables: Variables,
        parameters: Mapping[str, Parameter],
        free: Collection[str],
        settings: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        self.settings = settings
        self.variables, self.parameters = variables, parameters
        self._random = {name: each for name, each in parameters.items() if isinstance(each, RandomParameter)}
        self._noise_axes = {name: int(variables.dependence.axes[noise_of(name)][0]) for name in self._random}
        self.free = frozenset(free).difference(map(noise_of, self._random))
        self.free |= {noise_of(name) for name in self._random if name in free}
        self.dim, self.width = variables.dim, variables.dim + len(parameters)
        self.column = {name: self.dim + index for index, name in enumerate(parameters)}
        """Of each parameter's coordinate."""
        listed = {name: list(each.values) for name, each in parameters.items() if each.values}
        own, changed = variables.layout, dict.fromkeys(name for setting in settings for name in setting)
        self.reset_constants = [name for name in changed if name in variables.constants]
        """Those that a setting changes. Each has a column of x, as if it were discrete."""
        listed |= {name: [variables.constants[name]] for name in self.reset_constants}
        for name, value in (item for setting in settings for item in setting.items() if item[0] in listed):
            listed[name] += [value] * (value not in listed[name])
        self.layout = Layout(
            [*own.names, *parameters, *self.reset_constants], own.points, {**own.values, **listed}
        )
        self.solver_axes = self._axes(name for name in variables.names if name not in self.free)
        self.averaged_axes = self._axes(self._averaged())
        own_inputs = (axis for axis in self.solver_axes if axis not in self._noise_axes.values())
        self._inputs = [*own_inputs, *(at for name, at in self.column.items() if name not in self.free)]
        self.input_steps = {self._inputs.index(a): s for a, s in variables.steps.items() if a in self._inputs}
        """As `LimitState.steps`, by the column of `inputs`."""

    def _axes(self, names: Iterable[str]) -> Indices:
        axes = self.variables.dependence.axes
        return np.array(sorted({int(axis) for name in names for axis in axes[name]}), dtype=np.intp)

    def _averaged(self) -> list[str]:
        """The free variables that can be drawn again for one call, since nothing ties them to its inputs."""
        variables = self.variables
        apart = {*variables.single_axes, *variables.discrete}
        is_averaged = np.array([name in self.free and name in apart for name in variables.names])
        if variables.correlation is not None:
            while (is_tied := is_averaged & variables.correlation[:, ~is_averaged].any(axis=1)).any():
                is_averaged &= ~is_tied
        names = [name for name, chosen in zip(variables.names, is_averaged, strict=True) if chosen]
        return names if len(names) <= MOST_AVERAGED else []

    @property
    def medians(self) -> Array:
        """As rows. A parameter has no median, so it is tried in the middle and then at each end."""
        points = np.zeros((3, self.width))
        for name, parameter in self.parameters.items():
            points[:, self.column[name]] = parameter.allowed(np.array([0, -REACH, REACH]))
        return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]

    def inputs(self, points: Array) -> Array:
        """What a surrogate sees: the correlated normal values and the parameters that the solver reads."""
        z = self.variables.dependence.amplitudes(points[:, : self.dim])
        if len(self._inputs) == self.width == self.dim:
            return z
        whole = np.hstack([z, points[:, self.dim :]])
        for name in self._random.keys() - self.free:
            whole[:, self.column[name]] = self._random[name].input(self._stored(name, points))
        return whole[:, self._inputs]

    def _stored(self, name: str, points: Array) -> Array:
        """A parameter's column of x."""
        coordinates = points[:, self.column[name]]
        if name not in self._random:
            return self.parameters[name].stored(coordinates)
        return self._random[name].drawn(
            coordinates, np.clip(points[:, self._noise_axes[name]], -LARGEST_Z, LARGEST_Z)
        )

    def to_user(self, points: Array) -> Array:
        """Rows of x, as `layout` has them. A further column of the points numbers their setting, from 1."""
        x = self.variables.to_user(points[:, : self.dim])
        if not self.parameters and not self.settings:
            return x
        stored = (self._stored(name, points) for name in self.parameters)
        x = np.column_stack([x, *stored, np.zeros((len(x), len(self.reset_constants)))])
        for number, setting in enumerate(self.settings if points.shape[1] > self.width else (), start=1):
            for name, value in setting.items():
                x[points[:, -1] == number, self.layout.columns[name]] = self.layout.stored(
                    name, np.array([[value]])
                )
        return x

    def named(self, point: Array) -> dict[str, Any]:
        return self.layout.of_point(self.to_user(point[None])[0].tolist())

    def values(self, points: Array, names: Collection[str]) -> dict[str, Any]:
        """These variables and parameters and all the constants, as formulas take them."""
        variables = self.variables
        z = variables.dependence.normals(points[:, : self.dim])
        columns = {}
        for name in variables.marginals.keys() & names:
            own = np.clip(z[:, self.layout.columns[name]], -LARGEST_Z, LARGEST_Z)
            with np.errstate(over="ignore"):
                columns[name] = variables.marginals[name].from_normal(own.ravel()).reshape(own.shape)
        for name in self.parameters.keys() & names:
            columns[name] = self._stored(name, points)[:, None]
        return self._as_values(columns, len(points))

    def values_of_rows(self, x: Array) -> dict[str, Any]:
        return self._as_values({name: x[:, span] for name, span in self.layout.columns.items()}, len(x))

    def _as_values(self, columns: Mapping[str, Array], count: int) -> dict[str, Any]:
        """The calls are the last axis of each array, and a field's points its first."""
        layout, values = self.layout, dict(self.variables.constants)
        for name in values.keys() & layout.points:
            values[name] = np.full((layout.points[name], count), values[name])
        for name, own in columns.items():
            values[name] = own.T if name in layout.points else own[:, 0]
            if name in layout.values:
                values[name] = layout.at(name, own[:, 0])
        return values

    def points_of(self, named: Mapping[str, Any], count: int) -> tuple[Array, Mask]:
        """Of calls with these values, each a column or a table, and which of them this space can hold."""
        variables = self.variables
        z = np.zeros((count, variables.dependence.width))
        coordinates = np.zeros((count, len(self.parameters)))
        with np.errstate(all="ignore"):
            for name in variables.marginals.keys() & named:
                own, span = self.layout.stored(name, named[name]), self.layout.columns[name]
                is_known = np.isfinite(own)
                normal = variables.marginals[name].to_normal(np.where(is_known, own, 0).ravel())
                z[:, span] = np.where(is_known, normal.reshape(own.shape), np.nan)
            for name in self.parameters.keys() & named:
                values = np.ravel(named[name]).astype(float)
                if name in self._random:
                    values, z[:, self.layout.columns[noise_of(name)].start] = self._random[name].undrawn(
                        values
                    )
                else:
                    values = self.parameters[name].coordinate(values)
                coordinates[:, self.column[name] - self.dim] = values
        is_held = np.abs(np.hstack([z, coordinates])).max(axis=1) < FURTHEST_EARLIER
        return np.hstack([variables.dependence.standard(z[is_held]), coordinates[is_held]]), is_held
