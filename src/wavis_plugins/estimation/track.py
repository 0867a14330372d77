"""One probability under a control variate, with the surrogate and the rounds that belong to it."""

import copy
from dataclasses import replace

import numpy as np

from wavis_plugins.calls.limit_state import SolverLimitState
from wavis_plugins.estimation.averaging import Averaging
from wavis_plugins.estimation.candidates import Candidates
from wavis_plugins.estimation.diagnostics import MOST_KNOWN_FAILURES
from wavis_plugins.estimation.engine import Calls
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.rounds import LARGEST_TRUSTED_COV, SURE, Round, Rounds
from wavis_plugins.estimation.target import probabilities_of, values_at
from wavis_plugins.events.goal import Goal
from wavis_plugins.host.notices import Rejection

# No round is taken to be better than this c.o.v., so that one that is sure and wrong cannot outweigh all.
BEST_ROUND_COV = 0.01
ROUGH = Rejection(
    "too-uncertain",
    "the calls are too few for it, so that its c.o.v. is large and itself uncertain. Raise the budget.",
)


class Track:
    """It starts from candidates that do not count."""

    def __init__(
        self, goal: Goal, limit_state: SolverLimitState, averaging: Averaging, candidates: Candidates
    ) -> None:
        self.goal, self.limit_state, self._averaging = goal, limit_state, averaging
        self.guide, self.candidates, self.rounds = candidates.guide, candidates, Rounds()
        self.last: Round | None = None
        self.other: Track | None = None
        """For the other end of `pf_bounds`, once a call has given no value."""
        self.scale, self.unit_error = goal.scale(candidates.pf) or 1.0, 0.0
        self.candidate_variance = 0.0
        """What a single candidate would leave."""

    @property
    def both(self) -> list["Track"]:
        return [self, self.other] if self.other else [self]

    def learn(self) -> None:
        """Refit the surrogate, unless the candidates' error is the larger by far."""
        last, part = self.last, self.candidates.subsample()
        self.unit_error = self.candidates.unit_error
        self.candidate_variance = self.candidates.variance * len(self.candidates.u)
        if last and max(last.expected_variance, last.seen_variance) > last.candidates_variance / 3:
            self.guide = self.guide.updated(self.limit_state.history)
        if self.guide is not part.guide:
            before, part = part, part.predicted_by(self.guide)
            # A surrogate that has moved by more than its own deviation may move as far again.
            self.unit_error = max(
                part.unit_error, float(part.weights @ np.abs(part.expected - before.expected))
            )

    def part_ways(self) -> bool:
        """Begin the other track, if it is now needed. So far both have estimated the same probability."""
        if self.other or not self.limit_state.has_bounds:
            return False
        other, own = copy.copy(self), self.rounds
        other.limit_state, other.rounds = (
            self.limit_state.other_bound(),
            Rounds([*own.played], [*own.weights]),
        )
        self.other = other
        return True

    @property
    def is_contradicted(self) -> bool:
        """Whether the surrogate is sure and wrong about a call that it has been shown."""
        history = self.limit_state.history
        u, g = history.u[-MOST_KNOWN_FAILURES:], history.g[-MOST_KNOWN_FAILURES:]
        return bool(len(g) and (np.abs(probabilities_of(self.guide, u) - (g <= 0)) > 1 - SURE).any())

    def weight(self, calls: float) -> float:
        """Of the next round: by the variance foreseen, with more trust in a surrogate that saw more."""
        size, ledger = len(self.candidates.u), self.limit_state.ledger
        variance = self.unit_error**2 / calls + self.candidate_variance / size
        foreseen = variance / self.scale**2 + BEST_ROUND_COV**2
        return (len(ledger.points) + len(ledger.earlier)) * size**0.5 / foreseen

    def play(self, calls: Calls, rng: np.random.Generator) -> Round:
        candidates, chosen = self.candidates, calls.candidates
        known = (candidates.draws[chosen], candidates.probabilities[chosen])
        responses = {name: values[calls.rows] for name, values in self.limit_state.ledger.responses.items()}
        found = values_at(
            self.limit_state.event, self._averaging, candidates.u[chosen], responses, rng, self.guide, known
        )
        self.last = Round.of(candidates, calls, found)
        return self.last

    def meets(self, target_cov: float) -> bool:
        """At both ends of the bounds."""
        estimates = [track.rounds.estimate() for track in self.both]
        pf = estimates[0][0]
        is_found = self.rounds.is_a_probability or self.goal.is_one_of_a_range
        return is_found and all(
            error <= target_cov * self.goal.scale(max(pf, own)) for own, error in estimates
        )

    def probability(self, met_target: bool) -> Probability:
        goal, found = self.goal, self.rounds.probability(self.limit_state, self.guide)
        (pf, error), other_pf = self.rounds.estimate(), self.both[-1].rounds.estimate()[0]
        is_upper = goal.event.no_value_fails != goal.event.is_flipped
        size = goal.scale(pf) * goal.weight if goal.power < 1 else goal.pf(pf)
        is_rough = not error <= LARGEST_TRUSTED_COV * size
        return replace(
            found,
            cov=found.cov if pf else 0.0,
            bounds=(min(pf, other_pf), pf) if is_upper else (pf, max(pf, other_pf)),
            met_target=met_target,
            failed_checks=[ROUGH] * is_rough,
        )
