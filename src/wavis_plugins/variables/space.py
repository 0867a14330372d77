"""The points at which a study can call its model.

A point is u, the variables in standard normal space, followed by a coordinate for each parameter.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from wavis_plugins.geometry.discrete_axes import DiscreteAxis
from wavis_plugins.host.contracts import Array, Indices
from wavis_plugins.host.dataset import Dataset, Inputs
from wavis_plugins.variables.joint import Variables
from wavis_plugins.variables.layout import Layout
from wavis_plugins.variables.marginals import LARGEST_Z
from wavis_plugins.variables.parameter import REACH, Parameter
from wavis_plugins.variables.random_parameters import RandomParameter, noise_of

# In more variables, the few draws that each candidate gets would leave most of the variance.
MOST_AVERAGED = 10
# Until the calls say otherwise, two values of a discrete variable differ as much as 2 standard deviations.
INDICATOR = math.sqrt(2)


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
        self._noise_axes = {name: int(variables.transform.axes[noise_of(name)][0]) for name in self._random}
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
        self.known = {*self.layout.names, *variables.constants}
        """The names that a formula can read besides the responses."""
        labels = {int(axis): name for name, axes in variables.transform.axes.items() for axis in axes}
        labels |= {column: name for name, column in self.column.items()}
        read = [axis for axis in self.solver_axes.tolist() if axis not in self._noise_axes.values()]
        read_parameters = [column for name, column in self.column.items() if name not in self.free]
        self._discrete = {
            axis: DiscreteAxis(variables.steps[axis]) for axis in read if axis in variables.steps
        }
        self._continuous = [*(axis for axis in read if axis not in self._discrete), *read_parameters]
        self._labels = [labels[column] for column in self._continuous]
        self._labels += [labels[axis] for axis, each in self._discrete.items() for _ in each.probabilities]
        self.pools_discrete_values = bool(self._discrete and read_parameters)
        """Whether each discrete value has few calls at any one value of a parameter, as a record has."""

    def _axes(self, names: Iterable[str]) -> Indices:
        axes = self.variables.transform.axes
        return np.array(sorted({int(axis) for name in names for axis in axes[name]}), dtype=np.intp)

    def _averaged(self) -> list[str]:
        """The free variables that can be drawn again for one call, since nothing ties them to its inputs."""
        variables = self.variables
        apart = self.free & {*variables.transform.single_axes, *variables.discrete}
        tied = variables.transform.with_dependents(name for name in variables.names if name not in apart)
        names = [name for name in variables.names if name not in tied]
        return names if len(names) <= MOST_AVERAGED else []

    @property
    def medians(self) -> Array:
        """As rows. A parameter has no median, so it is tried in the middle and then at each end."""
        points = np.zeros((3, self.width))
        for name, parameter in self.parameters.items():
            points[:, self.column[name]] = parameter.allowed(np.array([0, -REACH, REACH]))
        return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]

    def inputs(self, points: Array, labels: Sequence[str] = ()) -> Inputs:
        """Return what a surrogate sees of these points. `labels` may add columns of 0 for the constants.

        The standardised inputs are the normal scores and the parameters that the solver reads, since a
        response is simplest in those. A discrete variable has an indicator for each value, so that no two
        values are nearer than any others.
        """
        labels = labels or self._labels
        return Inputs(
            partial(self._standardised, points, labels), labels, partial(self._in_user_units, points)
        )

    def _standardised(self, points: Array, labels: Sequence[str]) -> Array:
        z = self.variables.transform.scaled_axis_scores(points[:, : self.dim])
        if len(self._continuous) == len(labels) == self.width == self.dim:
            return z
        whole = np.hstack([z, points[:, self.dim :]])
        for name in self._random.keys() - self.free:
            whole[:, self.column[name]] = self._random[name].input(self._stored(name, points))
        blocks = [whole[:, self._continuous]]
        for axis, each in self._discrete.items():
            block = INDICATOR * np.eye(len(each.probabilities))[each.value_index(whole[:, axis])]
            if self.pools_discrete_values:
                # Hartley's transform keeps their distances. No length of the kernel then belongs to one
                # value, so a few calls cannot make two records pass for twins.
                waves = np.fft.fft(block, norm="ortho")
                block = waves.real + waves.imag
            blocks.append(block)
        blocks.append(np.zeros((len(points), len(labels) - len(self._labels))))
        return np.hstack(blocks)

    def _in_user_units(self, points: Array) -> dict[str, Any]:
        constants = {name: np.full(len(points), value) for name, value in self.variables.constants.items()}
        for name in constants.keys() & self.layout.points:
            constants[name] = np.repeat(constants[name][:, None], self.layout.points[name], axis=1)
        left_out = self.free.union(map(noise_of, self._random))
        values = self.layout.of_rows(self.to_user(points))
        return constants | {name: own for name, own in values.items() if name not in left_out}

    def dataset(self, points: Array, responses: Mapping[str, Array], labels: Sequence[str] = ()) -> Dataset:
        """Return the dataset of a study's own calls at these points."""
        is_earlier = np.zeros(len(points), dtype=bool)
        return Dataset(points, self.inputs(points, labels), responses, is_earlier, ~is_earlier)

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
        x = self.variables.transform.to_user(points[:, : self.dim])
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
        columns = variables.transform.columns_of(points[:, : self.dim], variables.marginals.keys() & names)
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

    def points_of(self, tables: Mapping[str, Any], count: int) -> Array:
        """Return the points of calls with these inputs, which have a row for each call.

        Any other variable is at its median. A row is not finite if this space cannot hold the call.
        """
        transform, layout = self.variables.transform, self.layout
        names = self.variables.marginals.keys() & tables.keys()
        z = transform.scores_of({name: layout.stored(name, tables[name]) for name in names}, count)
        coordinates = np.zeros((count, len(self.parameters)))
        with np.errstate(all="ignore"):
            for name in self.parameters.keys() & tables.keys():
                values, column = np.ravel(tables[name]).astype(float), self.column[name] - self.dim
                if name in self._random:
                    noise = layout.columns[noise_of(name)].start
                    coordinates[:, column], z[:, noise] = self._random[name].undrawn(values)
                else:
                    coordinates[:, column] = self.parameters[name].coordinate(values)
            return np.hstack([transform.from_normal_scores(z), coordinates])
