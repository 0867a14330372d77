"""The member for a g with kinks or one jump, as when a few simple mechanisms compete or a member snaps."""

import itertools
import math
from typing import Literal, NamedTuple, Self

import numpy as np

from wavis_plugins.builtin.surrogates.gaussian_process import GaussianProcess
from wavis_plugins.builtin.surrogates.kernel import REACH
from wavis_plugins.builtin.surrogates.member import Member, Training
from wavis_plugins.builtin.surrogates.plane import Plane
from wavis_plugins.contracts import Inputs
from wavis_plugins.toolkit import Array, Indices, squared_distances

# These limit the time of a search: the pieces, the random starts for each number of them, and the steps.
MOST_PIECES, STARTS, ITERATIONS = 4, 12, 7
# Pieces need so many calls for each of their coefficients, since the calls do not fall evenly among them.
CALLS_PER_COEFFICIENT = 2.5
# A smaller misfit is the rounding of the values, and no reason to prefer one trend to another.
LEAST_MISFIT = 1e-6
# A jump can mimic any kink, with a plane that nothing pins down. So it must fit so many times better.
JUMP_HANDICAP = 10
# A call shows its side of a jump only if the two pieces differ there by so many misfits.
CLEAR_GAP = 4
# One standard deviation's distance from a jump counts as a g of this share of its typical size.
JUMP_SLOPE = 0.3

Joint = Literal["min", "max", "jump"]


class Pieces(NamedTuple):
    """The minimum or the maximum of some planes, or a jump between two. Each may bend along the inputs."""

    joint: Joint
    is_curved: bool
    coefficients: Array
    """One row for each piece."""
    residuals: Array
    misfit: float
    plane: Plane | None
    """Where a jump lies."""

    def values(self, inputs: Array) -> Array:
        """Return the value of every piece, as a column."""
        return _features(inputs, self.is_curved) @ self.coefficients.T

    def labels(self, training: Training) -> Indices:
        """Return the piece that governs at each call."""
        return _governing(self.values(training.z).T[None], self.joint, training.values)[0]

    def added_to(self, residual: Array, deviation: Array, inputs: Array) -> tuple[Array, Array]:
        """Return the mean and the deviation of g. Where only the side of a jump is in doubt, they are its."""
        values = self.values(inputs) + residual[:, None]
        if self.plane is None:
            return values.min(axis=1) if self.joint == "min" else values.max(axis=1), deviation
        distance, error = (JUMP_SLOPE * part for part in self.plane.distances(inputs))
        own, other = np.where(distance > 0, values.T[::-1], values.T)
        side_decides = (own * other < 0) & (np.abs(distance) < np.abs(own) * np.maximum(error / deviation, 1))
        return np.where(side_decides, np.copysign(distance, own), own), np.where(
            side_decides, error, deviation
        )


class PiecewiseProcess(GaussianProcess):
    """A piecewise trend, which has the kinks, plus a Gaussian process on its residuals."""

    def __init__(self, training: Training, pieces: Pieces, previous: Self | None) -> None:
        self.pieces, self.parameter_count = pieces, pieces.coefficients.size
        super().__init__(training, previous, pieces.residuals)

    @classmethod
    def is_worth_trying(cls, training: Training, rival: Member | None) -> bool:
        return rival is not None and training.z.shape[1] <= training.tuning.pieces.most_inputs

    @classmethod
    def fit(cls, training: Training, previous: Self | None, rival: Member | None) -> Self | None:
        """Search for pieces that fit far better than the rival, or keep those that fit as well as before."""
        known = previous.pieces if previous else None
        if rival:
            pieces = _best_pieces(training, known)
            most_misfit = training.tuning.pieces.promising_share * rival.left_out.misfit
        elif known:
            labels = known.labels(training)[None]
            pieces = _alternate(training, known.joint, known.is_curved, len(known.coefficients), labels)
            most_misfit = training.tuning.retry_growth * known.misfit
        else:
            return None
        return cls(training, pieces, previous) if pieces and pieces.misfit < most_misfit else None

    def predict(self, inputs: Inputs) -> tuple[Array, Array]:
        return self.pieces.added_to(*super().predict(inputs), inputs.standardised)


def _features(inputs: Array, is_curved: bool) -> Array:
    plane = np.hstack([np.ones((len(inputs), 1)), inputs])
    return np.hstack([plane, inputs**2 / REACH]) if is_curved else plane


