"""The pf of every single year, and the number of years for which it meets a target."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import scipy

from wavis_plugins.errors import listed
from wavis_plugins.estimation.rounds import HALF_WIDTH
from wavis_plugins.estimation.tuning import TUNING
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Rejection

# Two estimates of one year's pf disagree if their intervals are further apart than this factor.
DISAGREEING_FACTOR = 1.5


def yearly_intervals(first: Array, errors: Array, covs: Array, least_shares: Array) -> Array:
    """Return three rows: each year's pf given that the structure stood, and the two ends of its interval.

    `first` is the probability f_t of a first failure in year t, so pf_t = f_t / (1 − Σ f_s) over the earlier
    years s. `errors` is the scatter of f_t from year to year, and `covs` is the error that a year shares with
    its span. `least_shares` is the share of pf that is left if the calls with no value count as safe.
    """
    standing = np.maximum(1 - np.cumsum(first) + first, 1e-300)
    pf, scatter = np.minimum(first / standing, 1), HALF_WIDTH * np.minimum(errors / standing, 1)
    # Smoothing may take out the scatter, but not a repair or a weak year.
    pf = np.clip(_smoothed(pf), np.maximum(pf - scatter, 0), pf + scatter)
    half_width = np.hypot(scatter, HALF_WIDTH * np.hypot(covs, TUNING.least_yearly_cov) * pf)
    return np.clip([pf, (pf - half_width) * least_shares, pf + half_width], 0, 1)


def years_meeting_target(yearly_pf: Array, target_beta: float) -> int:
    """Count the years before the first whose β is below the target."""
    return int(np.argmax(np.append(yearly_pf > scipy.special.ndtr(-target_beta), True)))


def check_years_agree(
    yearly_pf: Array, asked: Mapping[int, Sequence[float]], age: int, target_beta: float
) -> Iterator[Rejection]:
    """Reject a life whose years contradict the separate estimates of the `asked` years near the target."""
    allowed = scipy.special.ndtr(-target_beta)
    end = age + years_meeting_target(yearly_pf[0, age:], target_beta) + 1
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
    """Fit a·exp(b·d) about each year under a normal kernel K, where d is the distance in years, and return a.

    Newton's method finds the b at which K·exp(b·d) has the same mean d as K·rate. The sums then give
    a = Σ K·rate / Σ K·exp(b·d).
    """
    years = np.arange(len(rates))
    distances = years - years[:, None]
    kernel = np.exp(-((distances / max(TUNING.smoothed_share * len(rates), 1)) ** 2) / 2)
    is_near = kernel > 1e-3
    kernel, distances = kernel * is_near, distances * is_near
    total, slopes = kernel @ rates, np.zeros((len(rates), 1))
    wanted = (kernel * distances) @ rates / np.maximum(total, 1e-300)
    for _ in range(20):
        tilted = scipy.special.softmax(
            np.where(is_near, np.log(kernel + 1e-300) + slopes * distances, -np.inf), axis=1
        )
        mean = (tilted * distances).sum(axis=1)
        variance = (tilted * distances**2).sum(axis=1) - mean**2
        slopes = np.clip(slopes + np.clip((wanted - mean) / (variance + 1e-9), -0.2, 0.2)[:, None], -2, 2)
    return total / (kernel * np.exp(slopes * distances)).sum(axis=1)
