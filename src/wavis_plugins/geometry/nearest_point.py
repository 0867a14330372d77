"""The design point of a function that costs no call."""

import numpy as np
import scipy

from wavis_plugins.geometry.boundary import Boundary, StandIn
from wavis_plugins.geometry.samples import unit
from wavis_plugins.host.contracts import Array

ITERATIONS = 40
DIFFERENCE_STEP = 1e-3
# In standard deviations: how near the boundary the search must end, and how far it may go from its start.
TOLERANCE, REACH = 0.01, 2.0


def refined(start: Boundary, stand_in: StandIn) -> Boundary:
    """The point near `start` where the stand-in is 0 that is nearest the origin, or else `start`."""
    steps = DIFFERENCE_STEP * np.eye(len(start.direction))

    def gradient(u: Array) -> Array:
        ahead, behind = np.split(stand_in(np.concatenate([u + steps, u - steps])), 2)
        return (ahead - behind) / (2 * DIFFERENCE_STEP)

    slope = float(np.linalg.norm(gradient(start.point)))
    if not slope > 0:
        return start
    side = 1.0 if stand_in(np.zeros((1, len(steps))))[0] > 0 else -1.0
    found = scipy.optimize.minimize(
        lambda u: (u @ u / 2, u),
        start.point,
        jac=True,
        method="SLSQP",
        constraints={
            "type": "ineq",
            "fun": lambda u: -side * stand_in(u[None]) / slope,
            "jac": lambda u: -side * gradient(u) / slope,
        },
        options={"maxiter": ITERATIONS},
    ).x
    is_sound = (
        np.linalg.norm(found - start.point) < REACH and abs(stand_in(found[None])[0]) < TOLERANCE * slope
    )
    return Boundary(side * unit(found), side * float(np.linalg.norm(found))) if is_sound else start
