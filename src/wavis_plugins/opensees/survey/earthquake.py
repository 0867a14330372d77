"""A first fragility study of a time-history script: where its record goes, its period, and its drift."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wavis_plugins import Records, StudyError
from wavis_plugins.contracts import Proposal, Trials
from wavis_plugins.opensees.queries import Queries
from wavis_plugins.opensees.request import Request
from wavis_plugins.opensees.script import Script
from wavis_plugins.opensees.survey.before_shaking import before_shaking
from wavis_plugins.opensees.survey.effects import nudged
from wavis_plugins.opensees.survey.length import length_places, timing_of
from wavis_plugins.opensees.survey.loading import Excitation
from wavis_plugins.opensees.survey.motion import (
    BY_HAND,
    gravity_of,
    own_motion,
    series_places,
    shaken_stages,
)
from wavis_plugins.opensees.survey.period import shaken_period
from wavis_plugins.opensees.survey.propose import proposal_for
from wavis_plugins.opensees.survey.response import Response, shaken
from wavis_plugins.opensees.survey.runs import Findings, Inputs, Place, Reading, readings, surveyed
from wavis_plugins.toolkit import rejections_in

DRIFT_LIMITS = {"slight": 0.005, "moderate": 0.015, "extensive": 0.03}
# Where the response is no drift, or too stiff for those, the limits are its elastic values at these Sa in g.
INTENSITY_LIMITS, STRONGEST_SA = (0.3, 0.7, 1.4), 5
# An intensity in g at which nothing collapses, so that the script's analysis runs to its end.
FAINT = 1e-3
STRIPES = 6


@dataclass(frozen=True)
class Earthquake:
    proposal: Proposal
    """The variables and the warnings of the study, whose limit states take the place of its g."""
    response: Response
    places: Sequence[Place]
    """Those that put a record into the script."""
    period: float
    gravity: float
    free_vibration: float
    limits: Mapping[str, float]
    stripes: Sequence[float]
    records: int


def propose_earthquake(
    script: Script, trials: Trials, seconds: float, given: Mapping[str, Any]
) -> Earthquake:
    """Propose a fragility study. `given` has the records' files, dt and units, and gravity or None."""
    files = {key: given[key] for key in ("files", "dt", "units")}
    Records(intensity=None, **files)  # a file that cannot be read is found before the script is run
    name, found = script.project.script.path.name, surveyed(script, trials)
    motion = own_motion(script, found)
    gravity = given["gravity"] or gravity_of(motion, found.assigned)
    period = shaken_period(script, trials, motion.excitation.direction, found.timeout())
    records = sorted(Records(period=period, **files).records, key=lambda record: record.duration)
    faint = Inputs(series_places(script, motion, gravity), {"record": records[0], "sa": FAINT})
    found = surveyed(script, trials, faint)
    if not shaken_stages(found) or [len(series.values) for series in found.series] != [records[0].steps]:
        raise StudyError(f"the line that defines the Path series of {name} was not found. {BY_HAND}")
    if found.divergence and not any(stage.control for stage in found.stages):
        raise StudyError(f"even under a faint record, {found.divergence}. Make that analysis converge")
    response, timing = _response(name, found), timing_of(motion, found)
    places = [*faint.places, *length_places(script, trials, found, motion, faint, records[-1].duration)]
    stretch = max(records[0].duration / timing.shaking, 1)
    found = found._replace(divergence=None, seconds=stretch * found.seconds)

    def read_at(sa: float) -> tuple[Inputs, Reading]:
        inputs = Inputs(places, {"record": records[0], "sa": sa})
        request = Request(response.formula, checks_convergence=True)
        [(_, reading)] = readings(script, trials, request, [inputs], "Trying a record", found.timeout())
        return inputs, reading

    fixed, weak = read_at(INTENSITY_LIMITS[0])
    if not weak.values or not 0 < weak.values["g"] < np.inf:
        why = weak.message or "it is 0"
        raise StudyError(f"with a record put in, {response.formula} has no value: {why}. {BY_HAND}")
    slope = weak.values["g"] / INTENSITY_LIMITS[0]
    limits = dict(DRIFT_LIMITS)
    if "drift" not in response.words or max(limits.values()) > STRONGEST_SA * slope:
        limits = {
            state: float(f"{slope * at:.2g}") for state, at in zip(limits, INTENSITY_LIMITS, strict=True)
        }
    ends = 0.7 * min(limits.values()) / slope, 1.5 * max(limits.values()) / slope
    stripes = [float(f"{value:.2g}") for value in np.geomspace(*ends, STRIPES)]
    # A strength has an effect only once the structure yields, so effects are measured where it is damaged.
    stronger, damaged = read_at(limits["moderate"] / slope)
    if damaged.values and not rejections_in([*damaged.notices, *damaged.doubts]):
        fixed = stronger
    proposal = proposal_for(response, script, trials, seconds, found, fixed) or Proposal("", "", [], [])
    if motion.excitation.factor != 1:
        proposal = _without_scales(proposal, script, trials, fixed, found.timeout())
    return Earthquake(
        proposal,
        response,
        places,
        period,
        gravity,
        timing.free_vibration,
        limits,
        stripes,
        len(records),
    )


def _without_scales(
    proposal: Proposal, script: Script, trials: Trials, fixed: Inputs, timeout: float
) -> Proposal:
    """Leave out the numbers that set a pattern's factor.

    The record's place divides that factor out, so to vary one of them would change the intensity.
    """
    offered = [*proposal.chosen, *proposal.others]
    runs = [fixed, *(nudged(fixed, [each]) for each in offered)]

    def factor(queries: Queries, excitations: list[Excitation]) -> float:
        return sum(abs(each.factor) for each in excitations)

    as_it_stands, *factors = before_shaking(script, trials, factor, runs, "Finding its scale", timeout)
    kept = [each for each, own in zip(offered, factors, strict=True) if own == as_it_stands]
    chosen = [each for each in kept if each in proposal.chosen]
    return replace(proposal, chosen=chosen, others=[each for each in kept if each not in chosen])


def _response(name: str, found: Findings) -> Response:
    stages = list(found.stages)
    stage = [each for each in stages if found.stages[each].excitations][-1]
    later = [
        each for each in stages[stages.index(stage) :] if each.model == stage.model and not each.is_transient
    ]
    if any(each.control or found.stages[each].pattern != found.stages[stage].pattern for each in later):
        raise StudyError(
            f"{name} pushes its model over after it has shaken it, so the peak of the earthquake cannot be "
            "told from that of the pushover. Take the pushover out, or call `wipe` and build the model again "
            "for it"
        )
    if not (responses := shaken(stage, found.stages)):
        raise StudyError(f"no node of {name} moves under its ground motion. {BY_HAND}")
    return responses[0]
