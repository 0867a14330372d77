"""One event's estimate under a control variate, as it develops from round to round."""

import copy
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wavis_plugins.calls.limit_state import SolverLimitState
from wavis_plugins.estimation.averaging import Averaging
from wavis_plugins.estimation.candidates import Candidates
from wavis_plugins.estimation.diagnostics import MOST_KNOWN_FAILURES
from wavis_plugins.estimation.engine import Calls
from wavis_plugins.estimation.probability import Probability, WeightedFailures
from wavis_plugins.estimation.rounds import LARGEST_TRUSTED_COV, SMALLEST_PF, SURE, Round, Rounds
from wavis_plugins.estimation.target import call_values, draws_for_calls, probabilities_of, with_failed_calls
from wavis_plugins.estimation.tuning import ROUNDS, TRUST
from wavis_plugins.events.goal import Goal
from wavis_plugins.geometry.samples import subsample
from wavis_plugins.host.contracts import Array, Guide, History, Mask
from wavis_plugins.host.notices import Rejection
from wavis_plugins.metamodel.event_surrogate import EventSurrogate

# Each round adds at most so many candidates to the sample of failures, with so many numbers in all.
MOST_KEPT_POINTS, MOST_KEPT_NUMBERS = 6000, 600_000
# The name of the method ends with this where a weight was truncated.
TRUNCATED = ", with the heaviest weights truncated"
TOO_UNCERTAIN = Rejection(
    "too-uncertain",
    "the calls are too few for it, so that its c.o.v. is large and itself uncertain. Raise the budget.",
)


@dataclass
class Trust:
    """What the calls have shown of the surrogate. All the tracks of one estimate share it."""

    strata: int = 1
    calls: int = 0
    """The calls that count, in all the strata."""
    is_cautious: bool = False
    """Whether the surrogate has been sure and wrong, or has failed a pilot round."""
    errors: float = 1.0
    """Σ (f − f̂)² over those calls. It starts at 1, so that a small error says little."""
    expected_errors: float = 1.0
    """Σ σ² over them, from the same start."""

    @property
    def inflation(self) -> float:
        """The factor c ≥ 1 by which the surrogate has erred more than it expected."""
        return max(self.errors / self.expected_errors, 1.0)


class Forecast(NamedTuple):
    """Predicts the variance of a round as unit_error² / calls + candidate_variance / candidates."""

    unit_error: float
    candidate_variance: float


