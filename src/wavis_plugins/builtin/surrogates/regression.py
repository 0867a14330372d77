"""A Gaussian process that is fitted to the values of g."""

from typing import NamedTuple, Self

import numpy as np
import scipy

from wavis_plugins.builtin.surrogates.covariance import LOG_NOISE_BOUNDS, Covariance, Likelihood
from wavis_plugins.builtin.surrogates.pieces import nearness
from wavis_plugins.builtin.surrogates.posterior import Posterior
from wavis_plugins.host.contracts import Array

FIRST_EVALUATIONS, LATER_EVALUATIONS = 40, 10
# Parameters that suited a few calls can be a poor optimum for many, so the fit starts afresh at this growth.
RESTART_GROWTH, MOST_STARTS = 1.9, 3
# Whatever was tried and did not pay is tried again when the calls have grown by this factor.
RETRY_GROWTH = 1.3
# With this many calls the parameters are kept, until the calls or the process's variance grow by as much.
STEADY_CALLS = 170
# The error of a call left out counts in full where it is nearest. The process's own has this share.
OWN_ERROR_SHARE = 0.15
# g is rounded to single precision.
LEAST_VARIANCE = 1e-14
MOST_RIDGES, CALLS_A_RIDGE_ENTRY, RIDGE_EVALUATIONS = 3, 3, 50
# Fitted to nothing, each entry of a ridge gains up to about this much log likelihood.
RIDGE_PENALTY = 4.0
# Lengths and ridges are fitted to the calls left out too, so the deviation grows
# by these factors times the number of each for one call.
LENGTH_OPTIMISM, RIDGE_OPTIMISM = 2, 5
# Calls that are predicted this well, in units of the typical g, need nothing more.
FINE_ENOUGH = 0.004
# With a larger misfit than this, g is rough. The likelihood then lets far calls mislead the fit at the
# boundary, so a call where g is of typical size gets a noise of at least so many misfits.
ROUGH, REMOTE_MISFITS = 0.04, 2.0
# That noise is dropped if it raises the misfit by more than this factor.
TOLERATED_MISFIT = 1.15
# A rough g has pockets that no call has shown, so its deviations are widened by this factor.
ROUGH_CAUTION = 1.2


class _Fit(NamedTuple):
    loss: float
    covariance: Covariance
    warp: int


class _Due(NamedTuple):
    """The numbers of calls at which each kind of fit is next made."""

    refit: float = 0
    restart: float = 0
    ridge: float = 0
    variance: float = 0
    """Above this, the parameters are refitted at once."""
    starts: int = 0


class _Fitter:
    def __init__(self, likelihood: Likelihood, warped: Array, log_slopes: Array) -> None:
        self._likelihood, self._warped, self._log_slopes = likelihood, warped, log_slopes

    def continued(self, start: Covariance) -> _Fit:
        return self._fitted(start, self._best_warp(start), LATER_EVALUATIONS * (1 + bool(start.ridges.size)))

    def kept(self, covariance: Covariance) -> _Fit:
        warp = self._best_warp(covariance)
        return self._scored(covariance, warp, self._likelihood.loss(covariance, self._warped[warp])[0])

    def fresh(self) -> list[_Fit]:
        start = Covariance.initial(self._likelihood.u.shape[1])
        return [self._fitted(start, warp, FIRST_EVALUATIONS) for warp in {0, self._best_warp(start)}]

    def ridged(self, fit: _Fit) -> _Fit:
        start = self._likelihood.with_new_ridge(fit.covariance, self._warped[fit.warp])
        return self._fitted(start, fit.warp, RIDGE_EVALUATIONS)

    def _fitted(self, start: Covariance, warp: int, evaluations: int) -> _Fit:
        covariance, loss = self._likelihood.maximised(start, self._warped[warp], evaluations)
        return self._scored(covariance, warp, loss)

    def _scored(self, covariance: Covariance, warp: int, loss: float) -> _Fit:
        return _Fit(loss - self._log_slopes[warp] + RIDGE_PENALTY * covariance.ridges.size, covariance, warp)

    def _best_warp(self, covariance: Covariance) -> int:
        root = self._likelihood.factor(covariance)
        squares = (scipy.linalg.solve_triangular(root, self._warped.T, lower=True) ** 2).sum(axis=0)
        return int(np.argmin(len(root) * np.log(squares + 1e-300) / 2 - self._log_slopes))


