"""The lognormal fits of a study's fragilities. Those of one response are fitted so that they never cross."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wavis_plugins.estimation.probability import Probability
from wavis_plugins.events.limit import Limit, with_lists
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.dataset import Dataset
from wavis_plugins.seismic.fragility import LognormalFit, Stripes, ladders, lognormal_fits
from wavis_plugins.seismic.hazard import Hazard
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.variables.space import Space

Points = Mapping[float, Probability]

# Without a hazard, a curve is taken for a fragility once its pf reaches this.
FRAGILE_PF = 0.2
# If no two values lie on the rise of pf, the surrogate is asked at so many values, with so many draws each.
PREDICTED_VALUES, DRAWS = 30, 2048
# A point whose pf is this far from 0 and from 1 shows where the rise is.
ON_THE_RISE = 0.01


def fits_of(
    analysis: Analysis, name: str, points: Mapping[Limit, Points], hazard: Hazard | None
) -> dict[Limit, LognormalFit]:
    """Fit each limit state that is a fragility over the parameter of this name."""
    stripes = {limit: stripes_of(own) for limit, own in points.items() if is_fragility(own, hazard)}
    predicted, fits = set(), {}
    for limit, own in stripes.items():
        # The surrogate's curve is taken only where an estimate can bear it out: the rate, or a point.
        can_be_checked = hazard or (np.minimum(own.pf, 1 - own.pf) > ON_THE_RISE).any()
        if own.is_informative.sum() < 2 and can_be_checked and (found := _predicted(analysis, limit, name)):
            stripes[limit] = found
            predicted.add(limit)
    for limits in _by_response(analysis.ledger.model.space, analysis.ledger.dataset, name, list(stripes)):
        states = [stripes[limit] for limit in limits]
        own_fits = lognormal_fits(states)
        for ladder in ladders(states):
            for index in ladder:
                limit, fit = limits[index], own_fits[index]
                assert fit
                fits[limit] = replace(fit, ladder=limits[ladder[0]].name, is_of_surrogate=limit in predicted)
    return fits


def is_fragility(points: Points, hazard: Hazard | None) -> bool:
    """Tell whether a curve is a fragility: one over a positive intensity, where failure becomes common."""
    return bool(hazard) or (min(points) > 0 and any(each.pf >= FRAGILE_PF for each in points.values()))


def stripes_of(points: Points) -> Stripes:
    """Return the points to which a lognormal curve can be fitted."""
    rows = [(value, each.pf, *each.ends) for value, each in points.items() if each.is_usable and value > 0]
    return Stripes(*np.reshape(rows, (-1, 4)).T)


def _predicted(analysis: Analysis, limit: Limit, name: str) -> Stripes | None:
    """Return the surrogate's pf along its rise, or None if it has not learnt one."""
    space = analysis.ledger.model.space
    parameter = space.parameters[name]
    low, high = parameter.low, parameter.high
    if not analysis.is_learnt or analysis.evidence or low <= 0 or (parameter.values and name in space.free):
        return None
    u = analysis.rng.standard_normal((DRAWS, space.dim))
    # The second pass keeps to the rise that the first has found.
    for _ in range(2):
        values = np.geomspace(low, high, PREDICTED_VALUES)
        events = (analysis.ledger.event(limit, {name: at}).prior for at in values)
        pf = np.array([np.mean(analysis.surrogates.means_of(each).predicted_g(u) <= 0) for each in events])
        if pf.max() < 0.5:
            return None
        low, high = values[max(int(np.argmax(pf > 0)) - 1, 0)], values[np.argmax(pf >= pf.max())]
    return Stripes(values, pf, pf, pf)


def _by_response(space: Space, dataset: Dataset, name: str, limits: list[Limit]) -> list[list[Limit]]:
    """Group the limit states that put the calls in the same order of severity."""
    if len(limits) < 2 or not len(dataset):
        return [limits]
    intensities = space.parameters[name].value(dataset.points[:, space.column[name]])
    groups: list[tuple[Array, list[Limit]]] = []
    for limit in limits:
        g = _severities(space, dataset, limit)
        members = next((members for other, members in groups if _rise_together(g, other, intensities)), None)
        if members is None:
            groups.append((g, [limit]))
        else:
            members.append(limit)
    return [members for _, members in groups]


def _severities(space: Space, dataset: Dataset, limit: Limit) -> Array:
    """Return g for each call's responses with the variables held still, so that random capacities drop out.

    Where g reads no response, the variables take the place of one, and only the parameter is held.
    """
    responses = with_lists(dataset.responses)
    held = space.dim if limit.names.isdisjoint(responses) else 0
    points = dataset.points.copy()
    points[:, held:] = points[0, held:]
    return limit(space.values_of_rows(space.to_user(points)) | responses, len(points)).min(axis=1)


def _rise_together(first: Array, second: Array, intensities: Array) -> bool:
    """Tell whether one g rises with the other, or does so at each intensity as c − sa does with 2c − sa."""
    known = np.isfinite(first) & np.isfinite(second)
    if not known.any() or bool(np.ptp(first[known])) != bool(np.ptp(second[known])):
        return False
    first, second = first[known], second[known]
    rounding = 1e-9 * np.abs(second).max()
    if (np.diff(second[np.lexsort([second, first])]) >= -rounding).all():
        return True
    terms = np.column_stack([first, intensities[known], np.ones(len(first))])
    factors = np.linalg.lstsq(terms, second)[0]
    return bool(factors[0] > 0 and np.abs(terms @ factors - second).max() <= rounding)
