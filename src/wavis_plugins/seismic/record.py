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
        """Work out the pseudo-spectral acceleration, exactly for a motion that is straight between values.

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
        if not 0 <= damping < 1:
            raise StudyError(f"damping should be a ratio from 0 to 1, such as 0.05, not {damping!r}")
        peaks = [self._peak(period, damping) for period in seconds.ravel()]
        return np.reshape(peaks, seconds.shape)[()]

    def _peak(self, period: float, damping: float) -> float:
        if not period:
            return float(np.abs(self.values).max())
        # In units of the time step, which keeps the coefficients near 1.
        omega = math.tau * self.dt / period
        above, below, _ = scipy.signal.cont2discrete(
            ([omega**2], [1, 2 * damping * omega, omega**2]), 1, "foh"
        )
        return float(np.abs(scipy.signal.lfilter(above.ravel(), below, self.values)).max())


def end_of_strong_motion(record: Record) -> float:
    energy = np.cumsum(record.values**2)
    return float(np.searchsorted(energy, STRONG_SHARE * energy[-1])) * record.dt