class Track:
    """The surrogate, the latest candidates and the rounds of one event.

    In each round a stratum calls `refit`, `begin_round` and `record`. Once a solver call has given no value,
    a second track estimates the other end of `pf_bounds` from the same candidates and calls.
    """

    def __init__(
        self,
        goal: Goal,
        limit_state: SolverLimitState,
        averaging: Averaging,
        candidates: Candidates,
        trust: Trust,
    ) -> None:
        """These first candidates only serve to plan the first round, and do not count."""
        self.goal, self.limit_state, self._averaging, self._trust = goal, limit_state, averaging, trust
        self.guide, self.candidates, self.rounds = candidates.guide, candidates, Rounds()
        self.scale = goal.scale(candidates.pf) or 1.0
        """The size against which errors are measured. It is fixed, so that all rounds are weighed alike."""
        self.last: Round | None = None
        """The latest round, which may be a pilot round."""
        self._other: Track | None = None
        self._forecast: Forecast | None = None
        self._weight = self._worth = 1.0
        self._samples: list[tuple[Array, Array, Mask]] = []
        self._call_counts: list[int] = []

    @property
    def both(self) -> list["Track"]:
        """This track, and that of the other bound if there is one."""
        return [self, self._other] if self._other else [self]

    @property
    def is_reduced(self) -> bool:
        """Whether its surrogate is a reduced model, which gains little from each call and is never sure."""
        return isinstance(self.guide, EventSurrogate) and self.guide.traits.is_reduced

    def refit(self) -> Forecast:
        """Teach the surrogates of both bounds the calls so far, and forecast this bound's next round."""
        forecast = self._refit_own()
        self._estimate_other_bound()
        if self.last and self.last.was_surprised:
            self._trust.is_cautious = True
        if other := self._other:
            if (
                other.guide is self.candidates.guide or other.guide is self.guide
            ):  # it has none of its own yet
                other.guide = self.guide.updated(other.limit_state.history)
            other._refit_own()
            self._trust.is_cautious |= is_contradicted(other.guide, other.limit_state.history)
        return forecast

    def _refit_own(self) -> Forecast:
        """Refit this bound's surrogate, unless its error is negligible beside that of the candidates."""
        last, candidates, unit_error = self.last, self.candidates, self.candidates.unit_error
        of_calls = max(last.expected_variance, last.seen_variance) if last else 0
        if last and of_calls > ROUNDS.negligible_variance * last.candidates_variance:
            self.guide = self.guide.updated(self.limit_state.history)
        if self.guide is not candidates.guide:
            before = candidates.subsample()
            after = before.predicted_by(self.guide)
            # A surrogate that has moved by more than its own deviation may move as far again.
            unit_error = max(
                after.unit_error, float(after.weights @ np.abs(after.expected - before.expected))
            )
        self._forecast = Forecast(unit_error, candidates.variance * len(candidates.u))
        return self._forecast

    def _estimate_other_bound(self) -> None:
        """Start the second track if it is now needed. Until now, the two bounds have been equal."""
        if self._other is None and self.limit_state.has_bounds:
            self._other = copy.copy(self)
            self._other.limit_state = self.limit_state.other_bound()

    def begin_round(self, candidates: Candidates, calls: float, rng: np.random.Generator) -> Array:
        """Take new candidates for a round of so many calls. Return them with their free variables drawn."""
        for track in self.both:
            track.candidates = candidates.predicted_by(track.guide)
            track._weight = track._round_weight(calls)
        self._points, self._predicted = self.candidates.whole_points(rng)
        return self._points

    def _round_weight(self, calls: float) -> float:
        """Weigh the round by its forecast precision, and by the calls that its surrogate has seen.

        The weight must not depend on what the round finds. With no forecast, all rounds weigh the same.
        """
        if self._forecast is None:
            return 1.0
        size, ledger = len(self.candidates.u), self.limit_state.ledger
        variance = self._forecast.unit_error**2 / calls + self._forecast.candidate_variance / size
        squared_cov = variance / self.scale**2 + ROUNDS.best_round_cov**2
        if self.is_reduced and self.rounds.played:
            return self._worth / squared_cov
        self._worth = (len(ledger.points) + len(ledger.earlier)) * size**0.5
        return self._worth / squared_cov

    def observe(self, calls: Calls, rng: np.random.Generator) -> Round:
        """Compare the calls with the surrogate's predictions, without counting them in the estimate."""
        candidates, chosen = self.candidates, calls.candidates
        u, draws, predicted = candidates.u[chosen], candidates.draws[chosen], candidates.probabilities[chosen]
        if self._averaging.density:  # a call is worth many more draws than a candidate
            draws = draws_for_calls(self._averaging, len(u), rng)
            predicted = probabilities_of(self.guide, u, draws)
        found = call_values(self.limit_state, calls.rows, u, draws, predicted, rng)
        self.last = Round.of(candidates, calls, found)
        return self.last

    def record(self, calls: Calls, call_count: int, rng: np.random.Generator) -> None:
        """Count the round at both bounds. `call_count` is the number of the study's calls after it."""
        self._estimate_other_bound()
        for track in self.both:
            track.rounds = track.rounds.plus(track.observe(calls, rng), track._weight * calls.share_made)
        last = self.rounds.played[-1]
        self._trust.errors += float(last.found.residuals @ last.found.residuals)
        self._trust.expected_errors += float(last.deviations @ last.deviations)
        parts = self.candidates.weights * self.candidates.expected
        kept, shares = subsample(parts, min(MOST_KEPT_POINTS, MOST_KEPT_NUMBERS // self._points.shape[1]))
        self._samples.append((self._points[kept], shares * parts.sum(), self._predicted[kept] > 0.5))
        self._call_counts.append(call_count)

    def meets(self, target_cov: float | None) -> bool:
        """Tell whether both bounds meet the target, after enough calls for that to be believed."""
        trust = self._trust
        fewest = max(TRUST.calls_to_stop, TRUST.calls_to_stop_per_stratum * trust.strata)
        if trust.is_cautious or self._other:  # fewer of the calls then follow the surrogate
            fewest *= 2
        is_found = self.rounds.is_a_probability or self.goal.is_one_of_a_range
        if not target_cov or trust.calls < fewest or not is_found:
            return False
        estimates = [track.rounds.estimate(trust.inflation) for track in self.both]
        pf = estimates[0][0]
        is_exact = all(error <= target_cov * self.goal.scale(max(pf, own)) for own, error in estimates)
        return is_exact or self._is_decided()

    def _is_decided(self) -> bool:
        """Tell whether both bounds surely give one verdict. A rough estimate can show only that it is met."""
        allowed, inflation = self.goal.allowed_pf or 0, self._trust.inflation
        estimates = [each.rounds.estimate(inflation) for each in self.both]
        for track, (pf, _) in zip(self.both, estimates, strict=True):
            if not self.goal.is_decided(pf, track.rounds.interval(inflation)):
                return False
        is_met = all(pf < allowed for pf, _ in estimates)
        return is_met or all(allowed < pf and error <= LARGEST_TRUSTED_COV * pf for pf, error in estimates)

    def probability(self) -> Probability:
        """Return the estimate from the rounds so far. Its error is that of the weights before truncation."""
        goal, inflation = self.goal, self._trust.inflation
        stated, pf, interval = self._stated(self.rounds)
        _, other_pf, _ = self._stated(self.both[-1].rounds)
        _, error = self.rounds.estimate(inflation)
        is_upper_bound = goal.event.no_value_fails != goal.event.is_flipped
        cov = error / pf if pf > SMALLEST_PF else math.inf
        met_target = self.meets(self.limit_state.target_cov)
        is_trusted = not self._is_too_uncertain(self.rounds) or (met_target and self._is_decided())
        return Probability(
            pf=pf,
            cov=cov if pf else 0.0,
            interval=interval,
            bounds=(min(pf, other_pf), pf) if is_upper_bound else (pf, max(pf, other_pf)),
            met_target=met_target,
            method="" if stated is self.rounds else TRUNCATED,
            sample=self._failures(stated, is_confirmed=cov <= LARGEST_TRUSTED_COV),
            path=self._path(),
            failed_checks=[] if is_trusted else [TOO_UNCERTAIN],
        )

    def _is_too_uncertain(self, rounds: Rounds) -> bool:
        goal, (pf, error) = self.goal, rounds.estimate(self._trust.inflation)
        size = goal.scale(pf) * goal.weight if goal.power < 1 else goal.pf(pf)
        return not error <= LARGEST_TRUSTED_COV * size

    def _stated(self, rounds: Rounds) -> tuple[Rounds, float, tuple[float, float]]:
        """Return the rounds, truncated if they are too uncertain, with their pf and its interval.

        One heavy call is mostly chance, but it may stand for a large failure mode that the surrogate missed.
        So the upper end of the interval counts it in full.
        """
        inflation = self._trust.inflation
        stated = rounds.truncated() if self._is_too_uncertain(rounds) else rounds
        interval = stated.interval(inflation)[0], rounds.interval(inflation)[1]
        return stated, stated.estimate(inflation)[0], interval

    def _failures(self, rounds: Rounds, *, is_confirmed: bool) -> WeightedFailures:
        """Return the kept candidates with the weights w·f̂, followed by the calls as their corrections."""
        guide, found = self.guide, rounds.found
        points, parts, failing = map(np.concatenate, zip(*self._samples, strict=True))
        weights = parts * np.repeat(rounds.shares, [len(own) for own, _, _ in self._samples])
        direct, corrections = rounds.call_weights * found.values, rounds.call_weights * found.corrections
        if not rounds.is_a_probability:  # the estimate then rests on the calls alone
            weights, corrections = np.zeros(len(weights)), direct
        sample = WeightedFailures(
            points=np.concatenate([points, found.points]),
            weights=np.concatenate([weights, corrections]) / (weights.sum() + corrections.sum() or 1),
            failing=np.concatenate([failing, found.failing]),
            predicted_g=guide.predicted_g if is_confirmed and isinstance(guide, EventSurrogate) else None,
            component_shares=component_shares(guide, points, weights),
        )
        rows = np.concatenate([each.rows for each in rounds.played])
        return with_failed_calls(sample, self.limit_state, rows, direct)

    def _path(self) -> list[tuple[float, ...]]:
        """Return the estimate and its interval as they stood after each round."""
        path: list[tuple[float, ...]] = []
        for done, call_count in enumerate(self._call_counts, start=1):
            so_far = Rounds(self.rounds.played[:done], self.rounds.weights[:done])
            _, pf, interval = self._stated(so_far)
            if pf > SMALLEST_PF:
                path.append((call_count, pf, *interval))
        return path


def is_contradicted(guide: Guide, history: History) -> bool:
    """Tell whether the surrogate is sure and wrong about a call that it has been shown."""
    u, g = history.u[-MOST_KNOWN_FAILURES:], history.g[-MOST_KNOWN_FAILURES:]
    return bool(len(g) and (np.abs(probabilities_of(guide, u) - (g <= 0)) > 1 - SURE).any())


def component_shares(guide: Guide, points: Array, weights: Array) -> dict[str, float]:
    """Return each component's share of pf as the surrogate sees it. Too few calls fail to show that."""
    if not weights.any() or not isinstance(guide, EventSurrogate):
        return {}
    kept, shares = subsample(weights, MOST_KEPT_POINTS)
    by_name = guide.component_probabilities(points[kept])
    system = np.maximum(guide.failure_probability(points[kept]), 1e-300) if by_name else 1
    return {name: min(float(shares @ np.minimum(own / system, 1)), 1.0) for name, own in by_name.items()}
