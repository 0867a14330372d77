"""The plain member: a Gaussian process on the values, with the warp and the ridges that they support."""

from dataclasses import replace
from typing import Self

import numpy as np
import scipy

from wavis_plugins.builtin.surrogates.kernel import LOG_NUGGET_BOUNDS, Hyperparameters, Likelihood, cholesky
from wavis_plugins.builtin.surrogates.member import LeaveOneOut, Member, Training
from wavis_plugins.builtin.surrogates.posterior import Posterior
from wavis_plugins.builtin.surrogates.schedule import Schedule
from wavis_plugins.builtin.surrogates.warps import Warp, candidate_warps
from wavis_plugins.contracts import Inputs
from wavis_plugins.toolkit import Array

# The values are rounded to single precision, so they have at least this variance.
LEAST_VARIANCE = 1e-14


class _Search:
    """The steps of a search for the likeliest hyperparameters and warp."""

    def __init__(self, training: Training, z: Array, residuals: Array | None) -> None:
        self.training, g = training, training.values
        # Calls far from the boundary may count as noise, so that a pole or a far kink does no harm.
        self.likelihood = Likelihood(z, remoteness=np.arcsinh(g) ** 2)
        if residuals is None:
            self.targets = {warp: warp(g) for warp in candidate_warps(g, training.tuning.process.warps)}
        else:
            self.targets = {Warp(): residuals}
        self._log_jacobians = {warp: warp.log_jacobian(g) for warp in self.targets}

    def likeliest_warp(self, hyper: Hyperparameters) -> Warp:
        """Return the warp with the least n/2·log(yᵀK⁻¹y) − Σ log w′(g), where y = w(g)."""
        root, targets = cholesky(self.likelihood.matrix(hyper)), np.array(list(self.targets.values()))
        squares = (scipy.linalg.solve_triangular(root, targets.T, lower=True) ** 2).sum(axis=0)
        losses = len(root) * np.log(squares + 1e-300) / 2 - list(self._log_jacobians.values())
        return list(self.targets)[losses.argmin()]

    def optimised(self, start: Hyperparameters, warp: Warp, evaluations: int) -> tuple[float, "_Calibrated"]:
        """Return the negative log likelihood of g, with the penalty for any ridges, and the posterior."""
        hyper, loss = self.likelihood.maximised(start, self.targets[warp], evaluations)
        penalty = self.training.tuning.process.ridge_penalty * hyper.ridges.size
        return loss - self._log_jacobians[warp] + penalty, _Calibrated(self, hyper, warp)


class _Calibrated(Posterior):
    """A posterior whose variance follows the leave-one-out errors of the nearest calls.

    With α = K⁻¹y, the error at call i is αᵢ / K⁻¹ᵢᵢ, and its variance is σ² / K⁻¹ᵢᵢ.
    """

    def __init__(self, search: _Search, hyper: Hyperparameters, warp: Warp, is_rough: bool = False) -> None:
        training, y, tuning = search.training, search.targets[warp], search.training.tuning.process
        super().__init__(search.likelihood.inputs, y, hyper, search.likelihood.matrix(hyper))
        self.warp, self.variance = warp, max(float(self._whitened @ self._whitened) / len(y), LEAST_VARIANCE)
        alpha, precision = self._whitener.T @ self._whitened, (self._whitener**2).sum(axis=0)
        noise = np.exp(hyper.log_nuggets)[1] * search.likelihood.remoteness
        own = np.maximum(1 / precision - noise, 1e-6 / precision)
        variances = self.variance * own, self.variance * noise
        self.left_out = LeaveOneOut.of_values(training, warp, alpha / precision, *variances)
        self.is_rough = is_rough or self.left_out.misfit > training.tuning.rough_misfit
        optimism = tuning.length_optimism * len(hyper.log_lengths) + tuning.ridge_optimism * hyper.ridges.size
        self._widened = self.variance * (1 + optimism / len(y)) ** 2
        if self.is_rough:
            self._widened *= tuning.rough_caution**2
        # The column of ones lets one product give both a weighted sum and the sum of its weights.
        self._squared_errors = np.column_stack([alpha**2 / precision / self.variance, np.ones(len(y))])
        self._own_share = tuning.own_error_share

    def _variance_scale(self, squared: Array) -> Array:
        """Scale σ² by the mean square of the standardised leave-one-out errors, weighted by 1/r⁸."""
        squared += 1e-12
        weights = np.reciprocal(squared, out=squared)
        weights *= weights
        weights *= weights
        errors, total = (weights @ self._squared_errors).T
        return self._widened * (self._own_share + (1 - self._own_share) * errors / total)


