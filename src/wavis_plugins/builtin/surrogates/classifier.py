"""A Gaussian process that is fitted to the signs of g alone, for a g whose values mislead."""

import math
from typing import NamedTuple, Self

import numpy as np
import scipy

from wavis_plugins.builtin.surrogates.covariance import Covariance, Likelihood, cholesky
from wavis_plugins.builtin.surrogates.posterior import Posterior
from wavis_plugins.builtin.surrogates.sites import Sites
from wavis_plugins.host.contracts import Array

# The logarithms of the length, of the linear trend's weight, and of the noise: the start, steps and bounds.
FIRST_LOGS, STEPS = np.array([1.5, 1.0, -12.0]), np.array([0.6, 1.5, 3.0])
LOWEST_LOGS, HIGHEST_LOGS = np.array([-1.5, -2.0, -15.0]), np.array([4.0, 7.0, -2.0])
MOST_SWEEPS = 40
# The sites have settled when no call's score moves by more than this.
TOLERANCE = 0.03
# Likelihoods that differ by less than this are no reason to move.
LEAST_GAIN = 0.2


class _Fit(NamedTuple):
    evidence: float
    logs: Array
    sites: Sites
    left_out_scores: Array


class Classifier(Posterior):
    """Only the ratio of its mean to its deviation has a meaning."""

    _u: Array
    _fit: _Fit

    def __init__(self, u: Array, signs: Array, previous: Self | None) -> None:
        likelihood = Likelihood(u, np.zeros(len(u)))
        logs, sites = FIRST_LOGS, Sites(signs, np.full(len(u), 10.0))
        if previous is not None:
            means, deviations = previous.predict(u)
            logs, sites = previous._fit.logs, Sites.matching(signs, means, deviations**2)
            same = np.flatnonzero((u[: len(previous._u)] == previous._u[: len(u)]).all(axis=1))
            sites.values[same] = previous._fit.sites.values[same]
            sites.variances[same] = previous._fit.sites.variances[same]
        best = _propagated(likelihood, signs, logs, sites)
        for step in np.diag(STEPS):
            for trial in best.logs + step, best.logs - step:
                if ((trial >= LOWEST_LOGS) & (trial <= HIGHEST_LOGS)).all():
                    fit = _propagated(likelihood, signs, trial, best.sites)
                    if fit.evidence > best.evidence + LEAST_GAIN:
                        best = fit
                        break
        self._u, self._fit, covariance = u, best, _covariance(best.logs, u.shape[1])
        root = cholesky(likelihood.matrix(covariance) + np.diag(best.sites.variances))
        super().__init__(u, best.sites.values, covariance, root)
        self.left_out_scores: Array = best.left_out_scores


def _covariance(logs: Array, dim: int) -> Covariance:
    length, linear, noise = logs
    lengths = [length + math.log(dim) / 2] * dim
    return Covariance(np.array([*lengths, linear, linear, -14, -14, -2, noise, -22]), np.empty((dim, 0)))


def _propagated(likelihood: Likelihood, signs: Array, logs: Array, sites: Sites) -> _Fit:
    """Rasmussen and Williams' section 3.6, with all the sites moved at once."""
    prior, scores = likelihood.matrix(_covariance(logs, likelihood.u.shape[1])), np.full(len(signs), np.inf)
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
    return _Fit(float(of_sites + of_signs.sum()), logs, settled, scores)
