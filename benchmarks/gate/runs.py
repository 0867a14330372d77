"""One run of a study, the figures that the gate keeps of it, and the file that holds them."""

import csv
import functools
import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

# A 95% interval reaches this many standard deviations to each side.
REACH = 1.96
# A relative error counts as no more than this, which is also the error of a run with no answer.
WORST_ERROR = 1.0
# An estimate is far off if it misses by this relative error, and by so many of its stated deviations.
FAR_OFF_ERROR, FAR_OFF_DEVIATIONS = 0.02, 3


@dataclass(frozen=True)
class Estimate:
    """A probability that a study stated, with its 95% interval, beside the reference."""

    value: float
    interval: Sequence[float] | None
    reference: float
    reference_cov: float = 0.0
    """The error of a reference that was sampled."""

    @property
    def is_given(self) -> bool:
        return self.interval is not None and self.value > 0 and bool(np.isfinite(self.interval).all())

    @property
    def error(self) -> float:
        if not self.value > 0:
            return WORST_ERROR
        return min(abs(self.value / self.reference - 1), WORST_ERROR)

    @property
    def stated_cov(self) -> float:
        """The c.o.v. that the width of the interval implies, which every question has."""
        if not self.is_given:
            return WORST_ERROR
        return min(np.ptp(self.interval) / (2 * REACH * self.value), WORST_ERROR)

    def is_within(self, deviations: float) -> bool:
        """Say whether the reference is so near, by the side of the interval that faces it."""
        if not self.is_given:
            return False
        end = max(self.interval) if self.reference > self.value else min(self.interval)
        deviation = math.hypot((end - self.value) / REACH, self.reference_cov * self.reference)
        return bool(abs(self.value - self.reference) <= deviations * deviation)

    @property
    def is_far_off(self) -> bool:
        return self.error > FAR_OFF_ERROR and not self.is_within(FAR_OFF_DEVIATIONS)


@dataclass(frozen=True)
class Outcome:
    """What a study answered, and the estimates in that answer that have a reference."""

    answer: Any
    estimates: Sequence[Estimate]
    other_errors: Sequence[float] = ()
    """The relative errors of figures that have no interval, such as the cost of a design."""


class Trial:
    """The seed of one run. It asks the question, and counts the rounds and the time that this takes."""

    def __init__(self, seed: int) -> None:
        self.seed, self.rounds, self.seconds = seed, 0, 0.0

    def ask(
        self, question: Callable[..., Any], model: Callable[..., Any], *arguments: Any, **options: Any
    ) -> Any:
        """Call a function such as `wavis.run`. The model is vectorized, so each call of it is a round."""

        @functools.wraps(model)
        def counted(**inputs: Any) -> Any:
            self.rounds += 1
            entered = time.process_time()
            responses = model(**inputs)
            self.seconds -= time.process_time() - entered
            return responses

        started = time.process_time()
        answer = question(counted, *arguments, vectorized=True, rng=self.seed, **options)
        self.seconds += time.process_time() - started
        return answer


class Run(NamedTuple):
    """The figures of one run. The error and the c.o.v. of several estimates are root mean squares."""

    row: str
    seed: int
    error: float
    stated_cov: float
    covers: int
    far_off: int
    """1 if the answer was said to be usable, and yet one of its estimates is far off."""
    usable: int
    calls: int
    rounds: int
    seconds: float
    """The processor time outside the model."""

    @classmethod
    def of(cls, row: str, trial: Trial, outcome: Outcome) -> "Run":
        estimates, usable = outcome.estimates, bool(outcome.answer.usable)
        # The estimates of one run miss together. The test of coverage needs independent trials,
        # so the seeds take the estimates in turn.
        judged = estimates[trial.seed % len(estimates)]
        return cls(
            row=row,
            seed=trial.seed,
            error=_root_mean_square([*(each.error for each in estimates), *outcome.other_errors]),
            stated_cov=_root_mean_square([each.stated_cov for each in estimates]),
            covers=int(judged.is_within(REACH)),
            far_off=int(usable and any(each.is_far_off for each in estimates)),
            usable=int(usable),
            calls=outcome.answer.calls.total,
            rounds=trial.rounds,
            seconds=round(trial.seconds, 2),
        )


def _root_mean_square(values: Sequence[float]) -> float:
    return float(f"{np.sqrt(np.mean(np.square(values))):.3g}")


def write_runs(path: Path, runs: Iterable[Run]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([Run._fields, *sorted(runs)])


def read_runs(path: Path) -> list[Run]:
    """Read what `write_runs` wrote. A file that does not exist holds no runs."""
    if not path.exists():
        return []
    with path.open(newline="", encoding="utf-8") as file:
        lines = list(csv.DictReader(file))
    return [Run(*(kind(line[name]) for name, kind in Run.__annotations__.items())) for line in lines]
