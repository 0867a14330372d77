"""Features: the inputs as an engineer's formulas read them, which is x or log x and not a normal score.

A Gumbel load is far from linear in its normal score, but a stress is linear in the load itself.
"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wavis_plugins.contracts import Inputs
from wavis_plugins.toolkit import Array, Mask

# A variable counts as positive if its centre is so many deviations above 0, and as signed if it is within
# the second number of 0.
POSITIVE_CENTRE, SIGNED_CENTRE = 3.0, 0.1
# A logarithm is cut off at this share of the least value in the calls, or of the centre if that is less.
LEAST_SHARE = 0.05
# An input that has no logarithm is taken to move g as a variable with this c.o.v. would.
USUAL_COV = 0.1
# So many passes settle on which side of a mirror each call lies.
MIRROR_PASSES = 4


@dataclass(frozen=True, eq=False)
class Features:
    """A map from the inputs to a column for each, with a centre near 0 and a deviation near 1."""

    names: dict[int, str]
    """The input behind each column that is one number. Other columns stay standardised."""
    floors: Array
    """The least value of each column whose logarithm is taken, and 0 for the others."""
    centres: Array
    scales: Array
    is_signed: Mask
    """Which columns are centred on 0, as an imperfection or a wind is that does harm in either direction."""
    is_absolute: bool = False
    """Whether each signed column is replaced by its size."""
    mirror: Array | None = None
    """The normal of a plane of symmetry. Beyond it, all the signed columns change their signs."""

    @classmethod
    def plain(cls, inputs: Inputs) -> Self:
        """Return the inputs in the user's units, centred and scaled."""
        z, counts = inputs.standardised, Counter(inputs.labels)
        names = {
            column: name
            for column, name in enumerate(inputs.labels)
            if counts[name] == 1 and name in inputs and inputs[name].shape == (len(z),)
            if inputs[name].dtype.kind == "f" and np.ptp(inputs[name]) and np.ptp(z[:, column])
        }
        zeros = np.zeros(z.shape[1])
        features = cls(names, zeros, zeros, zeros + 1, zeros > 0)._standardised(inputs)
        is_centred = np.abs(features.centres) < SIGNED_CENTRE * np.abs(features.scales)
        return replace(features, is_signed=is_centred & np.isin(range(len(zeros)), list(names)))

    def logarithmic(self, inputs: Inputs) -> Self:
        """Return plain features with log x in place of each positive x, or the same if there is none."""
        floors = self.floors.copy()
        for column, name in self.names.items():
            least, centre = inputs[name].min(), self.centres[column]
            if least > 0:
                floors[column] = LEAST_SHARE * least
            elif centre > POSITIVE_CENTRE * self.scales[column]:
                floors[column] = LEAST_SHARE * centre
        return replace(self, floors=floors)._standardised(inputs) if floors.any() else self

    def symmetric(self, inputs: Inputs, g: Array) -> Self | None:
        """Return the features under a symmetry in the signed columns, if a plane then fits g better.

        Either the size of each column acts, or that of one mixture of them, as with a sway and a wind.
        """
        if not self.is_signed.any():
            return None
        options = [replace(self, is_absolute=True)]
        if self.is_signed.sum() > 1 and len(g) > 2 * len(self.centres):
            for start in np.eye(len(self.centres))[self.is_signed]:
                mirrored = replace(self, mirror=start)
                for _ in range(MIRROR_PASSES):
                    mirrored = replace(self, mirror=plane(mirrored(inputs), g)[0][1:] * self.is_signed)
                options.append(mirrored)
        best = min([self, *options], key=lambda each: plane(each(inputs), g)[1])
        return None if best is self else best

    @property
    def covs(self) -> Array:
        """About the c.o.v. of each column's variable, which is the deviation of its logarithm."""
        return np.where(self.floors > 0, np.abs(self.scales), USUAL_COV)

    def __call__(self, inputs: Inputs) -> Array:
        columns = (self._unscaled(inputs) - self.centres) / self.scales
        if self.is_absolute:
            return np.where(self.is_signed, np.abs(columns) - 1, columns)
        if self.mirror is not None:
            return np.where(self.is_signed & (columns @ self.mirror > 0)[:, None], -columns, columns)
        return columns

    def _unscaled(self, inputs: Inputs) -> Array:
        columns = inputs.standardised.copy(order="F")
        for column, name in self.names.items():
            floor = self.floors[column]
            columns[:, column] = np.log(np.maximum(inputs[name], floor)) if floor else inputs[name]
        return columns

    def _standardised(self, inputs: Inputs) -> Self:
        """Centre and scale each column by a line through it against its normal score."""
        columns, centres, scales = self._unscaled(inputs), self.centres.copy(), self.scales.copy()
        for column in self.names:
            z = inputs.standardised[:, column]
            scales[column], centres[column] = np.polyfit(z, columns[:, column], 1, w=1 / (1 + z**2))
        return replace(self, centres=centres, scales=np.where(scales == 0, 1, scales))


def plane(columns: Array, values: Array) -> tuple[Array, Array]:
    """Return the constant and the slopes of a slightly shrunk least-squares plane, and its squared error."""
    terms = np.column_stack([np.ones(len(columns)), columns])
    shrinkage = np.diag(np.append(0, np.full(columns.shape[1], 0.1)))
    coefficients = np.linalg.solve(terms.T @ terms + shrinkage, terms.T @ values)
    return coefficients, np.square(values - terms @ coefficients).sum(axis=0)
