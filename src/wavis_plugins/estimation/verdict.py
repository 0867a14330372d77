"""Whether a probability meets a target."""

from typing import Literal

import scipy

Verdict = Literal["met", "not-met", "undecided"]


def verdict_on(interval: tuple[float, float] | None, target_beta: float) -> Verdict:
    """By the whole interval of pf. None stands for an estimate that has none, or is rejected."""
    if interval is None:
        return "undecided"
    allowed = scipy.special.ndtr(-target_beta)
    return "met" if interval[1] <= allowed else "not-met" if interval[0] > allowed else "undecided"
