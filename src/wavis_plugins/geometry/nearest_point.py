"""The design point of a surrogate's g, which costs no call."""

import numpy as np
import scipy

from wavis_plugins.geometry.boundary import Boundary, PredictedG
from wavis_plugins.geometry.samples import unit_vector
from wavis_plugins.host.contracts import Array

# A search that needs more iterations has met a kink or a jump.
MOST_ITERATIONS = 40
# In standard deviations: the step of the central differences, how near to g = 0 the search must end, and how
# far it may go before it has left its failure mode.
DIFFERENCE_STEP, TOLERANCE, REACH = 1e-3, 0.01, 3.0
# A slope so many times that at the start is taken for a jump in g.
JUMP = 10
# The distances along a line through the origin at which the sign of g is read.
LINE = np.linspace(-12, 12, 193)


def onset_of_failure(guess: Boundary, predicted_g: PredictedG) -> Boundary | None:
    """Move a guess along its own direction to the nearest place where failure begins, if there is one."""
    steps = np.union1d(LINE, [guess.beta])
    fails = predicted_g(np.outer(steps, guess.direction)) <= 0
    onsets = np.flatnonzero(~fails[:-1] & fails[1:])
    if not len(onsets):
        return None
    onset = onsets[np.abs(steps[onsets] - guess.beta).argmin()]
    fine = np.linspace(steps[onset], steps[onset + 1], 64)
    first_failure = np.argmax(np.append(predicted_g(np.outer(fine[:-1], guess.direction)) <= 0, True))
    return Boundary(guess.direction, float(fine[first_failure]))


def nearest_on_boundary(start: Boundary, predicted_g: PredictedG) -> Boundary:
    """Minimise |u| on g(u) = 0, from a start on that surface. Return the start if the search fails."""
    steps = DIFFERENCE_STEP * np.eye(len(start.direction))

    def gradient(u: Array) -> Array:
        ahead, behind = np.split(predicted_g(np.concatenate([u + steps, u - steps])), 2)
        return (ahead - behind) / (2 * DIFFERENCE_STEP)

    slope = float(np.linalg.norm(gradient(start.point)))
    if not slope > 0:
        return start
    # β is negative if the origin fails.
    sign = 1.0 if predicted_g(np.zeros((1, len(steps))))[0] > 0 else -1.0
    constraint = {
        "type": "ineq",
        "fun": lambda u: -sign * predicted_g(u[None]) / slope,
        "jac": lambda u: -sign * gradient(u) / slope,
    }
    options = {"maxiter": MOST_ITERATIONS}
    found = scipy.optimize.minimize(
        lambda u: (u @ u / 2, u),
        start.point,
        jac=True,
        method="SLSQP",
        constraints=constraint,
        options=options,
    ).x
    if not np.linalg.norm(found - start.point) < REACH:
        return start
    end = Boundary(sign * unit_vector(found), sign * float(np.linalg.norm(found)))
    found_slope = np.linalg.norm(gradient(found))
    is_on_the_boundary = abs(predicted_g(found[None])[0]) < TOLERANCE * found_slope
    if not (is_on_the_boundary and found_slope < JUMP * slope):
        end = onset_of_failure(end, predicted_g) or start
    return end if abs(end.beta) <= abs(start.beta) + TOLERANCE else start
