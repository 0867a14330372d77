"""One run of a problem, and its figures in terms of β."""

import math
from dataclasses import dataclass
from typing import Self

from scipy import special

import wavis_plugins as wavis
from benchmarks.gate.runs import REACH, Estimate, Trial
from benchmarks.members.groups import PROBLEMS


@dataclass(frozen=True)
class Run:
    """What one study of WavIS or of a peer gave, and what it cost."""

    name: str
    estimate: Estimate
    usable: bool
    calls: int
    rounds: int
    seconds: float = math.nan
    """The processor time outside the model."""
    verdict: str | None = None

    @classmethod
    def of(cls, name: str, result: wavis.Result, pf: float, pf_cov: float, seconds: float = math.nan) -> Self:
        estimate = Estimate(result.pf, result.interval, pf, pf_cov)
        return cls(
            name, estimate, result.usable, result.calls.total, result.calls.rounds, seconds, result.verdict
        )

    @property
    def error(self) -> float:
        """|Δβ|, which is infinite for a run with no usable answer."""
        if not self.usable:
            return math.inf
        return abs(special.ndtri(self.estimate.value) - special.ndtri(self.estimate.reference))

    @property
    def covers(self) -> bool:
        """Whether the 95% interval, widened by the reference's own error, holds the reference."""
        return self.estimate.is_within(REACH)

    @property
    def half_width(self) -> float:
        """Half the width of the interval of β."""
        low, high = special.ndtri(self.estimate.interval)
        return (high - low) / 2


def run_member(name: str, seed: int, budget: int | None, target_above: float | None = None) -> Run:
    """Run WavIS on a problem. With `target_above`, the target β is so much above the true one."""
    member, trial = PROBLEMS[name], Trial(seed)
    target = None if target_above is None else member.beta + target_above
    try:
        result = trial.ask(
            wavis.run, member.g, member.variables, budget=budget, target_beta=target, **member.options
        )
    except Exception as error:
        error.add_note(f"In {name}, with the seed {seed}, budget={budget} and target_beta={target}.")
        raise
    return Run.of(name, result, member.pf, member.pf_cov, trial.seconds)
