"""A property that varies from point to point."""

from numbers import Integral
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from wavis_plugins.errors import StudyError, unknown
from wavis_plugins.host.contracts import Array
from wavis_plugins.variables.discrete import Discrete
from wavis_plugins.variables.from_scipy import as_marginal
from wavis_plugins.variables.marginals import number
from wavis_plugins.variables.notes import Noted

# The time for the expansion grows with the cube of the number of points.
MOST_POINTS = 2000
# With no correlation above this, a length has no effect. The first is for points that are given by a count,
# whose spacing of 1 is easily overlooked.
FAINT_BY_COUNT, FAINT_BY_COORDINATES = 0.05, 1e-3
POWERS = {"exponential": 1, "gaussian": 2}


class Field(Noted):
    """A random field: values of one distribution at several points, which the model gets as one array.

    It is independent of the other variables.

    Parameters
    ----------
    distribution : Marginal or SciPy distribution
        That of the value at each point. It must be continuous.
    points : int or array_like
        A count of points that lie 1 apart, or their coordinates, with one to three numbers each. At most
        2,000.
    length : float, default 0
        The correlation length. With 0, the values are independent.
    shape : {"exponential", "gaussian"}, default "exponential"
        Two values at a distance d have the correlation exp(−d/length), or exp(−(d/length)²). The second is
        smooth, and needs far fewer dimensions.
    unit, source : str, optional
        For the report: its unit, and where its figures come from. By default, those of `distribution`.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> wavis.Field(wavis.Normal(30, 3), [0, 2.5, 5], length=4)
    Field(Normal(mean=30, std=3), 3 points, length=4, shape='exponential')
    """

    def __init__(
        self,
        distribution: Any,
        points: int | ArrayLike,
        length: float = 0,
        shape: str = "exponential",
        *,
        unit: str = "",
        source: str = "",
    ) -> None:
        self.distribution = as_marginal(distribution)
        if isinstance(self.distribution, Discrete):
            raise StudyError("a field's distribution should be continuous")
        self._keep_notes(unit or self.distribution.unit, source or self.distribution.source)
        self.points = _coordinates(points)
        self.length, self.shape = number("length", length), str(shape).strip().casefold()
        if self.length < 0:
            raise StudyError(f"length should be 0 or more, not {length}")
        if self.shape not in POWERS:
            raise StudyError(unknown("shape", shape, POWERS))
        if self.length and len(self.points) > 1:
            faint = FAINT_BY_COORDINATES if np.ndim(points) else FAINT_BY_COUNT
            if np.triu(correlation_within(self), 1).max() < faint:
                raise StudyError(
                    f"the points lie so far apart that a length of {self.length:g} leaves them independent. "
                    f"A count gives points 1 apart. Give coordinates in the length's unit, as in points = "
                    f"[0, {self.length / 2:g}, {self.length:g}], or for independent values write length = 0"
                )

    def __repr__(self) -> str:
        correlation = f"length={self.length:.10g}, shape={self.shape!r}" if self.length else "independent"
        return f"Field({self.distribution!r}, {len(self.points)} points, {correlation})"


def correlation_within(field: Field) -> Array:
    """Return the correlation exp(−(d/length)ᵖ) of each two points a distance d apart. The shape sets p."""
    places = field.points.reshape(len(field.points), -1)
    with np.errstate(over="ignore"):
        return np.exp(-((scipy.spatial.distance.cdist(places, places) / field.length) ** POWERS[field.shape]))


def _coordinates(points: Any) -> Array:
    """Return the coordinates of the points, which are given as such or as a count."""
    is_count = isinstance(points, Integral) or (isinstance(points, float) and points.is_integer())
    if is_count and not isinstance(points, bool):
        return np.arange(float(_checked_count(int(points))))
    try:
        coordinates = np.array(points, dtype=float)
    except (TypeError, ValueError):
        coordinates = np.array(np.nan)
    if (
        not coordinates.ndim
        or coordinates.shape[1:] not in [(), (1,), (2,), (3,)]
        or not np.isfinite(coordinates).all()
    ):
        raise StudyError("points should be a count, or a list of coordinates with 1 to 3 numbers a point")
    _checked_count(len(coordinates))
    return coordinates


def _checked_count(count: int) -> int:
    if not 1 <= count <= MOST_POINTS:
        raise StudyError(f"a field should have from 1 point to the limit of {MOST_POINTS}, not {count}")
    return count
