"""Fitting the stick to the calls' series, by Levenberg and Marquardt's method.

The unknowns z are the stick's parameters, and the slopes by which the variables move some of them. Each is in
deviations of its prior. For any z, the read-out that turns the stick's storeys into the solver's series is
found by linear least squares.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wavis_plugins.builtin.surrogates.reduced.calls import Call, Duration, Response, Shaking, collapse_levels
from wavis_plugins.builtin.surrogates.reduced.read_out import read_outs
from wavis_plugins.builtin.surrogates.reduced.stick import NAMES, SCALE, Stick
from wavis_plugins.builtin.surrogates.reduced.tuning import FitTuning
from wavis_plugins.toolkit import Array

# Each step tries these dampings of the normal equations, with these multiples of the step.
TRIALS = ((0, 2), (0, 1), (10, 1), (50, 1), (300, 1), (3000, 1))
# No step moves an unknown by more deviations than these, since a far shorter period would take far longer.
LONGEST_STEP = 1.5
# A series that is 0 throughout is taken to be of this size.
TINY = 1e-30


@dataclass(frozen=True, eq=False)
class FittedStick:
    """A stick whose parameters are centre + variables @ slopes, and the read-out of the solver's series."""

    stick: Stick
    centre: Array
    slopes: Array
    prior_mean: Array
    by_storey: Sequence[slice]
    """Each run of series that it takes to be the storeys' drifts, from the bottom up."""
    read_out: Array
    loss: float = np.inf

    def parameters(self, shaking: Shaking) -> Array:
        """Return the parameters of the stick at each point."""
        parameters = self.centre + shaking.variables @ self.slopes
        parameters[:, SCALE] += shaking.log_intensities
        return parameters


class _Target(NamedTuple):
    """One call, as the fit compares it with the stick."""

    call: Call
    times: Array
    """They go on to the end of the shaking, even if the call's series end sooner."""
    standing: int
    """The number of its values before any collapse."""
    weights: Array
    """Of the errors of each series."""
    peaks: Array
    is_cut_short: bool
    """Whether it ended before its collapse, so that only the peaks until then are known."""


