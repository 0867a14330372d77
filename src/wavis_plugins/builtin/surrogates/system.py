"""Kriging of a limit state: a member for each of its margins, of which only the sign matters."""

from dataclasses import dataclass

import numpy as np

from wavis_plugins import History
from wavis_plugins.builtin.surrogates.columns import Columns
from wavis_plugins.builtin.surrogates.member import Training, sign_losses, within_limit
from wavis_plugins.builtin.surrogates.schedule import Schedule
from wavis_plugins.builtin.surrogates.selection import Selection
from wavis_plugins.builtin.surrogates.tuning import Tuning
from wavis_plugins.contracts import Fit, Inputs
from wavis_plugins.toolkit import System, critical

# From so many margins on, the time that small processes save is worth their lesser accuracy.
LARGE_SYSTEM = 9
# Margins that give way to their system's g never come back. So they are not compared with it before there
# are so many calls, and so many for each variable.
FEWEST_CALLS, FEWEST_CALLS_PER_VARIABLE = 60, 5


@dataclass(frozen=True, eq=False, kw_only=True)
class _SystemFit(Fit):
    columns: Columns
    schedule: Schedule
    sign_loss: float
    """The leave-one-out log loss of the signs of the system's g."""


def fit_system(inputs: Inputs, history: History, tuning: Tuning, previous: Fit) -> Fit:
    """Fit each margin. If some are rough, the system's g replaces them if it predicts the signs better."""
    rows = within_limit(np.flatnonzero(~history.no_value))
    last = previous if isinstance(previous, _SystemFit) else None
    schedule = Schedule(len(history), tuning.retry_growth, last.schedule if last else None)

    def fitted(columns: Columns, start: _SystemFit | None) -> _SystemFit:
        margins, is_large = {}, len(columns.groups) >= LARGE_SYSTEM
        for name, g in columns.values(history).items():
            training = Training(inputs.take(rows), g[rows], tuning, is_one_of_many=is_large)
            margins[name] = Selection(training, start.predictors[name] if start else None)
        scores = np.transpose([margin.member.left_out.scores for margin in margins.values()])
        positions = System(columns.cut_sets).cut_sets(list(margins))
        loss = sign_losses(np.where(history.g[rows] > 0, 1.0, -1.0), critical(scores, positions)).sum()
        return _SystemFit(margins, columns.cut_sets, columns=columns, schedule=schedule, sign_loss=loss)

    if last is None:
        return fitted(Columns.chosen(history, inputs, tuning), None)
    fit = fitted(last.columns, last)
    is_rough = len(fit.predictors) > 1 and any(each.is_rough for each in fit.predictors.values())
    fewest = max(FEWEST_CALLS, FEWEST_CALLS_PER_VARIABLE * history.u.shape[1])
    if not (is_rough and len(history) >= fewest and schedule.is_due("as one")):
        return fit
    schedule.postpone("as one")
    return min(fit, fitted(last.columns.as_one(), None), key=lambda each: each.sign_loss)
