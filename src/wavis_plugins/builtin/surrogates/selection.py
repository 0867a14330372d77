"""The members of `kriging`, and the choice of one by its leave-one-out fit."""

import math
from typing import Self

import numpy as np

from wavis_plugins.builtin.surrogates.classifier import Classifier
from wavis_plugins.builtin.surrogates.few_inputs import SmallProcess
from wavis_plugins.builtin.surrogates.gaussian_process import GaussianProcess
from wavis_plugins.builtin.surrogates.jumps import ProcessWithJumps
from wavis_plugins.builtin.surrogates.member import Member, Training, sign_losses
from wavis_plugins.builtin.surrogates.piecewise import PiecewiseProcess
from wavis_plugins.builtin.surrogates.schedule import Schedule
from wavis_plugins.builtin.surrogates.structural import StructuralProcess
from wavis_plugins.builtin.surrogates.weakest_link import ProcessWithWeakestLink

# Each member challenges the best of those before it, so the simpler ones come first.
MEMBERS: tuple[type[Member], ...] = (
    SmallProcess,
    StructuralProcess,
    GaussianProcess,
    ProcessWithJumps,
    ProcessWithWeakestLink,
    PiecewiseProcess,
    Classifier,
)


class Selection:
    """The best member for one response or margin, with the warm starts and the schedule for the next round.

    It predicts as that member does: a warped g, which has the sign of g.

    To fit every member in every round would take too long. So a member that has had its trial has the next
    one when the calls have grown. Until then, a loser is not fitted, nor are those that a winner has beaten.
    """

    member: Member
    _last_fits: dict[type[Member], Member]
    _schedule: Schedule

    def __init__(self, training: Training, previous: Self | None = None) -> None:
        self._last_fits = dict(previous._last_fits) if previous else {}
        calls, tuning = len(training.values), training.tuning
        self._schedule = Schedule(calls, tuning.retry_growth, previous._schedule if previous else None)
        self.member = best = self._choose(training, type(previous.member) if previous else None)
        self.predict, self.correlations, self.jumps = best.predict, best.correlations, best.jumps
        self.is_rough = best.roughness > tuning.rough_misfit
        self.is_provisional = self.is_rough or best.is_provisional
        has_plateaus = len(np.unique(training.values)) < tuning.distinct_share * calls
        self.is_smooth = best.is_smooth and not self.is_provisional and not has_plateaus

    def _choose(self, training: Training, in_use: type[Member] | None) -> Member:
        """Go down the list, and let each member that is due challenge the best so far."""
        best, kinds = None, MEMBERS
        if in_use and not self._schedule.is_due(in_use) and (best := self._fit(in_use, training, None)):
            kinds = MEMBERS[MEMBERS.index(in_use) + 1 :]
        for kind in kinds:
            if best is None:
                best = self._fit(kind, training, None) if kind.is_worth_trying(training, None) else None
                continue
            is_due = kind is in_use or (self._schedule.is_due(kind) and not _is_enough(best, training))
            if best.is_final or not is_due or not kind.is_worth_trying(training, best):
                continue
            challenger = self._fit(kind, training, best)
            gain, margin = _gain(challenger, best, training) if challenger else (0, 0)
            if 0 < gain < margin and kind is not in_use:
                continue  # It is too close to call, so the challenger is tried again in the next round.
            self._schedule.postpone(kind)
            if gain > 0:
                best = challenger
        assert best, "the plain process or the classifier fits any calls"
        return best

    def _fit(self, kind: type[Member], training: Training, rival: Member | None) -> Member | None:
        """Fit a member from its own last fit, and keep the new one as the next warm start."""
        fit = kind.fit(training, self._last_fits.get(kind), rival)
        if fit:
            self._last_fits[kind] = fit
        return fit


def _is_enough(member: Member, training: Training) -> bool:
    """Say whether no further member need be tried. On a plateau at g = 0, a fine fit still misses signs."""
    is_fine = member.left_out.misfit < training.tuning.fine_misfit
    return is_fine and not Classifier.is_worth_trying(training, member)


def _gain(challenger: Member, rival: Member, training: Training) -> tuple[float, float]:
    """Return how much less leave-one-out loss the challenger has, and the margin that it needs to take over.

    The loss is −Σ log p(call | the other calls). It is of the values if both members predict those, and else
    of the signs. The first includes Schwarz's k/2·log n for the k parameters that are fitted to all n calls.
    """
    own, rivals = challenger.left_out.value_losses, rival.left_out.value_losses
    if own is not None and rivals is not None:
        gains = rivals - own
        for member in challenger, rival:
            if member.relevance is not None:
                gains *= member.relevance
        penalty = (challenger.parameter_count - rival.parameter_count) / 2 * math.log(len(training.values))
        return gains.sum() - penalty, 0
    loss, rival_loss = (
        sign_losses(training.signs, each.left_out.scores).sum() for each in (challenger, rival)
    )
    return rival_loss - loss, training.tuning.sign_margin * rival_loss
