"""Measuring how much each of a script's numbers moves a response."""

import math
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace

from wavis_plugins.contracts import Candidate, Trials
from wavis_plugins.opensees.request import Request
from wavis_plugins.opensees.script import Script
from wavis_plugins.opensees.survey.runs import Inputs, Reading, readings
from wavis_plugins.toolkit import rejections_in

# Just over 5%, so that a tag does not become another whole number, which might be a tag too.
NUDGE = 0.050001
# A smaller effect is the solver's own tolerance.
LEAST_EFFECT = 1e-3


def nudged(fixed: Inputs, changed: Sequence[Candidate], share: float = NUDGE) -> Inputs:
    """Give the inputs that make each of some numbers larger by a share."""
    places = [*fixed.places, *(dict(each.place) for each in changed if each.place)]
    return Inputs(places, {**fixed.values, **{each.name: each.value * (1 + share) for each in changed}})


@dataclass
class Effects:
    """The effects of the `offered` numbers on the formula g of a request.

    A number is taken out of `offered` if the script fails with it, or if a study would be refused for it.
    """

    script: Script
    trials: Trials
    request: Request
    fixed: Inputs
    timeout: float
    offered: dict[str, Candidate]
    as_it_stands: Reading = field(init=False)
    refused: dict[str, str] = field(default_factory=dict)
    """The numbers for which a study would be refused, each with the reason."""

    @property
    def size(self) -> float:
        """Give the response as the script stands, or 0 if it has none."""
        size = self.as_it_stands.values["g"] if self.as_it_stands.values else 0
        return size if math.isfinite(size) else 0

    def measure(self, candidates: Sequence[Candidate], seconds: float = math.inf) -> None:
        """Run the script as it stands, and then once for each number until the time is up."""
        runs = [self.fixed, *(nudged(self.fixed, [each]) for each in candidates)]
        found: dict[int, Reading] = {}
        deadline = math.inf
        results = readings(self.script, self.trials, self.request, runs, "Measuring effects", self.timeout)
        with closing(results):
            for number, reading in results:
                found[number] = reading
                if number == 0:  # the time that the workers take to start does not count
                    self.as_it_stands, deadline = reading, time.monotonic() + seconds
                if 0 in found and (not self.size or time.monotonic() >= deadline):
                    break
        del found[0]
        if self.size:
            for number, reading in found.items():
                self._note(candidates[number - 1], reading)

    def _note(self, candidate: Candidate, reading: Reading) -> None:
        rejections = [
            each for each in rejections_in(reading.notices) if each not in self.as_it_stands.notices
        ]
        if rejections:
            self.refused[candidate.name] = rejections[0]
        if rejections or not reading.values:
            del self.offered[candidate.name]
        else:
            effect = (reading.values["g"] / self.size - 1) / NUDGE
            self.offered[candidate.name] = replace(candidate, effect=effect)
