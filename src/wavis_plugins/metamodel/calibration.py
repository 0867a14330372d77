"""How far a surrogate's deviations can be believed, as calls show that it had not seen."""

import math

import numpy as np
import scipy

from wavis_plugins.metamodel.event_surrogate import EventSurrogate
from wavis_plugins.metamodel.tuning import CALIBRATION


def inflation(before: EventSurrogate, after: EventSurrogate) -> float:
    """Return the factor c ≥ 1 by which to widen the deviations of the later surrogate.

    Each call that only the later one has seen gives the error z = (μ after − μ before) / s before. The calls
    nearest to the boundary count, with a few errors of 1 beside them. The later surrogate has learnt from
    them, which mends about half of its fault, so c is the fourth root of the mean of z².
    """
    u = after.history.u[len(before.history) :]
    if not len(u):
        return 1.0
    means, deviations = before.predict(u)
    predicted = before.combined(means)
    critical = np.abs(means - predicted[:, None]).argmin(axis=1)
    allowed = np.hypot(deviations[np.arange(len(u)), critical], CALIBRATION.harmless_error * predicted)
    errors = (after.predicted_g(u) - predicted) / allowed
    nearest = np.argsort(np.abs(predicted))[: max(len(u) // 2, CALIBRATION.fewest_checks)]
    squares = np.minimum(errors[nearest] ** 2, CALIBRATION.largest_error**2)
    return (
        max((CALIBRATION.prior_checks + squares.sum()) / (CALIBRATION.prior_checks + len(squares)), 1) ** 0.25
    )


def common_share(calls: int) -> float:
    """Return the share of a reduced model's deviation that is common to all points. The rest averages out."""
    return math.sqrt(CALIBRATION.common_share**2 + CALIBRATION.common_calls / calls)


def student_factor(calls: int, inputs: int) -> float:
    """Return t/z at 97.5%, since the deviations rest only on the calls beyond those that fix a plane."""
    return float(scipy.special.stdtrit(max(calls - inputs - 1, 3), 0.975) / scipy.special.ndtri(0.975))


def unseen_cov(surrogate: EventSurrogate) -> float:
    """Return a c.o.v. for the failure modes that n calls in d variables may have missed: (2·d/n)².

    It is larger if the calls have shown that g is not smooth.
    """
    variables = float(np.clip(len(surrogate.event.axes.space.solver_axes), *CALIBRATION.searched_variables))
    cov = (2 * variables / len(surrogate.history)) ** 2
    return cov if surrogate.traits.is_smooth else CALIBRATION.rough_unseen_factor * cov
