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


@dataclass(frozen=True)
class DensityTuning:
    """What is added to the estimator's density, and when that density is fitted again."""

    nearest_missed_mode: float = 2.5
    """The wide defensive normal is sized for a missed failure mode at this β or beyond."""
    inward_factor: float = 0.85
    """A mode's defensive normal is centred at this share of its depth, since φ/h grows towards the origin."""
    tails_share: float = 0.6
    """The part of the estimator's share that goes to the mixture over single variables' tails."""
    tails_gain: float = 1.5
    """That mixture is used only if its mean log density on the failures beats one normal's by this much."""
    hole_weight: float = 30.0
    """A surrogate's failure lies in a hole of the density if its φ/h is this many times the typical one."""
    least_hole_pf: float = 0.002
    """The holes are filled only if they hold this share of pf, since each part costs draws and time."""
    least_hole_moment: float = 3.0
    """They must also add this much to the second moment of the weights, in units of the typical weight."""
    holes_share: float = 0.15
    """This share of the draws then goes to them."""
    efficient_share: float = 0.15
    """A density is fitted again if its failures are worth less than this share of its candidates."""
    refitted_points: int = 1500
    """So many of the candidates are enough for that fit."""
    refit_gain: float = 0.75
    """The new density must cut the second moment to this share, since a smaller gain may be chance."""


@dataclass(frozen=True)
class RoundTuning:
    """The sizes and the weights of the rounds in which calls correct a control variate."""

    growth: float = 0.13
    """Each round adds this share of the calls so far. Smaller rounds need more refits, which take time."""
    sure_growth: float = 0.4
    sure_unit_cov: float = 0.1
    """It adds the first share where the unit error is under the second share of pf: refits gain little."""
    reduced_growth: float = 0.9
    """A reduced model gains still less, so its rounds add this share where all the calls will be spent."""
    first_candidates: int = 8192
    """A stratum starts with so many candidates a round, and doubles them while their own error matters."""
    most_candidates: int = 32_768
    """It stops doubling them here, since each costs a prediction."""
    full_strata: int = 2
    """More strata than these share the candidates that these would get, so that the time stays bounded."""
    fewest_candidates: int = 1024
    """However many strata there are, each gets so many."""
    candidates_per_call: int = 16
    """A large round has at least so many, or there would be little to choose its calls from."""
    trial_candidates: int = 2048
    """So many are enough to forecast a control variate's error, and to plan from that."""
    negligible_variance: float = 1 / 3
    """The candidates' variance or the calls' is not worth lowering once it is this share of the other."""
    fine_cov: float = 0.004
    """Nor are more candidates worth their time at this c.o.v., since no model is known so well."""
    largest_unit_cov: float = 1.5
    """A target gets calls for a unit error of at most so many times its pf, so that the others get some."""
    best_round_cov: float = 0.01
    """No round is weighed as better than this, so that one that is sure and wrong cannot outweigh all."""


@dataclass(frozen=True)
class TrustTuning:
    """How far a control variate is believed. Less trust costs calls, and more lets its errors go unseen."""

    blind_share: float = 0.2
    """This share of the calls ignores the surrogate, in case it is sure and wrong."""
    reduced_blind_share: float = 0.08
    """A reduced model needs only this share, since its errors have heavy tails and it is never sure."""
    wary_blind_share: float = 0.4
    """This share does in a pilot round, and where calls give no value."""
    cautious_blind_share: float = 0.7
    """This share does once the surrogate has been sure and wrong."""
    pilot_calls: int = 8
    """A pilot round has at least so many calls. They do not count, so they are few."""
    least_agreement: float = 0.1
    """A surrogate is of no use if it gives a lower probability than this to outcomes that it has seen."""
    largest_pf: float = 0.9
    """Nor is one that predicts a higher pf than this, and so tells hardly any point from another."""
    calls_to_stop: int = 24
    """With fewer calls the stated variance is too unsure to stop on, even if it meets the target."""
    calls_to_stop_per_stratum: int = 4
    """Many strata need so many each."""
    scatter_ratio: float = 4.0
    """Rounds that scatter so many times their stated variance show an error that some of them missed."""
    largest_call_share: float = 0.15
    """In an estimate that is too uncertain, one call gives at most this share of pf. On buildings that
    collapse, a larger share leaves runs twice too high, and a smaller one only adds bias."""
    unmet_share: float = 0.2
    """The failures that no call has met are taken as up to this share of the errors that the calls show. On
    buildings that collapse, the intervals otherwise cover as little as three runs in four."""
    vague_unit_cov: float = 2.0
    """A surrogate whose unit error is over so many times its pf is unsure far into the safe domain."""
    typical_failure_weight: float = 3.0
    """Its small probabilities are then discounted where φ/h is over so many times pf. Few failures lie
    there, since h was fitted to them, and yet those candidates would take most of the calls."""
    candidates_worth: float = 1000.0
    """In finding holes in the density, the candidates are as good as so many calls of plain sampling."""


TUNING, DENSITY, ROUNDS, TRUST = Tuning(), DensityTuning(), RoundTuning(), TrustTuning()
