"""The map from independent standard normal values u to the normal value z behind each column of x."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wavis_plugins.host.contracts import Array, Indices
from wavis_plugins.variables.expansion import Expansion


class Block(NamedTuple):
    """Columns of x that share the terms of an expansion: a field, or variables that are tied together."""

    names: Sequence[str]
    expansion: Expansion


class Dependence:
    """`correlation` is among the variables `correlated`, none of which is in a block."""

    def __init__(
        self,
        columns: Mapping[str, slice],
        blocks: Sequence[Block],
        correlated: Sequence[str],
        correlation: Array | None,
    ) -> None:
        self.axes: dict[str, Indices] = {}
        """Of u, behind each variable. Those of a block share theirs."""
        self.dim, self._blocks = 0, blocks
        self._columns = {name: np.arange(span.start, span.stop) for name, span in columns.items()}
        self._block_of = {name: block for block in blocks for name in block.names}
        for name, own in self._columns.items():
            if name not in self.axes:
                block = self._block_of.get(name)
                count = len(block.expansion.terms) if block else len(own)
                self.axes |= dict.fromkeys(block.names if block else [name], self.dim + np.arange(count))
                self.dim += count
        self.width = sum(map(len, self._columns.values()))
        direct = [name for name in columns if name not in self._block_of]
        self._direct_axes, self._direct_columns = _joined(self.axes, direct), _joined(self._columns, direct)
        self._sizes = np.ones(self.dim)
        for block in blocks:
            self._sizes[self.axes[block.names[0]]] = block.expansion.sizes
        self._correlated, self._correlation = _joined(self.axes, correlated), correlation
        self._root = self._inverse_root = None
        if correlation is not None and len(correlated):
            # The symmetric root ties each u to its own variable, whatever their order.
            values, vectors = np.linalg.eigh(correlation)
            self._root = (vectors * np.sqrt(values)) @ vectors.T
            self._inverse_root = (vectors / np.sqrt(values)) @ vectors.T

    def correlate(self, u: Array) -> Array:
        """On the axes of u: z for a variable with axes of its own, and u itself for a block."""
        return self._mixed(u, self._root)

    def decorrelate(self, z: Array) -> Array:
        return self._mixed(z, self._inverse_root)

    def _mixed(self, u: Array, matrix: Array | None) -> Array:
        if matrix is None or len(matrix) == self.dim:
            return u if matrix is None else u @ matrix
        mixed = np.array(u, dtype=float)
        mixed[..., self._correlated] = mixed[..., self._correlated] @ matrix
        return mixed

    def amplitudes(self, u: Array) -> Array:
        """As `correlate`, with a block's terms in proportion to how far they move its values."""
        return self.correlate(u) * self._sizes if self._blocks else self.correlate(u)

    def precisions(self) -> Array:
        """The variances of `decorrelate(u)`."""
        precisions = np.ones(self.dim)
        if self._correlation is not None:
            precisions[self._correlated] = np.diag(np.linalg.inv(self._correlation))
        return precisions

    def normals(self, u: Array) -> Array:
        if not self._blocks:
            return self.correlate(u)
        z = np.empty((len(u), self.width))
        z[:, self._direct_columns] = self.correlate(u)[:, self._direct_axes]
        for names, expansion in self._blocks:
            z[:, _joined(self._columns, names)] = u[:, self.axes[names[0]]] @ expansion.terms
        return z

    def standard(self, z: Array) -> Array:
        """The u that comes nearest to these."""
        u = np.empty((len(z), self.dim))
        u[:, self._direct_axes] = z[:, self._direct_columns]
        for names, expansion in self._blocks:
            u[:, self.axes[names[0]]] = z[:, _joined(self._columns, names)] @ expansion.inverse
        return self.decorrelate(u)

    def raising(self, names: Sequence[str]) -> Array:
        """A step of `correlate(u)` that raises these variables' z by 1, and moves only their ties."""
        step = np.zeros(self.dim)
        for name in names:
            if (block := self._block_of.get(name)) is None:
                step[self.axes[name]] = 1
            elif len(block.names) == 1:
                step[self.axes[name]] = block.expansion.inverse.sum(axis=0)
            else:
                step[self.axes[name]] = block.expansion.terms[:, block.names.index(name)]
        return step

    @property
    def ties(self) -> list[Block]:
        return [block for block in self._blocks if len(block.names) > 1]


def _joined(indices: Mapping[str, Indices], names: Sequence[str]) -> Indices:
    return np.concatenate([np.empty(0, dtype=np.intp), *(indices[name] for name in names)])