class Fitting:
    """The loss of sticks on some calls, and the steps that lower it."""

    def __init__(
        self,
        calls: Sequence[Call],
        responses: list[Response],
        shaking: Shaking,
        duration: Duration,
        tuning: FitTuning,
    ) -> None:
        rows = [call.row for call in calls]
        self._shaking, self._tuning = Shaking(*(each[rows] for each in shaking)), tuning
        self._responses, self._levels = responses, collapse_levels(list(calls), responses)
        self._targets = [self._target(call, duration(shaking.records[call.row])) for call in calls]
        self._moved = [NAMES.index(name) for name in tuning.moved]

    def _target(self, call: Call, end: float) -> _Target:
        spacing, peaks = call.times[1] - call.times[0], np.minimum(call.peaks, self._levels) + TINY
        count = max(round((end - call.times[0]) / spacing) + 1, len(call.times))
        stands = np.logical_and.accumulate((np.abs(call.values) <= self._levels).all(axis=1))
        sizes = np.concatenate(
            [np.sqrt(own * own.max() * len(own)) for own in (peaks[each.columns] for each in self._responses)]
        )
        weights = self._tuning.path_weight / np.sqrt(count) * (peaks > TINY) / sizes
        times = call.times[0] + spacing * np.arange(count)
        return _Target(
            call, times, int(stands.sum()), weights, peaks, not call.has_value and bool(stands.all())
        )

    def improved(self, fit: FittedStick, steps: int, rng: np.random.Generator) -> FittedStick:
        """Take so many steps from a fit. Its read-out and its loss are worked out anew."""
        [fit] = self._judged([fit])
        deviations, count = fit.stick.prior[1], len(fit.centre)
        moved_deviations = np.array(list(self._tuning.moved.values()))
        for difference in np.geomspace(*self._tuning.differences, steps):
            normal, gradient = self._normal_equations(fit, difference * rng.choice([-1, 1], count))
            z = np.append(
                (fit.centre - fit.prior_mean) / deviations, fit.slopes[:, self._moved] / moved_deviations
            )
            trials = [fit]
            for damping, multiple in TRIALS:
                step = -multiple * np.linalg.solve(normal + (1 + damping) * np.eye(len(z)), gradient + z)
                step = step.clip(-LONGEST_STEP, LONGEST_STEP)
                slopes = fit.slopes.copy()
                slopes[:, self._moved] += step[count:].reshape(-1, len(self._moved)) * moved_deviations
                trials.append(replace(fit, centre=fit.centre + deviations * step[:count], slopes=slopes))
            fit = min(self._judged(trials), key=lambda each: each.loss)
        return fit

    def _series(self, stick: Stick, parameters: Array, read_out: Array) -> list[Array]:
        """Shake sticks shaped (calls, sticks, parameters). Return each call's (times, series, sticks)."""
        pairs = zip(self._targets, self._shaking.records, parameters, strict=True)
        return [
            np.nan_to_num(stick.batch(own).histories(record, target.times, read_out), posinf=0, neginf=0)
            for target, record, own in pairs
        ]

    def _errors(self, target: _Target, series: Array) -> list[Array]:
        """Return the errors of each response's path and peaks, as (errors, sticks)."""
        series, seen = np.clip(series, -self._levels[:, None], self._levels[:, None]), target.standing
        path = (series[:seen] - target.call.values[:seen, :, None]) * target.weights[:, None]
        peaks = (
            np.abs(series[: seen if target.is_cut_short else None]).max(axis=0) + 1e-3 * target.peaks[:, None]
        )
        errors = []
        for response in self._responses:
            own, known = peaks[response.columns], target.peaks[response.columns, None]
            each = np.log(own / known) * np.sqrt(known / known.sum() / 2)
            largest = np.log(own.max(axis=0) / known.max()) / np.sqrt(2)
            of_peaks = self._tuning.peak_weight * np.vstack([each, largest])
            errors.append(np.vstack([path[:, response.columns].reshape(-1, series.shape[2]), of_peaks]))
        return errors

    def _normal_equations(self, fit: FittedStick, differences: Array) -> tuple[Array, Array]:
        """Return JᵀWJ and JᵀWr. A slope's column of J is that of its parameter, times the call's variable."""
        tuning, deviations, count = self._tuning, fit.stick.prior[1], len(fit.centre)
        sizes = deviations.copy()
        sizes[self._moved] = list(tuning.moved.values())
        moves = np.vstack([np.zeros(count), np.diag(differences * np.clip(deviations, sizes, 3 * sizes))])
        every = self._series(fit.stick, fit.parameters(self._shaking)[:, None] + moves, fit.read_out)
        size = count + self._shaking.variables.shape[1] * len(self._moved)
        normal, gradient = np.zeros((size, size)), np.zeros(size)
        for target, series, variables in zip(self._targets, every, self._shaking.variables, strict=True):
            spread = np.hstack(
                [np.diag(deviations), *(each * np.diag(sizes)[:, self._moved] for each in variables)]
            )
            for errors in self._errors(target, series):
                weight = tuning.loss_weight / (tuning.loss_width + errors[:, 0] @ errors[:, 0])
                slopes = (errors[:, 1:] - errors[:, :1]) / moves.sum(axis=0)
                normal += weight / len(self._responses) * spread.T @ (slopes.T @ slopes) @ spread
                gradient += weight / len(self._responses) * spread.T @ (slopes.T @ errors[:, 0])
        return normal, gradient

    def _judged(self, fits: list[FittedStick]) -> list[FittedStick]:
        """Give each fit its best read-out, and its loss."""
        stick, tuning = fits[0].stick, self._tuning
        parameters = np.stack([fit.parameters(self._shaking) for fit in fits], axis=1)
        features = self._series(stick, parameters, np.eye(2 * stick.storeys + 1))
        found = self._read_outs(features, fits[0].by_storey)
        losses = np.zeros(len(fits))
        for target, own in zip(self._targets, features, strict=True):
            for errors in self._errors(target, (found @ own.T).T):
                losses += tuning.loss_weight * np.log1p((errors**2).sum(axis=0) / tuning.loss_width)
        judged = []
        for fit, read_out, loss in zip(fits, found, losses / len(self._responses), strict=True):
            loss += np.sum(((fit.centre - fit.prior_mean) / stick.prior[1]) ** 2)
            loss += np.sum((fit.slopes[:, self._moved] / list(tuning.moved.values())) ** 2)
            judged.append(replace(fit, read_out=read_out, loss=float(np.nan_to_num(loss, nan=np.inf))))
        return judged

    def _read_outs(self, features: list[Array], by_storey: Sequence[slice]) -> Array:
        """Fit the read-outs, and scale them to the peaks, since an error of phase makes them too small."""
        pairs = list(zip(self._targets, features, strict=True))
        found = read_outs(
            [own[: target.standing] for target, own in pairs],
            [target.call.values[: target.standing] for target in self._targets],
            by_storey,
            self._tuning,
        )
        ratios = [
            target.peaks / (np.abs(found @ own.T).max(axis=2) + TINY)
            for target, own in pairs
            if not target.is_cut_short and not target.call.has_run_away
        ]
        return found * (np.median(ratios, axis=0)[..., None] if ratios else 1)
