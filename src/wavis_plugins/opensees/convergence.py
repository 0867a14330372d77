"""Whether the analyses of one model converged, from what they returned and what OpenSees said."""

import math
import re
from typing import NamedTuple

SINGULAR, GOES_ON = "factorization failed", "failed to converge but going on"
# What came before such words, OpenSees noticed itself. It then either gave up or took smaller steps.
NOTICED = "(?:Algorithm|Integrator) failed"
SOLVER_FAILED, UNFINISHED = -3, -1
# The share of a failed analysis's load that later ones may leave out, for rounding.
LOAD_TOLERANCE = 1e-6
# The same for a time history, which may also lose a step. Each retry at a smaller step loses a little.
TIME_TOLERANCE = 0.01
# The OpenSees program gives its time to six decimals.
CLOCK_ROUNDING = 1e-6
SHORT_OF_LOAD = (
    "A load step did not converge, and the steps that followed stopped short of its load, or of that of the "
    "steps left in its `analyze`, so g is read under less than the whole load. Have the script go on until "
    "it reaches that load, or raise an error."
)
SHORT_OF_TIME = (
    "A time step did not converge, and the steps that followed stopped short of the time that its `analyze` "
    "was to reach, so g misses the rest of the motion. Have the script go on until getTime reaches that "
    "time, or raise an error."
)


class Divergence(NamedTuple):
    words: str
    follows_a_path: bool = False
    """The displacement was prescribed, so the analysis may have been meant to run until it failed."""
    load_reached: float | None = None
    """The load factor at the last step that converged, if the analysis was static."""


class Span(NamedTuple):
    """OpenSees's time around one `analyze`. In a static analysis that is the load factor."""

    start: float
    end: float
    step: float | None = None
    """As `analyze` was given it."""


class _Owed(NamedTuple):
    """What a failed `analyze` left undone."""

    failed_at: float
    goal: float
    direction: float
    is_transient: bool


def judged(status: int, said: str) -> tuple[int, bool]:
    """The status that the script should get, and whether a step was committed without converging.

    LAPACK's solvers return 0 from a singular matrix if its first pivot is the one that vanishes.
    """
    is_singular = status == 0 and SINGULAR in re.split(NOTICED, said)[-1]
    return SOLVER_FAILED if is_singular else status, GOES_ON in said


class Convergence:
    """A failure stands unless later steps take the same analysis up, as a script's fallback does."""

    def __init__(self) -> None:
        self.load_step: float | None = None
        """Under load control with a fixed increment."""
        self._status, self._is_running, self._follows_a_path = 0, False, False
        self._owed: _Owed | None = None
        self._time = 0.0
        self._load_reached: float | None = None

    def begin(self) -> None:
        self._is_running = True

    def note(self, status: int, steps: int, span: Span, *, is_transient: bool, follows_a_path: bool) -> None:
        self._status, self._is_running, self._follows_a_path = status, False, follows_a_path
        self._time, self._load_reached = span.end, None if is_transient else span.end
        if self._owed and (span.end - self._owed.goal) * self._owed.direction >= 0:
            self._owed = None
        step = span.step if is_transient else self.load_step
        if status and step and not self._owed:
            whole = abs(steps * step)
            slack = max(step, TIME_TOLERANCE * whole) if is_transient else LOAD_TOLERANCE * whole
            direction = math.copysign(1, step)
            goal = span.start + direction * (whole - slack - CLOCK_ROUNDING)
            self._owed = _Owed(span.end, goal, direction, is_transient)

    def settle(self, event: str | None) -> tuple[Divergence | None, Divergence | None]:
        """As the loading changes: any failure that stands, and any that a fallback made up only in part."""
        status, owed = UNFINISHED if self._is_running else self._status, self._owed
        self._status, self._is_running, self._owed = 0, False, None
        if status:
            returned = f"did not converge (analyze returned {status})"
            words = f"an analysis {returned}, and then {event}" if event else f"the last analysis {returned}"
            return Divergence(words, self._follows_a_path, self._load_reached), None
        if not owed:
            return None, None
        if self.load_step is not None and (self._time - owed.failed_at) * owed.direction <= 0:
            return Divergence("an analysis did not converge, and then the script took load off"), None
        words = SHORT_OF_TIME if owed.is_transient else SHORT_OF_LOAD
        return None, Divergence(words, self._follows_a_path, self._load_reached)
