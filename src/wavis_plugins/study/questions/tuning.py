"""The values of the questions that were chosen by measurement."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Those of one probability, of a curve and of quantiles."""

    # With evidence, pf without it is only for comparison, so its error has this weight.
    prior_weight: float = 0.4

    # A fragility is read on a linear axis, so under a hazard a point's error is measured against pf to this
    # power. Beyond so many points in all, each weighs less, so that the rates keep half of the calls or more.
    point_power: float = 0.2
    full_points: int = 6
    # A fragility's first calls reach this far beyond its values on the parameter's axis, so that even one
    # value shows the slope. Its failures are common, so those calls have only this standard deviation.
    first_margin: float = 0.3
    first_scale: float = 1.2

    # The thresholds beside a quantile lie so far from it in β if a surrogate places them, and so far if calls
    # must. They only give the slope, so their errors have this weight.
    fine_step: float = 0.15
    rough_step: float = 0.4
    beside_weight: float = 0.3
    # Subset simulation places them with so many draws a level while the surrogate learns, and so many at the
    # end. With no surrogate, it gets this share of the first stage's calls.
    learning_draws: int = 400
    final_draws: int = 4000
    placing_share: float = 0.3


@dataclass(frozen=True)
class DesignTuning:
    """Those of every design, and of the search along one parameter."""

    # A trial at a design's first choice shows how far the surrogate is off. It gets this share of the calls.
    trial_share: float = 0.35
    # Other choices are learnt with this weight, which is enough to see that none of them would do.
    rival_weight: float = 0.15

    # The range of one parameter is searched on a grid of so many points. A point keeps this weight however
    # far its β is from the target.
    grid_points: int = 7
    far_weight: float = 0.02
    # Between those, g at the medians is scanned at so many points, as for a resonance. So many of its dips
    # join the grid, if they are as deep as this share of its spread.
    scan_points: int = 41
    most_dips: int = 2
    least_dip: float = 0.02
    # Further than this from the target, β is neither known well nor of concern.
    concern_reach: float = 2.0
    # A step of Newton's method changes β by at most this, since its slope holds only nearby.
    longest_step: float = 0.3
    # With no surrogate, short studies at the two ends and then at each guess get these shares of the calls
    # that are left. The slope of β that they give may be off by this factor.
    short_study_shares: tuple[float, ...] = (1 / 9, 1 / 8, 1 / 7, 1 / 6, 1 / 4, 1 / 3)
    slope_error: float = 1.5


@dataclass(frozen=True)
class SearchTuning:
    """Those of the search among several parameters, in a sizing or a calibration."""

    # β is predicted on so many draws while the surrogate learns, and at the end.
    rough_draws: int = 768
    fine_draws: int = 8192
    # So many choices are drawn, and so many of the allowed ones are tried as starts.
    drawn_choices: int = 512
    screened_choices: int = 24
    # A shortfall of 1 in β weighs as much as so many standard deviations of the cost.
    penalty: float = 30
    # A limit state whose β is this much further above its target than the tightest one's has half the weight.
    half_weight_excess: float = 0.3
    # For its intervals to clear the targets, a design aims above each by this much in β, and by so many of
    # the trial's standard errors, but by no more than the last number in all.
    least_margin: float = 0.012
    margin_errors: float = 2.64
    largest_margin: float = 0.25


@dataclass(frozen=True)
class LifetimeTuning:
    """Those of a lifetime."""

    # The years that a structure has stood count only through 1 − pf, so their errors are measured against pf
    # to this power.
    past_power: float = 0.5
    # A span's failures show any year that holds this share of them. A span is cut if a year at the target β
    # would hold less than that by this factor. So many cuts are made at most.
    resolved_share: float = 0.01
    cut_factor: float = 3
    most_cuts: int = 2
    # A year is weak if its β is so much lower than the median of so many years around it. If a call shows
    # that, the dip must also be so many times the usual one, since the calls may be noisy.
    weaker_by: float = 0.2
    neighbouring_years: int = 15
    usual_dips: float = 8
    # More weak spells than these are a pattern, which the draws of a span's years find by themselves.
    most_spells: int = 4


TUNING, DESIGN, SEARCH, LIFETIME = Tuning(), DesignTuning(), SearchTuning(), LifetimeTuning()
