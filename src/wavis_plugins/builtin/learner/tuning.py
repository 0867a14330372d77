"""The values of the active learner that were chosen by measurement."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReducedTuning:
    """The N stage of a study that may use a reduced model."""

    # A reduced model is first fitted to this share of the stage's calls, and to between so many.
    first_share: float = 0.3
    first_calls: tuple[int, int] = (19, 31)
    # Among each so many of those, two visit the tails of a group of variables, at this depth.
    calls_per_tail_group: int = 15
    tail_depth: float = 4.0
    # Up to so many further rounds look for a limit state that has all those calls on one side.
    searches: int = 4


@dataclass(frozen=True)
class FirstRoundTuning:
    """The size and the spread of the first round."""

    # The first design has so many calls, and twice as many if the solver reads a parameter. With many inputs
    # it has one for each, and up to the second number more. It takes at most this share of the stage.
    first_calls: int = 16
    spare_first_calls: int = 24
    first_share: float = 0.75
    # Where no M stage follows, it takes half of the calls, or one for each input if it can leave so many.
    later_calls: int = 3
    # Its calls lie between these distances from the origin. In many dimensions they are normal draws, with
    # standard deviations from 1 up to the last number.
    first_radii: tuple[float, float] = (2.0, 6.0)
    few_calls_radii: tuple[float, float] = (2.0, 4.5)
    widest_scale: float = 1.6
    # It visits the tails at this depth, which serves for a β of up to 4.6. Higher ones get a second visit.
    tail_depth: float = 5.3
    # With its probes it has no more calls than these, which with that at the medians are eight batches.
    most_calls: int = 63
    # Fewer variables need fewer probes, and the design then fills the round up to so many calls for each.
    most_calls_per_variable: int = 26
    # The search for pockets gets half of the stage's calls beyond the first number, and at most the second.
    unprobed_calls: int = 40
    most_probes: int = 56
    # Along a parameter, each discrete value gets between so many probes. Fewer would seldom meet a pocket.
    probe_steps: tuple[int, int] = (3, 8)


@dataclass(frozen=True)
class TailTuning:
    """The depth and the number of the visits to the tails."""

    # The tail beyond a visit holds this share of pf. It is visited again if that has grown tenfold.
    unseen_tail_share: float = 0.004
    # The variables are visited in one group for each so many calls that are left. With a target c.o.v. there
    # are no more groups than the second number.
    calls_per_tail_group: int = 6
    # Where no M stage follows, so many of the calls that are left are kept for the boundary.
    learning_calls: int = 16
    most_tail_groups: int = 60


@dataclass(frozen=True)
class StoppingTuning:
    """When the surrogate has learnt enough."""

    # With a target c.o.v., learning ends once so many fits in a row expect an M stage that is no longer than
    # this share of the calls so far.
    good_fits: int = 3
    planned_m_share: float = 0.25
    # The metamodel meets the target alone if its unit error is under about so many times that c.o.v. A smooth
    # fit gets up to so many further rounds to come there.
    lone_unit_error: float = 1.3
    further_fits: int = 2
    # With fewer calls for each variable than these, besides the probes, a second mode may not have been met.
    # A provisional fit needs the second number.
    calls_per_variable: int = 6
    provisional_calls_per_variable: int = 18
    # A surrogate that is sure of itself has been tested enough after so many calls, and so many a variable.
    sure_calls: int = 200
    sure_calls_per_variable: int = 20
    # Beyond so many calls, or so many for each input, the M stage's calls teach as much and also count.
    # Over a parameter's range the M stage's calls are divided, so learning ends at half of its own share.
    enough_calls: int = 400
    enough_calls_per_input: int = 3
    # A surrogate that does not pay is given up after so many calls beyond one for each variable.
    trial_calls: int = 300


@dataclass(frozen=True)
class ExploringTuning:
    """The calls that test the surrogate away from the likely failures."""

    # This share of a round explores. The second share does once the unit error is below the third number,
    # since the calls are then better spent on testing the surrogate.
    share: float = 1 / 8
    sure_share: float = 3 / 4
    sure_unit_error: float = 0.03
    # So much explores after a good and smooth fit, since no M stage may follow to look where it is wrong.
    smooth_share: float = 3 / 8
    # One more call then goes so deep among the failures that only this share of pf lies beyond it.
    deep_share: float = 0.02
    # Exploration goes this far beyond β. A mode further out holds under a hundredth of pf.
    depth: float = 1.8


@dataclass(frozen=True)
class Tuning:
    """The rounds of learning, with the tuning of each other part."""

    first_round: FirstRoundTuning = FirstRoundTuning()
    reduced: ReducedTuning = ReducedTuning()
    tails: TailTuning = TailTuning()
    stopping: StoppingTuning = StoppingTuning()
    exploring: ExploringTuning = ExploringTuning()
    # Each round adds this share of the calls so far.
    growth: float = 1 / 6
    # Where no M stage follows, the calls after the first round go out in between so many rounds of about the
    # second number of calls.
    few_rounds: tuple[int, int] = (2, 4)
    calls_per_round: int = 7
    # A surrogate that would meet this c.o.v. with one batch of the M stage gains nothing from small rounds.
    good_cov: float = 0.02
    # The surrogate learns across the events, so a round need look at no more than so many.
    goals_per_round: int = 4
    # The learning function takes the deviations as this many times larger, since a Gaussian process errs
    # most where it is sure.
    caution: float = 1.5
