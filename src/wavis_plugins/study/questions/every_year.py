"""Checking the surrogates in every year, since no other year shows that the solver is weaker in one."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy

from wavis_plugins.calls.door import Door
from wavis_plugins.calls.event import Event
from wavis_plugins.errors import listed
from wavis_plugins.host.contracts import Array, Mask
from wavis_plugins.host.notices import Rejection
from wavis_plugins.learning.goal import Goal
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.variables.years import Years

# The years are called only if that takes no more than this share of the first stage's remaining calls.
LARGEST_SHARE_OF_CALLS = 0.5
# A surrogate's error in one year is compared with its median error in so many years around it.
NEIGHBOURS = 15
# The year was missed if it is weaker by so much in β, and by so many times the usual difference.
WEAKER_BY, USUAL_DIFFERENCES = 0.2, 8


def years_not_called(door: Door, name: str, years: Years) -> list[int]:
    """Give the years in which the solver has not been run. There are none if it does not read the year."""
    space = door.space
    if name in space.free:
        return []
    coordinates = np.concatenate([door.earlier.points, door.every_call()[0]])[:, space.column[name]]
    called = np.round(space.parameters[name].value(coordinates))
    return np.setdiff1d(range(years.first, years.last + 1), called).tolist()


def missed_years(analysis: Analysis, goals: Sequence[Goal], name: str, years: Years) -> Iterator[Rejection]:
    """Call every year in one round, at a point where failure is likely, and compare with the surrogates.

    Each goal is one limit state's failure in a year that is drawn from `years`.
    """
    door = analysis.door
    if name in door.space.free or not 1 < len(years) <= LARGEST_SHARE_OF_CALLS * door.remaining:
        return
    failures = max((analysis.surrogates.look(goal) for goal in goals), key=lambda look: look.pf).particles
    if not failures.failing.any():
        return
    centre = np.average(failures.u[:, : door.space.dim], axis=0, weights=failures.failing)
    every = np.arange(years.first, years.last + 1)
    u = np.column_stack([np.tile(centre, (len(every), 1)), years.to_normal(every.astype(float))])
    responses = door.aside(goals[0].event.prior.points(u))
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


def _is_weaker_than_predicted(analysis: Analysis, event: Event, u: Array, responses: Array) -> Mask:
    predict = analysis.surrogates.of(event).predicted_g
    distance = max(float(np.linalg.norm(u[0, :-1])), 1)
    # The surrogate has a scale of its own, so each g is measured against its fall from the medians.
    medians = np.zeros((1, u.shape[1]))
    called = event.margins(u, responses), event.training().history.g[0]
    in_betas = [
        distance * g / (abs(at_medians - np.nanmedian(g)) or np.inf)
        for g, at_medians in (called, (predict(u), predict(medians)[0]))
    ]
    errors = np.nan_to_num(in_betas[1] - in_betas[0])
    surprises = errors - scipy.ndimage.median_filter(errors, NEIGHBOURS, mode="nearest")
    return surprises > max(WEAKER_BY, USUAL_DIFFERENCES * float(np.median(np.abs(surprises))))
