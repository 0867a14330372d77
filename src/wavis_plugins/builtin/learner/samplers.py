"""The samplers `kriging` and `auto`, which are the active learner by name."""

import math
from dataclasses import replace

import numpy as np

from wavis_plugins import FailureSample, LimitState
from wavis_plugins.builtin.learner.plain_draws import PlainDraws, fitted_trend, may_explain, trial_size
from wavis_plugins.builtin.learner.rounds import Rounds
from wavis_plugins.builtin.learner.tuning import Tuning
from wavis_plugins.builtin.surrogates.kriging import Kriging
from wavis_plugins.contracts import Dataset, Learning, Task
from wavis_plugins.toolkit import FEW_INPUTS, MOST_INPUTS, Array, Count, history_of, sample_by_learning

# In more variables a surrogate is slow, so plain draws first show whether g has a trend to build on. The
# surrogate may make up for a trend that leaves this share of g's variance.
MANY_VARIABLES, MOST_LEFT_TO_LEARN = 120, 0.3
# A surrogate needs a call for each variable's slope, and so many more. The first stage gets as many extra.
SPARE_CALLS = 10
# With fewer calls than these beyond one for each variable, an M stage would be too short to be of use.
FEW_CALLS = 50
# Without a surrogate, the first stage may need nearly all of the budget for the slopes of a trend.
TREND_BUDGET_SHARE = 0.85


class ActiveLearning:
    """A surrogate, learnt where it leaves the most error. It is the M stage's control variate.

    `initial` is the number of calls that spread out before the first fit. With few calls or `m=0` there is
    no M stage, and the metamodel answers.
    """

    budget_share = 0.55
    plans_ahead = False
    tuning = Tuning()

    def __init__(self, initial: Count | None = None) -> None:
        self.initial = initial

    def budget_share_for(self, dim: int, budget: int) -> float:
        """On a small budget, a call that teaches the surrogate is worth more than one that tests it."""
        if budget < dim + FEW_CALLS:
            return 1.0
        return self.budget_share + min(SPARE_CALLS / budget, (1 - self.budget_share) / 2)

    def start(self, task: Task, rng: np.random.Generator) -> Learning:
        """Begin to learn for one study."""
        return Rounds(task, self.tuning, rng, self.initial, may_give_up=False)

    def sample(self, limit_state: LimitState, rng: np.random.Generator) -> FailureSample:
        """Learn one limit state by kriging, for a sampler that builds on this one."""
        return sample_by_learning(self, Kriging(), limit_state, rng)


class Auto(ActiveLearning):
    """`kriging` where a surrogate can learn g, and a linear trend where there are too many variables.

    Where neither fits, the M stage is subset simulation.
    """

    gives_estimate, plans_ahead = False, True

    def __init__(self) -> None:
        super().__init__()

    def budget_share_for(self, dim: int, budget: int) -> float:
        share = super().budget_share_for(dim, budget)
        if share == 1:
            return share if dim <= MANY_VARIABLES else TREND_BUDGET_SHARE
        return share if _can_learn(dim, share * budget) else TREND_BUDGET_SHARE

    def start(self, task: Task, rng: np.random.Generator) -> Learning:
        if not task.has_second_stage or math.isfinite(
            task.rounds
        ):  # no calls or rounds are left to fall back
            return super().start(task, rng)
        return _RoundsIfWorthwhile(task, self.tuning, rng)


class _RoundsIfWorthwhile:
    """Decides whether a surrogate can learn g, and is its own fallback where none can."""

    def __init__(self, task: Task, tuning: Tuning, rng: np.random.Generator) -> None:
        self._task, self._tuning, self._rng = task, tuning, rng
        self._rounds: Rounds | None = None
        self._trial = np.empty(0, dtype=np.intp)
        """The positions, among this study's calls, of the plain draws that tried the trend."""
        self._is_only_for_a_reduced_model = False
        """Whether there are too many records or variables for any other surrogate."""
        self.fallback = self

    @property
    def has_learnt(self) -> bool:
        return bool(self._rounds and self._rounds.has_learnt)

    def ask(self, size: int) -> Array:
        if (
            self._rounds
            and self._is_only_for_a_reduced_model
            and not self._rounds.reduced.serves_every_goal()
        ):
            self._rounds = None
            return np.empty(0)
        if self._rounds:
            return self._rounds.ask(size)
        dataset, event = self._task.dataset, self._task.typical_event
        axes, variables = event.axes, len(event.axes.space.solver_axes)
        if len(self._trial):
            trend = fitted_trend(history_of(event, dataset.take(~dataset.is_earlier)), axes.skews)
            if not (trend and may_explain(trend, size, MOST_LEFT_TO_LEARN)):
                return np.empty(0)
        elif not _can_learn(dataset.inputs.standardised.shape[1], size + dataset.is_earlier.sum()):
            if not self._task.surrogates.reduced:
                return np.empty(0)
            self._is_only_for_a_reduced_model = True
        elif variables > MANY_VARIABLES and not axes.solver_setting and not event.limit.is_response:
            self._trial = np.sum(~dataset.is_earlier) + np.arange(trial_size(axes.dim, size))
            return axes.points(self._rng.standard_normal((len(self._trial), axes.dim)))
        self._rounds = Rounds(self._task, self._tuning, self._rng, None, may_give_up=variables > FEW_INPUTS)
        return self._rounds.ask(size)

    def tell(self, dataset: Dataset) -> None:
        if self._rounds:
            self._rounds.tell(dataset)
        else:
            self._task = replace(self._task, dataset=dataset)

    def sample(self, limit_state: LimitState, rng: np.random.Generator) -> FailureSample:
        """Search for one event by a trend, or by subset simulation if the surrogate has been given up."""
        has_same_axes = limit_state.dim == self._task.typical_event.axes.space.dim
        draws = PlainDraws(limit_state, rng, self._trial if has_same_axes else self._trial[:0])
        return draws.for_subsets() if self._rounds else draws.by_trend()


def _can_learn(inputs: int, calls: float) -> bool:
    return inputs <= MOST_INPUTS and calls >= inputs + SPARE_CALLS
