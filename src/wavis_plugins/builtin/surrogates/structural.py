"""The member for few calls. It knows that a structure's response is near to sums and products of powers.

A warp of g is a trend plus a Gaussian process. The trend is a plane in the features, or a difference of two
power laws. With f as the features, each weighted by how strongly it acts, the process has the covariance

    a²·(f·f′)² + b²·exp(−|f − f′|² / 2ℓ²) + noise.

The noise has the variance c² + d²·r², where r is how remote from g = 0 a call is, so that a pole or a steep
tail does no harm at the boundary. Only these five numbers are fitted, each with a prior, where the plain
process has a length for each input.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

import numpy as np
import scipy

from wavis_plugins.builtin.surrogates.features import Features, plane
from wavis_plugins.builtin.surrogates.kernel import cholesky, diagonal
from wavis_plugins.builtin.surrogates.member import LeaveOneOut, Member, Training
from wavis_plugins.builtin.surrogates.posterior import ENTRIES_AT_ONCE
from wavis_plugins.builtin.surrogates.power_laws import PowerLaws
from wavis_plugins.builtin.surrogates.warps import Warp
from wavis_plugins.contracts import Inputs
from wavis_plugins.toolkit import Array, squared_distances

# The prior deviation of a plane's constant. Its slopes have at most 1. All are in deviations of g.
CONSTANT = 2.0
# The diagonal is raised by this share, since a trend may fit exactly.
JITTER = 1e-11
# A value is an outlier if it is so many times as far from the median as three quarters of them are.
OUTLYING = 3
# A g of up to so many times its typical size is not remote. A pocket would else pass for noise.
USUAL_VALUE = 1.3
# Under a heavy tail g may be of any size. Beyond this one it is no more remote, and nothing overflows.
LARGEST_VALUE = 1e30
# The plain process fits so many numbers more than this member, besides its lengths.
FEWER_PARAMETERS = 3


class _Terms(NamedTuple):
    """What the covariance reads of some points, with the prior mean there."""

    mean: Array
    trend: Array
    """The trend's own covariance is the product of these rows."""
    features: Array
    remoteness: Array
    """How far from 0 the trend is."""


@dataclass(frozen=True, eq=False)
class _Form:
    """A choice of features and of trend. The values that it describes have a deviation of 1."""

    features: Features
    weights: Array
    laws: PowerLaws | None

    def terms(self, inputs: Inputs) -> _Terms:
        columns = self.features(inputs)
        weighted = columns * self.weights
        if self.laws:
            return _Terms(*self.laws.linearised(columns), weighted, np.abs(self.laws(columns)))
        zeros = np.zeros(len(columns))
        return _Terms(zeros, np.insert(weighted, 0, CONSTANT, axis=1), weighted, zeros)


class _Option(NamedTuple):
    """A form with a warp, such that the form describes (warp(g) − centre) / scale."""

    loss: float
    form: _Form
    warp: Warp
    centre: float
    scale: float
    logs: Array
    """The logarithms of a, b, ℓ, c and d."""


