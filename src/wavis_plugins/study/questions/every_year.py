"""The search for weak years. Each year must be looked at, since no other shows that it is weak."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import scipy

from wavis_plugins.calls.ledger import Ledger
from wavis_plugins.errors import listed
from wavis_plugins.events.event import Event
from wavis_plugins.events.goal import Goal
from wavis_plugins.events.history import history_of
from wavis_plugins.events.limit import Limit
from wavis_plugins.host.contracts import Array, Mask
from wavis_plugins.host.notices import Rejection
from wavis_plugins.host.system import critical
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.questions.tuning import LIFETIME
from wavis_plugins.variables.years import Years

# The years are called only if that takes no more than this share of the second stage's calls.
LARGEST_SHARE_OF_CALLS = 0.5
# A year's rough β is the mean of g over its standard deviation, in so many draws.
DRAWS = 64


def ends_of_weak_spells(analysis: Analysis, limit: Limit, name: str, years: Years) -> list[int]:
    """Return the year before each spell that the surrogates show to be weak, and its last year.

    A search among all the years of a span could miss so short a spell, so it needs a span of its own.
    """
    every, ledger = np.arange(years.first, years.last + 1.0), analysis.ledger
    u = np.repeat(analysis.rng.standard_normal((DRAWS, ledger.model.space.dim)), len(every), axis=0)
    predict = analysis.surrogates.means_of(ledger.event(limit, {name: years}).prior).predicted_g
    g = predict(np.column_stack([u, np.tile(years.to_normal(every), DRAWS)])).reshape(DRAWS, -1)
    betas = g.mean(axis=0) / np.maximum(g.std(axis=0), 1e-9 * np.abs(g).max() + 1e-300)
    is_weak = _dips(betas) > LIFETIME.weaker_by
    ends = every[:-1][is_weak[:-1] != is_weak[1:]].astype(int).tolist()
    return ends if len(ends) <= 2 * LIFETIME.most_spells else []


def years_not_called(ledger: Ledger, name: str, years: Years) -> list[int]:
    """Return the years in which the solver has not been run. There are none if it does not read the year."""
    space = ledger.model.space
    if name in space.free:
        return []
    coordinates = np.concatenate([ledger.earlier.points, ledger.every_call()[0]])[:, space.column[name]]
    called = np.round(space.parameters[name].value(coordinates))
    return np.setdiff1d(range(years.first, years.last + 1), called).tolist()


def missed_years(analysis: Analysis, goals: Sequence[Goal], name: str, years: Years) -> Iterator[Rejection]:
    """Call every year in one round, at a point where failure is likely, and compare with the surrogates.

    Each goal is one limit state's failure in a year that is drawn from `years`.
    """
    ledger = analysis.ledger
    if name in ledger.model.space.free or not 1 < len(years) <= LARGEST_SHARE_OF_CALLS * analysis.remaining:
        return
    failures = max((analysis.surrogates.estimate(goal) for goal in goals), key=lambda each: each.pf).particles
    if not failures.failing.any():
        return
    centre = np.average(failures.u[:, : ledger.model.space.dim], axis=0, weights=failures.failing)
    every = np.arange(years.first, years.last + 1)
    u = np.column_stack([np.tile(centre, (len(every), 1)), years.to_normal(every.astype(float))])
    responses = analysis.call_outside_the_estimate(goals[0].event.prior.axes.points(u))
    is_missed = np.zeros(len(every), dtype=bool)
    for goal in goals:
        is_missed |= _is_weaker_than_predicted(analysis, goal.event.prior, u, responses)
    if is_missed.any():
        year = every[is_missed][0]
        yield Rejection(
            "weak-year",
            f"the model is weaker at {name} = {listed(every[is_missed])} than in the years around, which the "
            "surrogate cannot follow. Take that change out of the model and write it into g, as in "
            f"where({name} == {year}, weakened, usual).",
        )


def _is_weaker_than_predicted(
    analysis: Analysis, event: Event, u: Array, responses: Mapping[str, Array]
) -> Mask:
    """Tell in which years the calls at u show a dip in g that the surrogate does not."""

    def in_betas(g: Array, at_medians: float) -> Array:
        """Divide g by its slope from the medians, since the surrogate has a scale of its own."""
        distance = max(float(np.linalg.norm(u[0, :-1])), 1)
        return distance * g / (abs(at_medians - np.nanmedian(g)) or np.inf)

    predict = analysis.surrogates.of(event).predicted_g
    predicted = in_betas(predict(u), predict(np.zeros((1, u.shape[1])))[0])
    g = critical(event.components(event.axes.points(u), responses, u), event.limit.cut_sets)
    called = in_betas(g, history_of(event, analysis.ledger.dataset).g[0])
    surprises = _dips(np.nan_to_num(called - predicted))
    is_weaker = surprises > max(LIFETIME.weaker_by, LIFETIME.usual_dips * float(np.median(np.abs(surprises))))
    # A spell that the surrogate shows at all has a span of its own, whose calls correct it.
    return is_weaker & (_dips(predicted) <= 2 * LIFETIME.weaker_by)


def _dips(by_year: Array) -> Array:
    """Return how far each year's value lies below those of the years around it."""
    return scipy.ndimage.median_filter(by_year, LIFETIME.neighbouring_years, mode="nearest") - by_year
