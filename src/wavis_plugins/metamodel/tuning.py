"""The values that were chosen by measurement for reading an event off the metamodel."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CalibrationTuning:
    """How far the deviations are widened, where an estimate rests on them."""

    # The deviations are checked on the nearer half of the last round, and on at least so many of its calls.
    # The surrogate's own claim counts as the second number of calls, and no error as more than the third.
    fewest_checks: int = 6
    prior_checks: int = 2
    largest_error: float = 5
    # An error of this share of the distance from g = 0 changes no sign, and may be only a change of warp.
    harmless_error: float = 0.1
    # The allowance for modes that were missed counts the variables as between these numbers, and is so many
    # times larger for a g that is not smooth.
    searched_variables: tuple[int, int] = (4, 6)
    rough_unseen_factor: float = 2.5
    # A reduced model's mean error is √(a² + b/n) of its deviation after n calls, with these a and b.
    common_share: float = 0.25
    common_calls: float = 10
    # With more calls than these, a surrogate's own calibration is enough.
    checked_calls: int = 120


@dataclass(frozen=True)
class Tuning:
    # A kink or a jump makes a surrogate unsure in the safe bulk, where the least π would outweigh all of pf.
    # So the deviation at a safe point shrinks at this rate, with the log of how much likelier the point is
    # than any failure.
    bulk_trust: float = 0.5
    # Where each discrete value has few calls, one that was predicted well by luck would make the surrogate
    # sure of all around it. So this share of a variance is the usual one at the boundary.
    usual_share: float = 0.3
    # A call for another event backs the failures that are predicted at these multiples of its distance from
    # the medians. So many calls are enough to look at.
    backing_factors: tuple[float, ...] = (0.6, 0.8, 1.0, 1.25, 1.6)
    backing_calls: int = 150
    # The likeliest values of the free variables at which they fail are searched for in so many steps.
    backing_steps: int = 4
    # Where a response's error moves g only away from 0, this share of the move still counts as a deviation.
    away_share: float = 0.1
    # While learning, g may fail where its mean is less than so many deviations above 0.
    doubt: float = 2.5
    # Each level of subset simulation on the surrogate holds this share of the last.
    level_share: float = 0.125
    # So many points a level serve while learning, and for the sampling density. One of a range gets half.
    rough_points: int = 512
    final_points: int = 1500
    # In few dimensions there are so many wide draws for each such point, which is worth this share of a draw.
    wide_draws_per_point: int = 3
    chain_worth: float = 0.1
    # A jump further out than this gets levels of its own, since the first level has too few points beyond it.
    hidden_depth: float = 1.5
    # A call whose g is under this share of the typical one shows that failure is within reach.
    near_failure: float = 0.1


TUNING, CALIBRATION = Tuning(), CalibrationTuning()