class StructuralProcess(Member):
    """The likeliest of the forms and warps, with its five numbers at their posterior means."""

    is_smooth = True

    def __init__(self, training: Training) -> None:
        best, tuning = min(_options(training), key=lambda each: each.loss), training.tuning.structural
        self._form, self.warp, self._centre, self._scale = best.form, best.warp, best.centre, best.scale
        self._calls, logs = _at_calls(training, best.form), best.logs
        y = (best.warp(training.values) - best.centre) / best.scale - self._calls.mean
        for spread in tuning.spreads[2:]:
            [logs] = _posterior(training, self._calls, y[:, None], logs, spread)[1]
        self._squares = np.exp(2 * logs)
        [matrix] = _matrices(self._calls, logs[None])
        self._whitener = scipy.linalg.lapack.dtrtri(cholesky(matrix), lower=True)[0]
        self._whitened = self._whitener @ y
        self._judge(training)

    def _judge(self, training: Training) -> None:
        """Predict each call from the others, and work out how the member is to be compared."""
        tuning, (calls, dim) = training.tuning, training.z.shape
        variances = 1 / np.square(self._whitener).sum(axis=0)
        errors = self._scale * variances * (self._whitener.T @ self._whitened)
        noise = self._squares[4] * self._calls.remoteness**2
        own = np.maximum(variances - noise, 1e-6 * noise)
        left_out = LeaveOneOut.of_values(
            training, self.warp, errors, self._scale**2 * own, self._scale**2 * noise
        )

        def typical(misses: Array) -> float:
            return math.sqrt(np.average(misses**2, weights=training.weights))

        # How far a call lies beyond the boundary is of no concern, as long as its side is predicted.
        predicted = np.tanh(left_out.mean)
        misses = np.tanh(left_out.mean + errors) - predicted
        self.left_out = left_out._replace(misfit=typical(misses))
        # Another mode shows where g is expected to be safe, and is lower. A response has no safe side,
        # so each of its misses counts with half of its square.
        hints = np.where(predicted > 0, np.clip(-misses, 0, predicted + tuning.near_value), 0)
        if training.needs_values:
            hints = np.abs(misses) / math.sqrt(2)
        self._roughness = typical(hints)
        if self.left_out.misfit < tuning.structural.apt_misfit or calls < tuning.structural.trial_calls * dim:
            self.parameter_count = -FEWER_PARAMETERS - dim
            self.relevance = np.where(hints > tuning.clear_value, 1, training.weights * tuning.near_value**2)

    @property
    def roughness(self) -> float:
        return self._roughness

    @classmethod
    def is_worth_trying(cls, training: Training, rival: Member | None) -> bool:
        """With many calls or inputs it is slow. Of a record or a field it knows no more than others do."""
        (calls, dim), tuning = training.z.shape, training.tuning.structural
        has_a_slope = len(np.unique(training.values)) > 2
        are_numbers = len(set(training.inputs.labels)) == len(training.inputs.labels)
        most_calls = tuning.most_calls if are_numbers else dim + tuning.most_calls_with_records
        return has_a_slope and calls <= most_calls and dim <= tuning.most_inputs

    @classmethod
    def fit(cls, training: Training, previous: Self | None, rival: Member | None) -> Self | None:
        return cls(training) if cls.is_worth_trying(training, rival) else None

    def predict(self, inputs: Inputs) -> tuple[Array, Array]:
        terms, (a, b, _, noise, remote_noise) = self._form.terms(inputs), self._squares
        prior = (
            np.square(terms.trend).sum(axis=1) + a * np.square(terms.features).sum(axis=1) ** 2 + b + noise
        )
        mean, explained = np.empty((2, len(prior)))
        size = max(ENTRIES_AT_ONCE // len(self._whitened), 1)
        for start in range(0, len(prior), size):
            block = slice(start, start + size)
            whitened = self._whitened_against_calls(_Terms(*(part[block] for part in terms)))
            mean[block], explained[block] = (
                whitened @ self._whitened,
                np.einsum("ij,ij->i", whitened, whitened),
            )
        mean = self._centre + self._scale * (terms.mean + mean)
        variance = np.maximum(prior - explained, JITTER * prior) + remote_noise * _remoteness(mean) ** 2
        return mean, self._scale * np.sqrt(variance)

    def correlations(self, inputs: Inputs) -> Array:
        terms = self._form.terms(inputs)._replace(remoteness=np.zeros(len(inputs.standardised)))
        whitened, [matrix] = (
            self._whitened_against_calls(terms),
            _matrices(terms, np.log(self._squares[None]) / 2),
        )
        least = JITTER * np.diag(matrix)
        matrix -= whitened @ whitened.T
        variances = diagonal(matrix)[:] = np.maximum(np.diag(matrix), least)
        return np.clip(matrix / np.sqrt(np.outer(variances, variances)), -1, 1)

    def _whitened_against_calls(self, terms: _Terms) -> Array:
        return _covariance(terms, self._calls, self._squares) @ self._whitener.T


def _options(training: Training) -> Iterator[_Option]:
    """Fit a plane in x and one in log x, and power laws. Signed inputs get each again under a symmetry."""
    plain = Features.plain(training.inputs)
    logarithmic = plain.logarithmic(training.inputs)
    for features in dict.fromkeys([plain, logarithmic]):
        for each in filter(None, [features, features.symmetric(training.inputs, training.values)]):
            yield _with_a_plane(training, each)
            if features is logarithmic:
                yield _with_power_laws(training, each)


def _remoteness(values: Array) -> Array:
    """Return r, by which the noise grows with the square of how far a value lies beyond the usual ones."""
    return np.square(np.clip(np.abs(values) - USUAL_VALUE, 0, LARGEST_VALUE))


def _at_calls(training: Training, form: _Form) -> _Terms:
    """Return the terms at the calls. A call is remote if its own value is, or that of the trend."""
    terms = form.terms(training.inputs)
    largest = np.maximum(np.abs(training.values), terms.remoteness * _spread(training.values))
    return terms._replace(remoteness=_remoteness(largest))


def _spread(values: Array) -> Array:
    """Return the standard deviation of each column, with the furthest values drawn in."""
    reach = OUTLYING * np.quantile(np.abs(values - np.median(values, axis=0)), 0.75, axis=0)
    centre = np.median(values, axis=0)
    return np.where(
        reach > 0, np.clip(values, centre - reach, centre + reach).std(axis=0), values.std(axis=0)
    )


def _covariance(first: _Terms, second: _Terms, squares: Array) -> Array:
    """Return the covariance without the noise. The rows of `squares` are a², b² and ℓ²."""
    a, b, length = squares[:3]
    covariance = b * np.exp(squared_distances(first.features, second.features) * (-0.5 / length))
    covariance += a * np.square(first.features @ second.features.T)
    covariance += first.trend @ second.trend.T
    return covariance


def _matrices(terms: _Terms, logs: Array) -> Array:
    """Return the covariance matrix of the points, with the noise, for each row of `logs`."""
    squares = np.exp(2 * logs.T)
    matrices = _covariance(terms, terms, squares[:, :, None, None])
    diagonals = np.einsum("kii->ki", matrices)
    diagonals += squares[3][:, None] + np.outer(squares[4], terms.remoteness**2) + JITTER * diagonals
    return matrices


@cache
def _standard_draws(count: int) -> Array:
    """Return evenly spread standard normal values of the five numbers, which are the same in every fit."""
    return scipy.special.ndtri(scipy.stats.qmc.Halton(5, scramble=False).random(count + 1)[1:])


def _posterior(
    training: Training, terms: _Terms, targets: Array, centre: Array, spread: float
) -> tuple[Array, Array]:
    """Return the negative log evidence of each column of `targets`, and the posterior mean of its logs.

    Both are sums over points that lie about `centre`, within about `spread` times the prior's deviations.
    """
    tuning = training.tuning.structural
    logs = centre + spread * _standard_draws(tuning.draws) * tuning.prior_deviations
    log_posteriors = np.full((len(logs), targets.shape[1]), -np.inf)
    log_priors = -np.square((logs - tuning.prior_means) / tuning.prior_deviations).sum(axis=1) / 2
    for index, matrix in enumerate(_matrices(terms, logs)):
        root = cholesky(matrix)
        whitened = scipy.linalg.lapack.dtrtrs(root, targets, lower=True)[0]
        log_posteriors[index] = -np.square(whitened).sum(axis=0) / 2 - np.log(root.diagonal()).sum()
    log_posteriors += log_priors[:, None]
    return -scipy.special.logsumexp(log_posteriors, axis=0), scipy.special.softmax(
        log_posteriors, axis=0
    ).T @ logs


def _best_option(
    training: Training, form: _Form, warps: list[Warp], centres: Array, scales: Array
) -> _Option:
    """Return the form with the likeliest of these warps."""
    g, tuning, terms = training.values, training.tuning.structural, _at_calls(training, form)
    targets = (np.transpose([warp(g) for warp in warps]) - centres) / scales - terms.mean[:, None]
    losses = len(g) * np.log(scales) - [warp.log_jacobian(g) for warp in warps]
    rough, logs = _posterior(training, terms, targets, np.array(tuning.prior_means), tuning.spreads[0])
    finer, logs = _posterior(training, terms, targets, logs[np.argmin(losses + rough)], tuning.spreads[1])
    losses += np.minimum(rough, finer)
    if form.features.mirror is not None:  # its direction was chosen among several, to suit these calls
        losses += form.features.is_signed.sum() / 2 * math.log(len(g))
    best = int(losses.argmin())
    return _Option(losses[best], form, warps[best], centres[best], scales[best], logs[best])


def _with_a_plane(training: Training, features: Features) -> _Option:
    g, tuning = training.values, training.tuning.structural
    warps = [Warp(), Warp("asinh", 1.0), Warp("log", min(g.min(), 0) - tuning.lower_gap)]
    if g.max() > 0:
        warps += [Warp("log", factor * g.max()) for factor in tuning.upper_limits]
    warped = np.transpose([warp(g) for warp in warps])
    coefficients, squares = plane(features(training.inputs), warped)
    straightest = np.argmin(len(g) / 2 * np.log(squares + 1e-12) - [warp.log_jacobian(g) for warp in warps])
    form = _Form(features, _weights(training, coefficients[1:, straightest]), None)
    return _best_option(training, form, warps, np.median(warped, axis=0), _spread(warped))


def _with_power_laws(training: Training, features: Features) -> _Option:
    columns, scale = features(training.inputs), float(_spread(training.values))
    laws = PowerLaws.fitted(columns, features.covs, training.values / scale)
    form = _Form(features, _weights(training, plane(columns, np.arcsinh(training.values))[0][1:]), laws)
    return _best_option(training, form, [Warp()], np.zeros(1), np.array([scale]))


def _weights(training: Training, slopes: Array) -> Array:
    """Weigh each feature by its slope, since what acts strongly also bends strongly."""
    sizes, tuning = np.abs(slopes), training.tuning.structural
    return (sizes / (sizes.max() + 1e-300) + tuning.least_weight) ** tuning.weight_power
