"""The search for a hidden discontinuity: a variable that has no effect until it is far out in a tail."""

import numpy as np
import scipy

from wavis_plugins.calls.event import Event
from wavis_plugins.calls.joint_event import JointEvent
from wavis_plugins.geometry.tails import depths_reached, halved_groups, tail_groups, tail_points
from wavis_plugins.learning.goal import Goal
from wavis_plugins.learning.surrogates import Look, Surrogates

# The tail beyond a visit holds the first share of pf. It is visited again if that grows to the second.
UNSEEN_SHARE, MOST_UNSEEN_SHARE = 0.004, 0.04
RAREST_PF, COMMONEST_PF = 1e-9, 0.05
# They go in one group for each so many calls that are left, and with a target in no more groups than this.
CALLS_A_GROUP, MOST_GROUPS = 6, 60


class Tails:
    """Each variable is put at both its ends, with the others at their medians. Many go in groups."""

    def __init__(self, event: Event) -> None:
        training = event.training()
        prior = event.held(0).prior
        self._axes = np.setdiff1d(event.solver_axes, list(prior.steps))
        # An earlier study's visits count, those too whose points this one has called again.
        earlier = training.history.u[training.is_alike & bool(training.earlier)]
        self._reached = depths_reached(prior.correlate, earlier[:, : prior.dim])[self._axes]

    def visit(self, rarest: Look, surrogates: Surrogates, rng: np.random.Generator) -> bool:
        """Whether it made calls. It makes none where the tails have been seen as deep as this pf needs."""
        pf = rarest.goal.pf(rarest.particles.probability)
        if isinstance(joint := rarest.goal.event, JointEvent):
            pf /= surrogates.look(Goal(joint.evidence())).pf or 1
        pf = min(max(pf, RAREST_PF), COMMONEST_PF)
        # An intensity that is drawn from a hazard is held where it is as rare as failure.
        event = rarest.goal.event.held(-float(scipy.special.ndtri(pf))).prior
        event = event.flipped() if rarest.goal.is_complement else event
        is_unseen = self._reached < -scipy.special.ndtri(MOST_UNSEEN_SHARE * pf)
        most = MOST_GROUPS if event.target_cov else event.dim
        if not (count := min(int(is_unseen.sum()), most, event.remaining // CALLS_A_GROUP)):
            return False
        self._reached[is_unseen] = depth = -float(scipy.special.ndtri(UNSEEN_SHARE * pf))
        surrogate = surrogates.of(event)
        groups = tail_groups(self._axes[is_unseen], event.dim, count, rng)
        while len(groups):
            u = tail_points(event.correlate, groups, depth)
            is_surprise = (event(u) <= 0) & (surrogate.failure_probability(u) < 0.5)
            groups = halved_groups(groups[is_surprise])[: min(count, event.remaining // 2)]
        return True
