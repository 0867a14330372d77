"""The design point of a function that costs no call."""

import numpy as np
import scipy

from wavis_plugins.geometry.boundary import Boundary, PredictedG
from wavis_plugins.geometry.samples import unit_vector
from wavis_plugins.host.contracts import Array

ITERATIONS = 40
DIFFERENCE_STEP = 1e-3
# In standard deviations: how near the boundary the search must end, and how far it may go from its start.
TOLERANCE, REACH = 0.01, 3.0
# A slope so many times that at the start is taken for a jump in g.
JUMP = 10
# The places along a line through the origin at which the sign is read, in standard deviations.
LINE = np.linspace(-12, 12, 193)


def on_the_line(guess: Boundary, predicted_g: PredictedG) -> Boundary | None:
    """Move a guess along its own direction to the nearest place where failure begins, if there is one."""
    steps = np.union1d(LINE, [guess.beta])
    fails = predicted_g(np.outer(steps, guess.direction)) <= 0
    entries = np.flatnonzero(~fails[:-1] & fails[1:])
    if not len(entries):
        return None
    entry = entries[np.abs(steps[entries] - guess.beta).argmin()]
    fine = np.linspace(steps[entry], steps[entry + 1], 64)
    first_failure = np.argmax(np.append(predicted_g(np.outer(fine[:-1], guess.direction)) <= 0, True))
    return Boundary(guess.direction, float(fine[first_failure]))


def refined(start: Boundary, predicted_g: PredictedG) -> Boundary:
    """Move a point on the boundary along it towards the origin, or give `start` if that search fails."""
    steps = DIFFERENCE_STEP * np.eye(len(start.direction))

    def gradient(u: Array) -> Array:
        ahead, behind = np.split(predicted_g(np.concatenate([u + steps, u - steps])), 2)
        return (ahead - behind) / (2 * DIFFERENCE_STEP)

    slope = float(np.linalg.norm(gradient(start.point)))
    if not slope > 0:
        return start
    side = 1.0 if predicted_g(np.zeros((1, len(steps))))[0] > 0 else -1.0
    found = scipy.optimize.minimize(
        lambda u: (u @ u / 2, u),
        start.point,
        jac=True,
        method="SLSQP",
        constraints={
            "type": "ineq",
            "fun": lambda u: -side * predicted_g(u[None]) / slope,
            "jac": lambda u: -side * gradient(u) / slope,
        },
        options={"maxiter": ITERATIONS},
    ).x
    if not np.linalg.norm(found - start.point) < REACH:
        return start
    end = Boundary(side * unit_vector(found), side * float(np.linalg.norm(found)))
    found_slope = np.linalg.norm(gradient(found))
    is_on_the_boundary = abs(predicted_g(found[None])[0]) < TOLERANCE * found_slope
    if not (is_on_the_boundary and found_slope < JUMP * slope):
        end = on_the_line(end, predicted_g) or start
    return end if abs(end.beta) <= abs(start.beta) + TOLERANCE else start
