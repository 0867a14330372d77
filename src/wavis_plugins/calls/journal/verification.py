"""Solving a few stored calls again, to find a change of the model that reading its code cannot show."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from wavis_plugins.calls.journal.answers import Tries
from wavis_plugins.calls.solver import Outcome, Runner
from wavis_plugins.errors import ModelError, StudyError, listed
from wavis_plugins.geometry.samples import typical_size
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.system import System, critical
from wavis_plugins.variables.layout import Layout, shown_point

MOST_POINTS = 3
# Where there is cause to suspect a change: both ends of eight variables.
MOST_OUTERMOST = 16
# Of a response's usual size. It allows for another machine's rounding, and at β = 5 moves pf by 0.25%.
TOLERANCE = 1e-4
# A difference within this many deviations of the solver's own repeats is noise. With 5 degrees of freedom,
# noise alone exceeds it once in 4,000 times.
NOISE_DEVIATIONS, MOST_REPEATS = 10, 5
# A difference that passes for noise, but is this share of the usual size, could hide a change.
COARSE = 0.01
# So that a transient failure is not taken for a change.
MOST_TRIES = 4


@dataclass
class Findings:
    """What came of solving stored calls again. `calls` counts the solver calls that this took."""

    calls: int = 0
    change: str = ""
    """How a stored call differs today, if one does."""
    doubt: str = ""
    """Why the experiment could not decide, if it could not."""
    solves_more: bool = False
    """If true, a call that had no value ends otherwise now, so that all such calls must be made again."""
    outcomes: list[Outcome] = field(default_factory=list)
    """The new outcomes that have a value. The first is at the medians."""


def verify(
    runner: Runner,
    layout: Layout,
    points: Sequence[Tries],
    *,
    system: System,
    is_finished: bool,
    is_suspect: Callable[[Sequence[Outcome]], bool],
    is_parallel: bool,
) -> Findings:
    """Solve a few stored points again, and more if the model `is_suspect` after those.

    The first of the points is the medians. If the runner `is_parallel`, each set goes out in one batch.
    Otherwise the first call that differs saves the rest.
    """
    solved = [(tries, outcome.values) for tries in points if (outcome := tries.solved) and outcome.values]
    if not solved:
        return Findings()
    names = list(solved[0][1])
    solved = [(tries, values) for tries, values in solved if values.keys() == set(names)]
    x = np.array([tries.x for tries, _ in solved])
    values = np.array([[found[name] for name in names] for _, found in solved])
    sizes = np.array([typical_size(column) for column in values.T])
    g = _rough_g([tries.derived or found for tries, found in solved], system)
    unsolved = _surest_without_value(points, is_finished)
    experiment = _Experiment(layout, runner, names, sizes, x[0])
    rows = _probe_rows(x, g)[: MOST_POINTS - (unsolved is not None)]

    def all_agree(rows: list[int]) -> bool:
        if is_parallel and rows:
            experiment.solve_ahead(x[rows])
        return all(experiment.agrees(x[row], values[row]) for row in rows)

    if not all_agree(rows):
        return experiment.findings
    if is_suspect(experiment.findings.outcomes):
        further = [row for row in dict.fromkeys([len(x) - 1, *_outermost_rows(x)]) if row not in rows]
        if not all_agree(further):
            return experiment.findings
    if unsolved is not None:
        outcome = experiment.solve(unsolved, tries=1)
        experiment.findings.solves_more = outcome.values is not None or outcome.stops
    return experiment.findings


def _rough_g(calls: Sequence[Mapping[str, float]], system: System) -> Array:
    """Give one rough value of g for each call, from the limit states or responses stored with it."""
    names = list(calls[-1])
    values = np.array([[call.get(name, np.inf) for name in names] for call in calls])
    values = np.where(np.isnan(values), np.inf, values) / [typical_size(column) for column in values.T]
    try:
        return critical(values, system.cut_sets(names))
    except StudyError:  # the cut sets are those of another study's limit state
        return values.min(axis=1)


def _probe_rows(x: Array, g: Array) -> list[int]:
    """Choose the medians, the failure nearest to g = 0, and a call that is near g = 0 somewhere else."""
    spread = x.std(axis=0)
    z = (x - x[0]) / np.where(spread > 0, spread, 1)
    order = np.lexsort((np.linalg.norm(z, axis=1), np.abs(g)))
    order = order[order != 0]
    if not len(order):
        return [0]
    first = order[np.argmax(g[order] <= 0)]
    distances = np.linalg.norm(z - z[first], axis=1)
    if len(np.unique(g)) < len(g) / 2:  # a verdict says nothing of how near it is, so look just across
        second = np.where((g > 0) != (g[first] > 0), distances, np.inf).argmin()
    else:
        near = order[: len(order) // 4 + 2]
        second = near[distances[near].argmax()]
    return list(dict.fromkeys([0, int(first), int(second)]))


def _outermost_rows(x: Array) -> list[int]:
    """Find the calls at the two ends of each variable, where a mode of failure that is new shows first."""
    spread = x.std(axis=0)
    z = (x - x[0])[:, spread > 0] / spread[spread > 0]
    outwards = np.hstack([z, -z])
    farthest_first = np.argsort(-outwards.max(axis=0), kind="stable")
    return list(dict.fromkeys(outwards.argmax(axis=0)[farthest_first].tolist()))[:MOST_OUTERMOST]


def _surest_without_value(points: Sequence[Tries], is_finished: bool) -> Array | None:
    """Choose the point that has had no value in the most tries, if there is one.

    An unfinished study may have been about to retry a point that has had one try, so that is left to it.
    """
    unsolved = [
        tries for tries in reversed(points) if not tries.solved and (is_finished or len(tries.outcomes) > 1)
    ]
    return max(unsolved, key=lambda tries: len(tries.outcomes)).x if unsolved else None


class _Experiment:
    """This solves stored points again, and compares each response with its stored value."""

    def __init__(
        self, layout: Layout, runner: Runner, names: list[str], sizes: Array, medians: Array
    ) -> None:
        self._layout, self._runner = layout, runner
        self._names, self._sizes, self._medians = names, sizes, medians
        self.findings = Findings()
        self._ahead: dict[bytes, Outcome] = {}

    def solve_ahead(self, x: Array) -> None:
        """Make the first try at each of these points in one batch, for `solve` to take up."""
        with suppress(ModelError):  # `solve` then meets it again, and reports it
            for row, outcome in self._runner.solve(x):
                self.findings.calls += 1
                self._ahead[x[row].tobytes()] = outcome

    def solve(self, x: Array, tries: int = MOST_TRIES) -> Outcome:
        """Call the solver at a point until it gives a value, up to so many tries."""
        for _ in range(tries):
            if x.tobytes() in self._ahead:
                outcome = self._ahead.pop(x.tobytes())
            else:
                self.findings.calls += 1
                try:
                    [(_, outcome)] = self._runner.solve(x[None])
                except ModelError as error:
                    return Outcome(None, str(error))
            if outcome.stops:
                break
            if outcome.values is not None:
                self.findings.outcomes.append(outcome)
                break
        return outcome

    def agrees(self, x: Array, stored: Array) -> bool:
        """Tell whether the model still gives the stored values at a point. If not, the findings say why.

        A response agrees if |mean − stored| ≤ TOLERANCE · size + NOISE_DEVIATIONS · std, with the mean and
        the standard deviation of the repeats. The call is repeated only while some response differs.
        """
        repeats = np.empty((0, len(stored)))
        scales = np.maximum(self._sizes, np.where(np.isfinite(stored), np.abs(stored), 0))
        for _ in range(MOST_REPEATS + 1):
            found = self._values(x)
            if found is None:
                return False
            repeats = np.vstack([repeats, found])
            with np.errstate(invalid="ignore"):  # an infinite g
                is_same = (stored == found) | (np.isnan(stored) & np.isnan(found))
                gaps = np.where(is_same, 0, np.abs(repeats.mean(axis=0) - stored))
                noise = np.nan_to_num(repeats.std(axis=0, ddof=1)) if len(repeats) > 1 else 0
            differs = ~(gaps <= TOLERANCE * scales + NOISE_DEVIATIONS * noise)
            if not differs.any():
                if (gaps > COARSE * scales).any():
                    self.findings.doubt = "the model gives a different g each time, which could hide a change"
                return True
            if len(repeats) > 1 and (repeats == found)[:, differs].all():
                break
        part = int(differs.argmax())
        return self._changed(
            x, f"{self._names[part]} was {stored[part]:.7g} and is now {repeats[0, part]:.7g}"
        )

    def _values(self, x: Array) -> Array | None:
        """Give today's responses at a point, or record why there are none that can be compared."""
        outcome = self.solve(x)
        found: Mapping[str, float] | None = outcome.values
        if found is not None and found.keys() == set(self._names):
            return np.array([found[name] for name in self._names])
        cause = outcome.message.partition("\n")[0]
        if found is not None:
            self._changed(x, f"the model returned {listed(self._names)} and now returns {listed(found)}")
        elif outcome.stops:
            self._changed(x, f"the model had a value and now has none ({outcome.message})")
        elif (x != self._medians).any() and self.solve(self._medians, tries=1).values is not None:
            self._changed(x, f"the model had a value and now has none ({cause})")
        else:
            self.findings.doubt = f"the solver does not answer ({cause})"
        return None

    def _changed(self, x: Array, how: str) -> bool:
        """Record how the model has changed at a point, and return False."""
        point = shown_point(self._layout.of_point(x.tolist()))
        self.findings.change = f"at {point}, {how}"
        return False
