"""The member for a g whose values mislead, as those of a staircase do: a Gaussian process on its signs.

Expectation propagation (Minka 2001) replaces the knowledge of each sign by a noisy observation, its *site*.
"""

import math
from typing import NamedTuple, Self

import numpy as np
import scipy

from wavis_plugins.builtin.surrogates.kernel import Hyperparameters, Likelihood, cholesky
from wavis_plugins.builtin.surrogates.member import (
    LARGEST_SIGN_LOSS,
    LeaveOneOut,
    Member,
    Training,
    sign_losses,
)
from wavis_plugins.builtin.surrogates.posterior import Posterior
from wavis_plugins.contracts import Inputs
from wavis_plugins.toolkit import Array

# Signs say little, so only the logarithms of one length, of the linear trend's weight and of the nugget are
# fitted. Each moves by at most one step in a round, within its bounds.
FIRST_LOGS, STEPS = np.array([1.5, 1.0, -12.0]), np.array([0.6, 1.5, 3.0])
LOWEST_LOGS, HIGHEST_LOGS = np.array([-1.5, -2.0, -15.0]), np.array([4.0, 7.0, -2.0])
# Log likelihoods that differ by less than this are no reason to move.
LEAST_GAIN = 0.2
# The sites have settled when no call's score moves by more than the tolerance, or after so many sweeps.
TOLERANCE, MOST_SWEEPS = 0.03, 40
# All the sites move at once, so those that say the same would overshoot with a full step.
DAMPING = 0.6
# A sign that was sure anyway still removes this share of the variance, which keeps the sums well scaled.
LEAST_SHRINKAGE = 1e-5


class Sites(NamedTuple):
    """One noisy observation for each sign."""

    values: Array
    variances: Array

    @classmethod
    def matching(cls, signs: Array, means: Array, variances: Array) -> "Sites":
        """Return sites that give normal beliefs the mean and variance of their part with the sign."""
        deviations = np.sqrt(variances)
        scores = np.maximum(signs * means / deviations, -30)
        hazards = np.exp(-(scores**2) / 2 - scipy.special.log_ndtr(scores)) / np.sqrt(2 * np.pi)
        shrinkage = np.clip(hazards * (scores + hazards), LEAST_SHRINKAGE, 1 - 1e-6)
        return cls(means + signs * deviations / (scores + hazards), variances * (1 / shrinkage - 1))

    def towards(self, other: "Sites") -> "Sites":
        """Take a damped step in the precisions, and in the precisions times the values."""
        own, others = (1 - DAMPING) / self.variances, DAMPING / other.variances
        return Sites((own * self.values + others * other.values) / (own + others), 1 / (own + others))


class _Fit(NamedTuple):
    log_likelihood: float
    logs: Array
    sites: Sites
    left_out: LeaveOneOut


class Classifier(Member):
    """A Gaussian process with the signs of g. Only the ratio of its mean to its deviation has a meaning."""

    _inputs: Array
    _fit: _Fit
    _posterior: Posterior

    def __init__(self, training: Training, previous: Self | None) -> None:
        inputs, signs = training.z, training.signs
        likelihood = Likelihood(inputs, remoteness=np.zeros(len(inputs)))
        if previous:
            best = _propagate(likelihood, signs, previous._fit.logs, previous._sites_for(training))
        else:
            best = _propagate(likelihood, signs, FIRST_LOGS, Sites(signs, np.full(len(signs), 10.0)))
        for step in np.diag(STEPS):
            for logs in best.logs + step, best.logs - step:
                if ((logs >= LOWEST_LOGS) & (logs <= HIGHEST_LOGS)).all():
                    fit = _propagate(likelihood, signs, logs, best.sites)
                    if fit.log_likelihood > best.log_likelihood + LEAST_GAIN:
                        best = fit
                        break
        self._inputs, self._fit, self.left_out = inputs, best, best.left_out
        hyper = _hyperparameters(best.logs, inputs.shape[1])
        matrix = likelihood.matrix(hyper) + np.diag(best.sites.variances)
        self._posterior = Posterior(inputs, best.sites.values, hyper, matrix)

    @classmethod
    def is_worth_trying(cls, training: Training, rival: Member | None) -> bool:
        """Try it for a pass-or-fail g, and where the values mispredict the signs of calls that are clear."""
        if rival is None:
            return training.is_pass_or_fail
        if training.needs_values or not np.ptp(training.signs):
            return False
        # A g of exactly 0 is a plateau, and so is clear too.
        sizes, tuning = np.abs(training.values), training.tuning
        is_clear = ((sizes > tuning.clear_value) & (sizes < tuning.remote_value)) | (sizes == 0)
        return sign_losses(training.signs, rival.left_out.scores)[is_clear].sum() > LARGEST_SIGN_LOSS / 2

    @classmethod
    def fit(cls, training: Training, previous: Self | None, rival: Member | None) -> Self | None:
        """Unless g is pass-or-fail it needs a rival, so that the values get their chance in every round."""
        return cls(training, previous) if rival or training.is_pass_or_fail else None

    def predict(self, inputs: Inputs) -> tuple[Array, Array]:
        return self._posterior.predict(inputs.standardised)

    def correlations(self, inputs: Inputs) -> Array:
        return self._posterior.correlations(inputs.standardised)

    def _sites_for(self, training: Training) -> Sites:
        """Keep the sites of the calls that this fit has, and start the others from its predictions."""
        means, deviations = self.predict(training.inputs)
        sites = Sites.matching(training.signs, means, deviations**2)
        count = min(len(means), len(self._inputs))
        same = np.flatnonzero((training.z[:count] == self._inputs[:count]).all(axis=1))
        sites.values[same], sites.variances[same] = np.take(self._fit.sites, same, axis=1)
        return sites


def _hyperparameters(logs: Array, dim: int) -> Hyperparameters:
    """Give all inputs one length, and leave out the squares, the cubes and the nugget of remote calls."""
    length, linear, nugget = logs
    lengths, trends = np.full(dim, length + math.log(dim) / 2), np.array([linear, linear, -14, -14, -2])
    return Hyperparameters(lengths, trends, np.array([nugget, -22]), np.empty((dim, 0)))


def _propagate(likelihood: Likelihood, signs: Array, logs: Array, sites: Sites) -> _Fit:
    """Match each site to its call's sign and to its prediction from the other sites, until they settle.

    This is section 3.6 of Rasmussen and Williams, with all the sites moved at once.
    """
    prior = likelihood.matrix(_hyperparameters(logs, likelihood.inputs.shape[1]))
    scores = np.full(len(signs), np.inf)
    for _ in range(MOST_SWEEPS):
        settled = sites
        whitener = scipy.linalg.lapack.dtrtri(cholesky(prior + np.diag(sites.variances)), lower=True)[0]
        whitened, precision = whitener @ sites.values, np.einsum("ij,ij->j", whitener, whitener)
        errors = whitener.T @ whitened / precision
        means = sites.values - errors
        variances = np.maximum(1 / precision - sites.variances, 1e-9 / precision)
        before, scores = scores, means / np.sqrt(variances)
        if (np.abs(scores - before) < TOLERANCE * (1 + scores**2)).all():
            break
        sites = sites.towards(Sites.matching(signs, means, variances))
    of_sites = np.log(np.diag(whitener)).sum() - whitened @ whitened / 2
    of_signs = scipy.special.log_ndtr(signs * scores) + (errors**2 * precision - np.log(precision)) / 2
    return _Fit(float(of_sites + of_signs.sum()), logs, settled, LeaveOneOut(means, np.sqrt(variances)))
