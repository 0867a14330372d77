"""The sticks from which a first fit starts. Their periods come from the series, so no `eigen` is needed."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from wavis_plugins.builtin.surrogates.reduced.calls import Call, Response, Shaking
from wavis_plugins.builtin.surrogates.reduced.fitting import FittedStick
from wavis_plugins.builtin.surrogates.reduced.stick import P_DELTA, PERIOD, SCALE, STRENGTH, Stick
from wavis_plugins.builtin.surrogates.reduced.tuning import Tuning
from wavis_plugins.toolkit import Array, Mask

# The periods that are tried, in seconds. Each is about 4% longer than the last.
LOG_PERIODS = np.linspace(math.log(0.06), math.log(9), 128)
# The strengths that are tried, as shares of the calls' typical spectral acceleration.
STRENGTHS = np.geomspace(0.07, 2, 8)
# A series follows the first mode if a single storey explains this share of what it does of the best series.
FOLLOWING = 0.6
# A call's own period is looked for within this logarithm of the common one.
OWN_PERIOD = 0.25
# P-Δ usually takes away about this share of the first storey's stiffness.
STABILITY_COEFFICIENT = 0.04
# Every first stick differs so from the prior, since one that collapses too soon has no slope to follow.
STURDY = {"hardening": 1.0, "p-delta": -0.8, "ductility": 0.7}
# How each start differs besides: not at all, as steel, or by cracking and degrading, as concrete.
STARTS: tuple[dict[str, float], ...] = (
    {},
    {"period": -0.25, "cracking share": 2.5, "peak oriented": 2.5, "degrading": 1, "early share": -1},
)


def first_guesses(
    calls: Sequence[Call], responses: Sequence[Response], shaking: Shaking, tuning: Tuning
) -> list[FittedStick]:
    """Shake single storeys of many periods and strengths, and start from those that follow the calls best."""
    rows = [call.row for call in calls]
    records, intensities, variables = (each[rows] for each in shaking)
    elastic = _agreements(calls, records, intensities, LOG_PERIODS, np.array([10.0])).mean(axis=0)[..., 0]
    follows = elastic.max(axis=1) >= FOLLOWING * elastic.max()
    rough = LOG_PERIODS[np.argmax(np.convolve(elastic[follows].mean(axis=0), np.hanning(7), "same"))]

    demand = np.median(intensities + np.log([record.spectrum(math.exp(rough)) for record in records]))
    periods, strengths = rough + np.linspace(-0.5, 0.3, 32), demand + np.log(STRENGTHS)
    agreements = _agreements(calls, records, intensities, periods, strengths)[:, follows].mean(axis=1)
    best = np.unravel_index(np.argmax(agreements.mean(axis=0)), agreements.shape[1:])
    near = np.where(np.abs(periods - periods[best[0]]) < OWN_PERIOD, agreements[..., best[1]], 0)

    # The variables move the period as they move each call's own, which counts by how sharply it is known.
    weights = near.max(axis=1) ** 2 / 0.04
    terms = np.insert(variables, 0, 1, axis=1) * weights[:, None]
    ridge = np.diag([1e-6, *[1 / 0.05**2] * variables.shape[1]])
    own = periods[near.argmax(axis=1)] - periods[best[0]]
    plane = np.linalg.solve(terms.T @ terms + ridge, terms.T @ (own * weights))

    found = {"period": periods[best[0]] + plane[0], "strength": strengths[best[1]]}
    found["p-delta"] = _usual_p_delta(found["period"])
    guesses = []
    for stick, by_storey in _forms(responses, follows, calls[0], tuning):
        mean = stick.prior[0] + stick.in_order(found)
        slopes = np.outer(plane[1:], stick.in_order({"period": 1}))
        guesses += [
            FittedStick(stick, mean + stick.in_order(STURDY | each), slopes, mean, by_storey, np.empty(0))
            for each in STARTS
        ]
    return guesses


def _forms(
    responses: Sequence[Response], follows: Mask, call: Call, tuning: Tuning
) -> list[tuple[Stick, list[slice]]]:
    """List the sticks to try, each with the series that are its storeys. The last has a single storey."""
    storeys = _storeys_among(responses, follows)
    count = storeys.stop - storeys.start
    stick = Stick(min(max(count, 2), tuning.most_storeys))
    forms = [(stick, _runs_like(storeys, responses, call))] if count > 1 else []
    if count > 1 or not follows.all():
        forms.append((stick, []))
    return [*forms, (Stick(1), [])]


def _usual_p_delta(log_period: Array) -> Array:
    return math.log(STABILITY_COEFFICIENT * math.tau**2) - 2 * log_period


def _storeys_among(responses: Sequence[Response], follows: Mask) -> slice:
    """Guess which series are the storeys: those of the widest response, or else a run of like responses."""
    widest = max(
        (each.columns for each in responses), key=lambda own: (own.stop - own.start, follows[own].sum())
    )
    if widest.stop - widest.start > 1:
        return widest
    like = itertools.takewhile(
        lambda at: follows[at] and responses[at].take == responses[widest.start].take,
        range(widest.start, len(responses)),
    )
    return slice(widest.start, widest.start + len(list(like)))


def _runs_like(storeys: slice, responses: Sequence[Response], call: Call) -> list[slice]:
    """List these series, and any response that has the same ones on other scales, as a drift ratio has."""
    shapes = call.values / np.maximum(call.peaks, 1e-300)
    same_width = (
        each.columns for each in responses if shapes[:, each.columns].shape == shapes[:, storeys].shape
    )
    return [
        storeys,
        *(own for own in same_width if np.allclose(shapes[:, own], shapes[:, storeys], atol=0.01)),
    ]


def _agreements(
    calls: Sequence[Call], records: Array, intensities: Array, periods: Array, strengths: Array
) -> Array:
    """Return the share of a series that a single storey explains, as (calls, series, periods, strengths).

    The steps of a series are compared, and not its values, so that a drift which remains does not rule.
    The ground's own acceleration is taken out, since any stiff storey follows it.
    """
    single, found = Stick(1), []
    parameters = np.tile(single.prior[0] + single.in_order(STURDY), (len(periods) * len(strengths), 1))
    parameters[:, PERIOD], parameters[:, STRENGTH] = (
        each.ravel() for each in np.meshgrid(periods, strengths, indexing="ij")
    )
    parameters[:, P_DELTA] += _usual_p_delta(parameters[:, PERIOD])
    for call, record, intensity in zip(calls, records, intensities, strict=True):
        parameters[:, SCALE] = intensity
        read = single.batch(parameters).histories(record, call.times, np.eye(3)[::2]).astype(float)
        ground = np.diff(read[:, 1, :1], axis=0)
        own, series = (np.diff(each, axis=0) for each in (read[:, 0], call.values))
        own, series = (each - ground @ np.linalg.lstsq(ground, each)[0] for each in (own, series))
        sizes = np.outer(np.square(series).sum(axis=0), np.square(own).sum(axis=0))
        found.append((series.T @ own) ** 2 / (sizes + 1e-300))
    return np.reshape(found, (len(calls), -1, len(periods), len(strengths)))
