"""The yearly pf of every year, and for how many years it meets a target."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import scipy

from wavis_plugins.errors import listed
from wavis_plugins.estimation.rounds import HALF_WIDTH
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Rejection

# The scatter between years is smoothed over about this share of them all.
SMOOTHING = 0.05
# The surrogate parts a span's failures among its years, which is taken to be no better than this c.o.v.
LEAST_COV = 0.03
# Two estimates of one year's pf disagree if their intervals are further apart than this factor.
DISAGREEING_FACTOR = 1.5


def yearly_intervals(first: Array, errors: Array, covs: Array, least_shares: Array) -> Array:
    """Give each year's pf, given that the structure stood, and the two ends of its interval, as three rows.

    `first` is the probability of a first failure in each year, and `errors` is its scatter from year to year.
    `covs` is the error that a year shares with its span, and `least_shares` gives its lower bound.
    """
    standing = np.maximum(1 - np.cumsum(first) + first, 1e-300)
    pf, scatter = np.minimum(first / standing, 1), HALF_WIDTH * np.minimum(errors / standing, 1)
    # Smoothing may take out the scatter, but not a repair or a weak year.
    pf = np.clip(_smoothed(pf), np.maximum(pf - scatter, 0), pf + scatter)
    half_width = np.hypot(scatter, HALF_WIDTH * np.hypot(covs, LEAST_COV) * pf)
    return np.clip([pf, (pf - half_width) * least_shares, pf + half_width], 0, 1)


def years_meeting_target(yearly_pf: Array, target_beta: float) -> int:
    """Count the years before the first whose β is below the target."""
    return int(np.argmax(np.append(yearly_pf > scipy.special.ndtr(-target_beta), True)))


def check_years_agree(
    yearly_pf: Array, asked: Mapping[int, Sequence[float]], age: int, target_beta: float
) -> Iterator[Rejection]:
    """Reject a life whose years contradict the estimates that were made of single years near the target."""
    allowed, end = (
        scipy.special.ndtr(-target_beta),
        age + years_meeting_target(yearly_pf[0, age:], target_beta) + 1,
    )
    years = []
    for year, (_, low, high) in asked.items():
        _, own_low, own_high = yearly_pf[:, year - 1]
        is_apart = low > DISAGREEING_FACTOR * own_high or own_low > DISAGREEING_FACTOR * high
        if is_apart and year <= end and max(high, own_high) > allowed / DISAGREEING_FACTOR:
            years.append(year)
    if years:
        yield Rejection(
            "years-disagree",
            f"Do not trust the remaining life: two estimates of pf in year {listed(years)} disagree, so the "
            "calls have not shown how pf changes from year to year. Raise the budget, or ask for more years.",
        )


def _smoothed(rates: Array) -> Array:
    """Fit at each year the exponential that has the same sum and the same mean year under a normal kernel."""
    offsets = np.subtract.outer(np.arange(len(rates)), np.arange(len(rates))).T
    kernel = np.exp(-((offsets / max(SMOOTHING * len(rates) / 2, 1)) ** 2) / 2)
    kernel *= kernel > 1e-3
    total, slopes = kernel @ rates, np.zeros((len(rates), 1))
    wanted = (kernel * offsets) @ rates / np.maximum(total, 1e-300)
    for _ in range(20):
        tilted = scipy.special.softmax(
            np.where(kernel > 0, np.log(kernel + 1e-300) + slopes * offsets, -np.inf), axis=1
        )
        mean = (tilted * offsets).sum(axis=1)
        variance = (tilted * offsets**2).sum(axis=1) - mean**2
        slopes = np.clip(slopes + np.clip((wanted - mean) / (variance + 1e-9), -0.2, 0.2)[:, None], -2, 2)
    return total / (kernel * np.exp(slopes * offsets * (kernel > 0))).sum(axis=1)
