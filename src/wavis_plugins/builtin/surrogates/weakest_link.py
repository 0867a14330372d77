"""A g that turns on the worst of many like variables, such as the yearly loads or the storeys' strengths."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from wavis_plugins.builtin.surrogates.pieces import nearness
from wavis_plugins.builtin.surrogates.posterior import Posterior
from wavis_plugins.builtin.surrogates.rigid import trend_basis
from wavis_plugins.host.contracts import Array, Indices

FEWEST_VARIABLES, CALLS_A_VARIABLE = 8, 3
# The prior deviations of a variable's offset and of its slope.
OFFSET_SPREAD, SLOPE_SPREAD = 1.0, 0.4
FIRST_SHARPNESS, SHARPNESS_BOUNDS = 2.0, (1.0, 12.0)
EVALUATIONS = 80
# It is worth a trial if it leaves at most this share of what a plain trend leaves.
MOST_LEFT = 0.6
# In log likelihood, for each variable's two parameters.
PENALTY = 1.5
# The terms are raised by so many of their deviations, since a maximum is far from linear in them.
DOUBTED = 2.0


@dataclass(frozen=True, eq=False)
class WeakestLink:
    """A soft maximum over the continuous variables of offset + slope·u. A process gets it as an input."""

    axes: Indices
    signs: Array
    parameters: Array
    """The logarithm of the sharpness, then the offsets and the slopes, in their prior deviations."""
    doubts: Array | float = 0.0
    """The standard deviation of each variable's term, which is large where no call has turned on it."""

    @classmethod
    def found(cls, u: Array, g: Array, previous: "WeakestLink | None") -> "WeakestLink | None":
        count, dim = u.shape
        if count < CALLS_A_VARIABLE * dim:
            return None
        # A discrete variable has an input for each value, so each of those takes at most `dim` values.
        axes = np.flatnonzero([len(np.unique(column)) > dim for column in u.T])
        if len(axes) < FEWEST_VARIABLES:
            return None
        weights = np.sqrt(nearness(g))
        y, linear = weights * g, np.linalg.qr(weights[:, None] * np.column_stack([np.ones(count), u]))[0]
        first = np.append(math.log(FIRST_SHARPNESS), np.zeros(2 * len(axes)))
        starts = (
            [previous] if previous else [cls(axes, np.full(len(axes), sign), first) for sign in (1.0, -1.0)]
        )
        _, left, best = min((each._fitted(u, y, weights, linear) for each in starts), key=lambda fit: fit[0])
        plain = np.linalg.qr(weights[:, None] * trend_basis(u))[0]
        return best if previous or left < MOST_LEFT * (y @ y - np.sum((y @ plain) ** 2)) else None

    @property
    def penalty(self) -> float:
        return PENALTY * len(self.signs)

    @property
    def kind(self) -> str:
        """The same for any that give a process the same inputs."""
        return "largest" if self.signs[0] > 0 else "smallest"

    def added_to(self, u: Array) -> Array:
        return np.column_stack([u, self._worst(u)[0]])

    def predict(self, process: Posterior, u: Array) -> tuple[Array, Array]:
        """The process takes its input for exact, so the deviation gains what the terms' own would do."""
        (mean, deviation), worse = process.predict(self.added_to(u)), self._worst(u, DOUBTED * self.doubts)[0]
        moved = process.predict(np.column_stack([u, worse]))[0]
        return mean, np.hypot(deviation, (moved - mean) / DOUBTED)

    def _worst(self, u: Array, raised: Array | float = 0.0) -> tuple[Array, Array, Array]:
        """The maximum, each variable's share of it, and the terms."""
        sharpness, (offsets, slopes) = math.exp(self.parameters[0]), np.split(self.parameters[1:], 2)
        terms = (
            OFFSET_SPREAD * offsets
            + (self.signs + SLOPE_SPREAD * slopes) * u.take(self.axes, axis=1)
            + raised
        )
        largest = terms.max(axis=1)
        shares = np.exp(sharpness * (terms - largest[:, None]))
        total = shares.sum(axis=1)
        return largest + np.log(total) / sharpness, shares / total[:, None], terms

    def _fitted(
        self, u: Array, y: Array, weights: Array, linear: Array
    ) -> tuple[float, float, "WeakestLink"]:
        """With g as a plane plus a parabola in the maximum. It gives the loss and the squares left too."""
        y, squares, information = y - linear @ (y @ linear), [0.0], np.zeros(len(self.axes))
        own = u.take(self.axes, axis=1)

        def loss(parameters: Array) -> tuple[float, Array]:
            worst, shares, terms = replace(self, parameters=parameters)._worst(u)
            powers = weights[:, None] * np.column_stack([worst, worst**2])
            powers -= linear @ (linear.T @ powers)
            first, second = np.linalg.solve(powers.T @ powers + 1e-9 * np.eye(2), y @ powers)
            errors = y - powers @ [first, second]
            squares[0] = float(errors @ errors) + 1e-12
            pull = -len(y) / squares[0] * errors * weights * (first + 2 * second * worst)
            information[:] = len(y) / squares[0] * (weights * (first + 2 * second * worst)) ** 2 @ shares**2
            free = parameters[1:]
            of_sharpness = pull @ (np.einsum("ij,ij->i", shares, terms) - worst)
            of_free = np.append(OFFSET_SPREAD * pull @ shares, SLOPE_SPREAD * pull @ (shares * own)) + free
            return float(len(y) * math.log(squares[0]) + free @ free) / 2, np.append(of_sharpness, of_free)

        bounds = [np.log(SHARPNESS_BOUNDS)] + [(None, None)] * (len(self.parameters) - 1)
        found = scipy.optimize.minimize(
            loss, self.parameters, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxfun": EVALUATIONS}
        )
        return (
            float(found.fun),
            squares[0],
            WeakestLink(self.axes, self.signs, found.x, (information + OFFSET_SPREAD**-2) ** -0.5),
        )
