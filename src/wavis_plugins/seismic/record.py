"""A ground motion, and its response spectrum."""

import math
from dataclasses import dataclass, field

import numpy as np
import scipy
from numpy.typing import ArrayLike

from wavis_plugins.errors import StudyError
from wavis_plugins.host.contracts import Array

# The strong motion ends once this share of the Arias intensity has passed.
STRONG_SHARE = 0.95
# An oscillator's peak may fall between two values. With so many steps a period, it is missed by 0.05%.
STEPS_A_PERIOD, MOST_PARTS_A_STEP = 100, 40
# The peak at the values themselves, which is what PEER publishes, is kept where it is this close.
CLOSE_ENOUGH = 0.005
ROTATIONS = np.radians(np.arange(180))


@dataclass(frozen=True, eq=False)
class Record:
    """A ground motion, as `read_record` returns it.

    Parameters
    ----------
    name : str
        That of its file, without the suffix.
    dt : float
        The time step, in seconds.
    values : ndarray
        The ground accelerations, in g.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> import numpy as np
    >>> resonant = wavis.Record("sine", 0.005, 0.1 * np.sin(np.arange(8000) * 0.005 * 2 * np.pi))
    >>> resonant.duration, resonant.spectrum([0, 1]).round(2).tolist()
    (40.0, [0.1, 1.0])
    """

    name: str
    dt: float
    values: Array = field(repr=False)

    @property
    def steps(self) -> int:
        """The number of values."""
        return len(self.values)

    @property
    def duration(self) -> float:
        """`steps` times `dt`, in seconds."""
        return round(self.steps * self.dt, 9)

    def spectrum(self, periods: ArrayLike, damping: float = 0.05) -> Array:
        """Work out the pseudo-spectral acceleration, to 0.5%, of a motion that is straight between values.

        Parameters
        ----------
        periods : array_like
            In seconds. A period of 0 gives the peak ground acceleration.
        damping : float, default 0.05
            The ratio to critical damping.

        Returns
        -------
        ndarray
            The acceleration in g at each period.
        """
        seconds = np.asarray(periods, dtype=float)
        if not (np.isfinite(seconds).all() and (seconds >= 0).all()):
            raise StudyError(f"periods should be 0 or more seconds, not {periods!r:.60}")
        require_a_ratio(damping)
        peaks = [self._peak(period, damping) for period in seconds.ravel()]
        return np.reshape(peaks, seconds.shape)[()]

    def _peak(self, period: float, damping: float) -> float:
        at_values = peak_at_values(self, period, damping)
        between = float(np.abs(_response(self, period, damping, _fine_step(self.dt, period))).max())
        return between if between > (1 + CLOSE_ENOUGH) * at_values else at_values


def require_a_ratio(damping: float) -> None:
    if not 0 <= damping < 1:
        raise StudyError(f"damping should be a ratio from 0 to 1, such as 0.05, not {damping!r}")


def peak_at_values(record: Record, period: float, damping: float) -> float:
    """Give the oscillator's largest pseudo-acceleration at the times of the record's own values."""
    return float(np.abs(_response(record, period, damping, record.dt)).max())


def rotd50(first: Record, second: Record, period: float, damping: float) -> float:
    """Give the median, over all directions, of the peak response to two components (Boore, 2010)."""
    step = _fine_step(min(first.dt, second.dt), period)
    duration = max(first.duration, second.duration)
    both = np.array([_response(each, period, damping, step, duration) for each in (first, second)])
    directions = np.column_stack([np.cos(ROTATIONS), np.sin(ROTATIONS)])
    # No direction's peak lies nearer to the origin than the least peak among a few of the points.
    least = np.abs(directions @ both[:, :: len(both[0]) // 1000 + 1]).max(axis=1).min()
    outer = both[:, np.hypot(*both) >= 0.999 * least]
    return float(np.median([np.abs(direction @ outer).max() for direction in directions]))


def _fine_step(dt: float, period: float) -> float:
    return dt / min(math.ceil(STEPS_A_PERIOD * dt / period), MOST_PARTS_A_STEP) if period else dt


def _response(record: Record, period: float, damping: float, step: float, duration: float = 0) -> Array:
    """Give an oscillator's pseudo-acceleration at each step. The ground is at rest outside the record."""
    ground = record.values
    if step != record.dt or duration:
        times = step * np.arange(round((duration or record.duration) / step) + 1)
        ground = np.interp(times, record.dt * np.arange(record.steps + 2), np.pad(ground, 1))
    if not period:
        return ground
    # In units of the time step, which keeps the coefficients near 1.
    omega = math.tau * step / period
    above, below, _ = scipy.signal.cont2discrete(([omega**2], [1, 2 * damping * omega, omega**2]), 1, "foh")
    return scipy.signal.lfilter(above.ravel(), below, ground)


def end_of_strong_motion(record: Record) -> float:
    energy = np.cumsum(record.values**2)
    return float(np.searchsorted(energy, STRONG_SHARE * energy[-1])) * record.dt