class GaussianProcess(Member):
    """A Gaussian process on the likeliest warp of g, or else on the `residuals` of a trend of g.

    Other members subclass it, and give it such residuals or other inputs.
    """

    _posterior: _Calibrated
    _schedule: Schedule
    _starts: int
    _searched_variance: float

    def __init__(self, training: Training, previous: Self | None, residuals: Array | None = None) -> None:
        search, tuning = _Search(training, self._own_inputs(training.z), residuals), training.tuning
        calls = len(training.values)
        self._schedule = Schedule(calls, tuning.retry_growth, previous._schedule if previous else None)
        self._starts = previous._starts if previous else 0
        self._searched_variance = previous._searched_variance if previous else 0
        posterior = self._kept(search, previous) or self._searched(search, previous)
        self._posterior = _with_remote_nugget(search, posterior)
        self.left_out, self.warp = self._posterior.left_out, posterior.warp
        self.is_provisional = bool(posterior.hyper.ridges.size) and self.left_out.misfit >= tuning.fine_misfit
        self.is_smooth = not self.parameter_count
        self.parameter_count += posterior.hyper.ridges.size

    @classmethod
    def is_worth_trying(cls, training: Training, rival: Member | None) -> bool:
        return not training.is_pass_or_fail

    @classmethod
    def fit(cls, training: Training, previous: Self | None, rival: Member | None) -> Self | None:
        return cls(training, previous)

    def _kept(self, search: _Search, previous: Self | None) -> _Calibrated | None:
        """With many calls, keep the last hyperparameters until the calls or σ² have grown."""
        calls, tuning = len(search.training.values), search.training.tuning
        if previous is None or calls < tuning.process.steady_calls or self._schedule.is_due("search"):
            return None
        hyper = previous._posterior.hyper
        kept = _Calibrated(search, hyper, search.likeliest_warp(hyper))
        return kept if kept.variance < tuning.retry_growth * self._searched_variance else None

    def _searched(self, search: _Search, previous: Self | None) -> _Calibrated:
        """Search from the last hyperparameters, from a fresh start when one is due, and with a new ridge."""
        (calls, dim), tuning = search.likelihood.inputs.shape, search.training.tuning
        process, candidates = tuning.process, []
        if previous:
            start = previous._posterior.hyper
            evaluations = process.later_evaluations * (2 if start.ridges.size else 1)
            candidates.append(search.optimised(start, search.likeliest_warp(start), evaluations))
        if self._starts < process.most_starts and self._schedule.is_due("restart"):
            self._starts += 1
            self._schedule.postpone("restart", process.restart_growth)
            start = Hyperparameters.initial(dim)
            for warp in dict.fromkeys([Warp(), search.likeliest_warp(start)]):
                candidates.append(search.optimised(start, warp, process.first_evaluations))
        loss, posterior = min(candidates, key=lambda each: each[0])
        ridges = posterior.hyper.ridges.shape[1] + 1
        has_room = ridges <= min(process.most_ridges, dim - 1, calls / (tuning.calls_per_parameter * dim))
        if has_room and posterior.left_out.misfit > tuning.fine_misfit and self._schedule.is_due("ridge"):
            start = search.likelihood.with_new_ridge(posterior.hyper, search.targets[posterior.warp])
            ridged_loss, ridged = search.optimised(start, posterior.warp, process.ridge_evaluations)
            if ridged_loss < loss:
                posterior = ridged
            else:
                self._schedule.postpone("ridge")
        self._schedule.postpone("search")
        self._searched_variance = posterior.variance
        return posterior

    def _own_inputs(self, z: Array) -> Array:
        """Return what the kernel reads. A subclass may add columns to z, or drop some."""
        return z

    def predict(self, inputs: Inputs) -> tuple[Array, Array]:
        return self._posterior.predict(self._own_inputs(inputs.standardised))

    def correlations(self, inputs: Inputs) -> Array:
        return self._posterior.correlations(self._own_inputs(inputs.standardised))


def _with_remote_nugget(search: _Search, posterior: _Calibrated) -> _Calibrated:
    """Where g is rough, raise the nugget of calls far from the boundary, unless that spoils the fit."""
    if not posterior.is_rough:
        return posterior
    misfit, tuning = posterior.left_out.misfit, search.training.tuning.process
    constant, remote = posterior.hyper.log_nuggets
    wanted = 2 * np.log(tuning.remote_misfits * misfit + 1e-12) - np.log(posterior.variance)
    wanted = min(wanted, LOG_NUGGET_BOUNDS[1])
    if wanted <= remote:
        return posterior
    hyper = replace(posterior.hyper, log_nuggets=np.array([constant, wanted]))
    noisier = _Calibrated(search, hyper, posterior.warp, is_rough=True)
    return noisier if noisier.left_out.misfit <= tuning.rough_caution * misfit else posterior