def _governing(values: Array, joint: Joint, g: Array) -> Indices:
    """Return each call's piece, from values shaped (starts, pieces, calls). At a jump it is the nearest."""
    return np.argmin({"min": values, "max": -values, "jump": np.abs(values - g)}[joint], axis=1)


def _best_pieces(training: Training, known: Pieces | None) -> Pieces | None:
    """Try every form that the calls allow, and choose by Schwarz's n·log(misfit) + k·log(n)."""
    (calls, dim), found = training.z.shape, []
    rng = np.random.default_rng(calls)  # so that the fit is a function of the calls alone
    for count in range(2, MOST_PIECES + 1):
        starts = _starts(training, count, known, rng)
        joints: list[Joint] = ["min", "max", "jump"] if count == 2 else ["min", "max"]
        for joint, is_curved in itertools.product(joints, (False, True)):
            if CALLS_PER_COEFFICIENT * count * (1 + (2 * dim if is_curved else dim)) <= calls:
                found.append(_alternate(training, joint, is_curved, count, starts))

    def criterion(pieces: Pieces) -> float:
        misfit = pieces.misfit * (JUMP_HANDICAP if pieces.plane else 1)
        return calls * math.log(misfit) + pieces.coefficients.size * math.log(calls)

    return min(filter(None, found), key=criterion, default=None)


def _starts(training: Training, count: int, known: Pieces | None, rng: np.random.Generator) -> Indices:
    """Return random splits of the calls into pieces, one a row. Half are by place, and half by value too."""
    inputs, g, dim = training.z, training.values, training.z.shape[1]
    starts = np.empty((STARTS, len(g)), dtype=np.intp)
    for row in range(STARTS):
        points = np.column_stack([inputs, g * REACH * (row % 2) * math.sqrt(dim)])
        centres = points[rng.choice(len(g), min(count, len(g)), replace=False)]
        starts[row] = squared_distances(points, centres).argmin(axis=1)
    if known and len(known.coefficients) == count:
        starts[0] = known.labels(training)
    elif known and len(known.coefficients) < count:
        # Half of the starts keep what is known, and give a new piece to the calls that it fits worst.
        labels = known.labels(training)
        worst = np.argsort(-np.abs(g - known.values(inputs)[np.arange(len(g)), labels]))
        for row in range(STARTS // 2):
            starts[row] = labels
            starts[row, worst[: (row + 1) * (dim + 1) // 2]] = count - 1
    return starts


def _alternate(
    training: Training, joint: Joint, is_curved: bool, count: int, labels: Indices
) -> Pieces | None:
    """Fit each piece to its calls, give each call to the piece that governs there, and repeat.

    This is Magnani and Boyd's method. It runs from all the rows of `labels` at once, and returns the best.
    """
    features, g, weights = _features(training.z, is_curved), training.values, training.weights
    size, pieces = features.shape[1], np.arange(count)[:, None]
    products = (features[:, :, None] * features[:, None, :]).reshape(len(g), -1)
    for _ in range(ITERATIONS):
        own_weights = (labels[:, None, :] == pieces) * weights
        normal = (own_weights @ products).reshape(len(labels), count, size, size) + 1e-8 * np.eye(size)
        coefficients = np.linalg.solve(normal, ((own_weights * g) @ features)[..., None])[..., 0]
        values = coefficients @ features.T
        labels = _governing(values, joint, g)
    residuals = g - np.take_along_axis(values, labels[:, None, :], axis=1)[:, 0]
    misfits = np.sqrt(residuals**2 @ weights / weights.sum())
    # A piece with hardly more calls than coefficients fits anything, and says nothing true elsewhere.
    misfits[(labels[:, None, :] == pieces).sum(axis=2).min(axis=1) <= 1.5 * size] = np.inf
    best = misfits.argmin()
    if np.isinf(misfits[best]):
        return None
    plane = None
    if joint == "jump":
        is_clear = np.ptp(values[best], axis=0) > CLEAR_GAP * misfits[best]
        if not (plane := Plane.fitted(training.z[is_clear], labels[best][is_clear])):
            return None
    return Pieces(
        joint, is_curved, coefficients[best], residuals[best], max(misfits[best], LEAST_MISFIT), plane
    )
