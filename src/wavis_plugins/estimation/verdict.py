"""Whether a probability meets a target."""

from typing import Literal

import scipy

Verdict = Literal["met", "not-met", "undecided"]


def verdict_on(interval: tuple[float, float] | None, target_beta: float) -> Verdict:
    """Compare the whole interval of pf with Φ(−target). Pass None for a missing or rejected interval."""
    if interval is None:
        return "undecided"
    allowed = scipy.special.ndtr(-target_beta)
    if interval[1] <= allowed:
        return "met"
    return "not-met" if interval[0] > allowed else "undecided"
