"""The contract of a member: one way in which `kriging` can model a response or a margin."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, Self

import numpy as np
import scipy

from wavis_plugins.builtin.surrogates.tuning import Tuning
from wavis_plugins.builtin.surrogates.warps import Warp
from wavis_plugins.contracts import Inputs
from wavis_plugins.toolkit import Array, Indices

# No single call's sign counts for more than this log loss, so that one outlier decides nothing.
LARGEST_SIGN_LOSS = 6.0
# The time of a fit grows with the cube of its calls.
MOST_CALLS = 450
# A larger value, in units of the typical one, could overflow in a fit.
LARGEST_VALUE = 1e12


def rounded(g: Array) -> Array:
    """Round to single precision, so that the units of g cannot change a fit. An infinite g becomes ±1."""
    values = np.clip(g, -LARGEST_VALUE, LARGEST_VALUE).astype(np.float32).astype(float)
    return np.where(np.isinf(g), np.sign(g), values)


def within_limit(rows: Indices) -> Indices:
    """Keep the first calls, which are spread out, and the latest, which lie where the fit matters."""
    half = MOST_CALLS // 2
    return rows if len(rows) <= MOST_CALLS else np.concatenate([rows[:half], rows[-half:]])


@dataclass(frozen=True, eq=False)
class Training:
    """What a member is fitted to."""

    inputs: Inputs
    """The inputs at the calls, standardised and in the user's units. The mapping by name is empty for a
    caller of `Kriging.fit`, which has only the standardised ones."""
    values: Array
    """g at the calls, in units of its typical size. The fit matters most near g = 0."""
    tuning: Tuning
    needs_values: bool = False
    """Whether g itself must be predicted, and not only its sign."""
    is_one_of_many: bool = False
    """Whether g is a component of a large system, so that its fit must be quick."""

    @property
    def z(self) -> Array:
        return self.inputs.standardised

    @property
    def signs(self) -> Array:
        return np.where(self.values > 0, 1.0, -1.0)

    @property
    def is_pass_or_fail(self) -> bool:
        """Whether g has only two values, one on each side of 0."""
        return len(np.unique(self.values)) == 2 == len(np.unique(self.signs)) < len(self.values)

    @property
    def weights(self) -> Array:
        """How much each call matters to the boundary: 1 / (near_value² + g²)."""
        return 1 / (self.tuning.near_value**2 + self.values**2)

    def take(self, rows: Indices) -> Self:
        return replace(self, inputs=self.inputs.take(rows), values=self.values[rows])

    def trend_basis(self) -> Array:
        """Return orthonormal columns for a constant, the inputs and, if the calls allow, their squares.

        Such a trend cannot bend to a jump or a kink, so its residuals show where one is.
        """
        terms = np.hstack([np.ones((len(self.z), 1)), self.z, self.z**2])
        if self.tuning.calls_per_term * terms.shape[1] > len(terms):
            terms = terms[:, : 1 + self.z.shape[1]]
        return np.linalg.qr(terms)[0]


class LeaveOneOut(NamedTuple):
    """The prediction of each call's warped value from all the other calls."""

    mean: Array
    deviation: Array
    misfit: float = math.inf
    """The root mean square of the errors, under `Training.weights`. A fit of signs alone has none."""
    value_losses: Array | None = None
    """−log p(g | the other calls) for each call. A fit of signs alone has none."""

    @classmethod
    def of_values(cls, training: Training, warp: Warp, errors: Array, variance: Array, noise: Array) -> Self:
        """Summarise normal predictions of the warped values, which missed by `errors`.

        `noise` is further variance that depends on a call's own value, which a prediction does not know.
        """
        misfit = math.sqrt(np.average(errors**2, weights=training.weights))
        total = variance + noise
        losses = (errors**2 / total + np.log(2 * np.pi * total)) / 2 - warp.log_slopes(training.values)
        return cls(warp(training.values) - errors, np.sqrt(variance), misfit, losses)

    @property
    def scores(self) -> Array:
        """The mean over the deviation, so that P(g > 0) = Φ(score)."""
        return self.mean / self.deviation


def sign_losses(signs: Array, scores: Array) -> Array:
    """Return −log P(sign) = −log Φ(sign·score) for each call."""
    return np.minimum(-scipy.special.log_ndtr(signs * scores), LARGEST_SIGN_LOSS)


class Member(Protocol):
    """A fitted model of g. To add a member, subclass this and list the class in `selection.MEMBERS`."""

    left_out: LeaveOneOut
    parameter_count: int = 0
    """The parameters that were fitted to all the calls, beyond those of a plain Gaussian process."""
    warp: Warp = Warp()
    """The member predicts warp(g), which has the sign of g."""
    jumps: Sequence[tuple[int, float, float]] = ()
    """For each jump of g, the column of the inputs, and the two values of it that bracket the jump."""
    is_provisional: bool = False
    """Whether the fit may have explained away the signs of a second mode, so that learning should go on."""
    relevance: Array | None = None
    """The weight of each call in a comparison, if the member gives up some of the fit far from g = 0."""
    is_smooth: bool = False
    """Whether the fit has found no kink, jump or plateau, and so no sign of another mode."""
    is_final: bool = False
    """Whether no later member need be tried, however large the misfit is."""

    @property
    def roughness(self) -> float:
        """The part of the misfit that may be the sign of another mode."""
        return self.left_out.misfit

    @classmethod
    def is_worth_trying(cls, training: Training, rival: "Member | None") -> bool:
        """Decide quickly whether to fit. `rival` is the best of the earlier members, if any was fitted."""

    @classmethod
    def fit(cls, training: Training, previous: Self | None, rival: "Member | None") -> Self | None:
        """Fit the member, or return None if the calls do not support it.

        `previous` is its own last fit, as a warm start, and must stay as it is. Without a `rival` there is
        nothing to beat, so the member need only bring that fit up to date.
        """

    def predict(self, inputs: Inputs) -> tuple[Array, Array]:
        """Return the mean and the standard deviation of the warped g at each point."""

    def correlations(self, inputs: Inputs) -> Array:
        """Return the matrix of correlations between the errors of the predictions at the points."""