class Regression(Posterior):
    """Fitted to the likeliest row of `warped`, given the sums of each row's log slopes.

    `g` is what the rows stand for. It says which calls are near the boundary.
    """

    _due: _Due

    def __init__(self, u: Array, g: Array, warped: Array, log_slopes: Array, previous: Self | None) -> None:
        # Calls far from the boundary may be noise: that is how a pole or a far kink does no harm.
        likelihood = Likelihood(u, np.arcsinh(g) ** 2)
        fit = self._best_fit(likelihood, g, warped, log_slopes, previous)
        misfit, self._caution = self.misfit, ROUGH_CAUTION**2 if self.misfit > ROUGH else 1.0
        wanted = min(
            2 * np.log(REMOTE_MISFITS * misfit + 1e-12) - np.log(self._fitted_variance), LOG_NOISE_BOUNDS[1]
        )
        if misfit > ROUGH and wanted > fit.covariance.logs[-1]:
            noisier = fit.covariance.with_uneven_noise(wanted)
            self._condition(likelihood, g, warped[fit.warp], fit._replace(covariance=noisier))
            if self.misfit > TOLERATED_MISFIT * misfit:
                self._condition(likelihood, g, warped[fit.warp], fit)

    def _best_fit(
        self, likelihood: Likelihood, g: Array, warped: Array, log_slopes: Array, previous: Self | None
    ) -> _Fit:
        """It leaves the process conditioned on the fit."""
        fitter, (count, dim) = _Fitter(likelihood, warped, log_slopes), likelihood.u.shape
        due = self._due = previous._due if previous else _Due()
        if previous and STEADY_CALLS <= count < due.refit:
            fit = fitter.kept(previous.covariance)
            self._condition(likelihood, g, warped[fit.warp], fit)
            if self._variance < due.variance:
                return fit
        fits = [fitter.continued(previous.covariance)] if previous else []
        if count >= due.restart and due.starts < MOST_STARTS:
            due = due._replace(restart=RESTART_GROWTH * count, starts=due.starts + 1)
            fits += fitter.fresh()
        fit = min(fits, key=lambda each: each.loss)
        self._condition(likelihood, g, warped[fit.warp], fit)
        ridges = fit.covariance.ridges.shape[1] + 1
        has_room = ridges <= min(MOST_RIDGES, dim - 1) and count >= CALLS_A_RIDGE_ENTRY * ridges * dim
        if has_room and self.misfit > FINE_ENOUGH and count >= due.ridge:
            ridged = fitter.ridged(fit)
            if ridged.loss < fit.loss:
                fit = ridged
                self._condition(likelihood, g, warped[fit.warp], fit)
            else:
                due = due._replace(ridge=RETRY_GROWTH * count)
        self._due = due._replace(refit=RETRY_GROWTH * count, variance=RETRY_GROWTH * self._variance)
        return fit

    def _condition(self, likelihood: Likelihood, g: Array, y: Array, fit: _Fit) -> None:
        super().__init__(likelihood.u, y, fit.covariance, likelihood.factor(fit.covariance))
        variance = self._fitted_variance = max(
            float(self._whitened @ self._whitened) / len(y), LEAST_VARIANCE
        )
        alpha, precision = self._whitener.T @ self._whitened, (self._whitener**2).sum(axis=0)
        self._surprises = np.column_stack([alpha**2 / precision / variance, np.ones(len(y))])
        optimism = LENGTH_OPTIMISM * likelihood.u.shape[1] + RIDGE_OPTIMISM * fit.covariance.ridges.size
        self._variance = variance * (1 + optimism / len(y)) ** 2
        errors = alpha / precision
        # A call's uneven noise comes from its own value, which a prediction does not know.
        own = np.maximum(1 / precision - fit.covariance.noises[1] * likelihood.remoteness, 1e-6 / precision)
        self.loss, self.warp = fit.loss, fit.warp
        self.misfit = float(np.sqrt(np.average(errors**2, weights=nearness(g))))
        self.left_out_scores = (y - errors) / np.sqrt(variance * own)

    def _variance_scale(self, squared: Array) -> Array:
        """By how well the nearby calls are predicted when left out."""
        squared += 1e-12
        nearness = np.reciprocal(squared, out=squared)
        nearness *= nearness
        nearness *= nearness
        surprise, total = (nearness @ self._surprises).T
        return self._caution * self._variance * (OWN_ERROR_SHARE + (1 - OWN_ERROR_SHARE) * surprise / total)
