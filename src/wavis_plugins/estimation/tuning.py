"""The values in the second stage that were chosen by measurement."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Each field trades calls or time against error. None of them is a limit or a tolerance."""

    draws_per_candidate: int = 16
    """Draws of the free variables. So few leave an error, but the candidates' own variance includes it."""
    heaviest_blind_weight: float = 4.0
    """Calls that ignore the surrogate follow the weights φ/h only up to this many times pf, or they would all
    go to the safe region near the origin."""
    nearest_missed_mode: float = 2.5
    """The wide defensive normal is sized for a missed failure mode at this β or beyond."""
    inward_factor: float = 0.85
    """A mode's defensive normal is centred at this share of its depth, since φ/h grows towards the origin."""
    tails_share: float = 0.6
    """The part of the estimator's share that goes to the mixture over single variables' tails."""
    tails_gain: float = 1.5
    """That mixture is used only if its mean log density on the failures beats one normal's by this much."""
    chain_length: int = 7
    """The calls of a chain in subset simulation, so each level is about this much rarer than the last."""
    level_cost: float = 40.0
    """A subset level of n calls adds at most about level_cost / n to the squared c.o.v."""
    last_level_share: float = 0.007
    """Once this share of a subset level fails, one more level is enough."""
    beta_window: float = 0.35
    """A predicted β fits the quantile of g over this range of β to each side, which smooths the sample."""
    wide_share: float = 0.1
    """The share of a predicted β's sample that comes from a wide normal, to notice a new failure mode."""
    wide_std: float = 1.8
    """The standard deviation of that normal."""
    elite_share: float = 0.08
    """Each move of that sample follows at least this share of its points, enough to show the modes."""
    smoothed_share: float = 0.025
    """The normal kernel that smooths the yearly pf has this share of all the years as its deviation."""
    least_yearly_cov: float = 0.03
    """The surrogate divides a span's failures among its years, and is trusted to this c.o.v. at best."""


TUNING = Tuning()
