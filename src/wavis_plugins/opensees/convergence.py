"""Whether the analyses of one model converged, from what they returned and what OpenSees said."""

import re
from typing import NamedTuple

SINGULAR, GOES_ON = "factorization failed", "failed to converge but going on"
# What came before such words, OpenSees noticed itself. It then either gave up or took smaller steps.
NOTICED = "(?:Algorithm|Integrator) failed"
SOLVER_FAILED, UNFINISHED = -3, -1
# The share of a failed load step that later ones may leave out, for rounding.
LOAD_TOLERANCE = 1e-6


class Divergence(NamedTuple):
    words: str
    follows_a_path: bool = False
    """The displacement was prescribed, so the analysis may have been meant to run until it failed."""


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
        self._failed_step = self._made_up = 0.0

    def begin(self) -> None:
        self._is_running = True

    def note(self, status: int, steps: int, *, follows_a_path: bool) -> None:
        self._status, self._is_running = status, False
        if status:
            self._follows_a_path = follows_a_path
        if self.load_step is None:
            self._failed_step = 0.0
        elif status and not self._failed_step:
            self._failed_step, self._made_up = self.load_step, 0.0
        elif self._failed_step and not status:
            self._made_up += steps * self.load_step / self._failed_step
            self._failed_step *= self._made_up < 1 - LOAD_TOLERANCE

    def settle(self, event: str | None) -> tuple[Divergence | None, bool]:
        """As the loading changes: any failure that stands, and whether a fallback fell short of its load."""
        status = UNFINISHED if self._is_running else self._status
        is_short = bool(self._failed_step) and not status
        self._status, self._is_running, self._failed_step = 0, False, 0.0
        if is_short and self._made_up <= 0:
            return Divergence("an analysis did not converge, and then the script took load off"), False
        if not status:
            return None, is_short
        returned = f"did not converge (analyze returned {status})"
        words = f"an analysis {returned}, and then {event}" if event else f"the last analysis {returned}"
        return Divergence(words, self._follows_a_path), False
