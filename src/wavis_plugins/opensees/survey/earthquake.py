"""A first fragility study of a time-history script: where its record goes, its period, and its drift."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from wavis_plugins.errors import StudyError
from wavis_plugins.host.proposal import Proposal, Trials
from wavis_plugins.opensees.request import Request
from wavis_plugins.opensees.script import Script
from wavis_plugins.opensees.source import Source
from wavis_plugins.opensees.survey.propose import (
    SLOWEST,
    SPARE_SECONDS,
    Findings,
    Fixed,
    Trial,
    propose,
    surveyed,
)
from wavis_plugins.opensees.tcl.language import Tcl
from wavis_plugins.reading.place_patterns import NUMBER, number_of
from wavis_plugins.seismic.record_files import GRAVITY
from wavis_plugins.seismic.suite import Records

Place = dict[str, Any]
BY_HAND = "Run `wavis init` without --records, and add the places as the manual's page on earthquakes shows"
PERIOD = "2 * pi / sqrt(min(eigen(1)))"
IN_A_WORD = re.compile(r"""["{](?:Series|Path)\s+(-[^"}\n]*[^"}\s])""")
BOUND = re.compile(r"(?<=<)=?\s*([^&|}:]+?)\s*(?=&&|\|\||\band\b|\bor\b|\}|$)")
DRIFT_LIMITS = {"slight": 0.005, "moderate": 0.015, "extensive": 0.03}
# Where the response is no drift, or too stiff for those, the limits are its elastic values at these Sa in g.
INTENSITY_LIMITS, STRONGEST_SA = (0.3, 0.7, 1.4), 5
# The script's own length is stretched by this, to see which of its numbers sets it.
STRETCH, SAME, MOST_LENGTHS = 1.25, 0.02, 8
# Of PGA in g: for the period, which the motion must not change, and a typical one of a script.
FAINT, TYPICAL = 1e-3, 0.35
STRIPES, MOST_NUMBERS, STOREY_METRES = 6, 200, (2, 15)


@dataclass(frozen=True)
class Earthquake:
    proposal: Proposal
    """Its g is the response alone."""
    places: Sequence[Place]
    period: float
    limits: Mapping[str, float]
    stripes: Sequence[float]


def propose_earthquake(
    script: Script, trials: Trials, seconds: float, suite: Mapping[str, Any]
) -> Earthquake:
    """`suite` has the arguments of `Records` that read the files."""
    shortest = min(Records(intensity="pga", **suite).records, key=lambda record: record.duration)
    found, took = surveyed(script, trials)
    name = script.project.script.path.name
    if not found.shaken_until or len(found.series) != 1:
        what = f"{len(found.series)} Path series" if found.shaken_until else "no transient analysis"
        raise StudyError(f"{name} has {what}, and one ground motion in one time history is needed. {BY_HAND}")
    gravity, doubts = _gravity(script, found)
    timeout = SLOWEST * took * max(shortest.duration / found.shaken_until, STRETCH) + SPARE_SECONDS
    length = _length(script, found, trials, timeout)
    places = [*_series_places(script, gravity / found.excitation_factor), *filter(None, [length])]
    if not length:
        doubts.append(
            f"The number that sets the analysis's length was not found, so it stays {found.shaken_until:g} "
            "s. Replace it by {{record.duration}}, with an entry in places."
        )
    response = next((each for each in found.responses if each.formula.startswith("peak(")), None)
    if response is None:
        raise StudyError(f"no node of {name} moves under its ground motion. {BY_HAND}")
    faint = Fixed(places, {"record": shortest, "sa": FAINT})
    period = float(f"{_value(script, trials, PERIOD, faint, timeout):.3g}")
    [record] = Records([shortest.source], period=period, dt=suite["dt"], units=suite["units"]).records
    sa = INTENSITY_LIMITS[0]
    fixed = Fixed(places, {"record": record, "sa": sa})
    size, at_rest = (_value(script, trials, response.formula, each, timeout) for each in (fixed, faint))
    if size < (1 + SAME) * at_rest:
        raise StudyError(
            f"{response.words} does not follow the script's Path series. Does its pattern use that?"
        )
    slope = size / sa
    limits = dict(DRIFT_LIMITS)
    if "drift" not in response.words or max(limits.values()) > STRONGEST_SA * slope:
        limits = {
            state: float(f"{slope * at:.2g}") for state, at in zip(limits, INTENSITY_LIMITS, strict=True)
        }
    ends = 0.7 * min(limits.values()) / slope, 1.5 * max(limits.values()) / slope
    proposal = propose(
        script,
        trials,
        seconds,
        (found._replace(responses=[response], divergence=None), timeout / SLOWEST),
        fixed,
    )
    stripes = [float(f"{value:.2g}") for value in np.geomspace(*ends, STRIPES)]
    # The first place has divided the pattern's factor out, so to vary that would change the intensity.
    chosen, others = (
        [each for each in offered if not each.value == found.excitation_factor != 1]
        for offered in (proposal.chosen, proposal.others)
    )
    proposal = Proposal(response.formula, response.words, chosen, others, {}, [*doubts, *proposal.warnings])
    return Earthquake(proposal, places, period, limits, stripes)


def _value(script: Script, trials: Trials, formula: str, fixed: Fixed, timeout: float) -> float:
    request, places = Request(formula, checks_convergence=True), script.places([*fixed.places])
    action = Trial(script, lambda _: float(script.margins(request, places, fixed.values)["g"]))
    [trial] = trials(action, 1, "Trying a record", timeout)
    if not trial.values or not 0 < trial.values["g"] < math.inf:
        raise StudyError(
            f"with a record put in, {formula} has no value: {trial.message or 'it is 0'}. {BY_HAND}"
        )
    return trial.values["g"]


def _gravity(script: Script, found: Findings) -> tuple[float, list[str]]:
    """In the script's units, and a warning where that is a guess."""
    [series] = found.series
    factor = abs(series.factor * found.excitation_factor)
    named = [value for name, value in found.assigned.items() if re.fullmatch(r"(?i)g|grav\w*|gacc\w*", name)]
    written = [
        number_of(text) for source in script.language.sources for text in re.findall(NUMBER, source.code)
    ]
    units = {unit: value for unit, value in GRAVITY.items() if unit != "g"}
    for numbers in [factor], named:
        for value in (n for n in numbers if any(math.isclose(n, g, rel_tol=0.005) for g in units.values())):
            return value, []
    height, peak = found.storey_height or 0, factor * np.abs(series.values).max()
    # A script may give a weight and its mass as plain numbers.
    few = np.unique([n for n in written if n > 0])[-MOST_NUMBERS:]
    ratios = np.divide.outer(few, few)

    def doubt(unit: str) -> tuple[float, ...]:
        is_a_storey = STOREY_METRES[0] < height * GRAVITY["m/s2"] / units[unit] < STOREY_METRES[1]
        is_written, is_a_ratio = (np.isclose(own, units[unit], rtol=0.002).any() for own in (written, ratios))
        return not is_written, not is_a_storey, not is_a_ratio, abs(math.log(peak / units[unit] / TYPICAL))

    unit = min(units, key=doubt)
    return units[unit], [
        f"The script's units are a GUESS: g was taken as {units[unit]:.5g} {unit}, so that its own motion "
        f"has a peak of {peak / units[unit]:.2g} g. If that is wrong, change the factor in the first place."
    ]


def _series_places(script: Script, gravity: float) -> list[Place]:
    """Several may be written, as in branches, of which one runs."""
    is_tcl = isinstance(script.language, Tcl)
    options = "-dt", "{{record.dt}}", "-filePath", "{{record.file}}", "-factor", f"{{{{{gravity:.6g} * sa}}}}"
    quoted = (f"'{word}'" if word[0] == "-" else word for word in options)
    becomes = " ".join(options) if is_tcl else ", ".join(quoted)
    found: dict[str, str] = {}
    for source in script.language.sources:
        found |= dict.fromkeys(IN_A_WORD.findall(source.code) if is_tcl else [], becomes)
        for command in source.commands:
            words = [source.code[each.start : each.end] for each in command.arguments]
            if command.name == "timeSeries" and words[2:] and words[0].strip("'\"") in ("Path", "Series"):
                text = source.code[command.arguments[1].start : command.arguments[-1].end]
                found[text] = words[1] + (" " if is_tcl else ", ") + becomes
    if not found:
        raise StudyError(f"the line that defines the script's Path series was not found. {BY_HAND}")
    return [{"text": _on_one_line(text), "becomes": new} for text, new in found.items()]


def _on_one_line(text: str) -> str:
    return " ".join(text.replace("\\\n", " ").split())


def _length(script: Script, found: Findings, trials: Trials, timeout: float) -> Place | None:
    """The first number with which the analysis is seen to follow a record's duration."""
    candidates = list({json.dumps(each): each for each in _lengths(script, found)}.values())[:MOST_LENGTHS]
    longer = STRETCH * found.shaken_until
    request = Request("getTime()", checks_convergence=False)
    places = [
        script.places([each | {"becomes": each["becomes"].replace("record.duration", repr(longer))}])
        for each in candidates
    ]

    def reached(number: int) -> float:
        return float(script.margins(request, places[number], {})["g"])

    worked = []
    with closing(trials(Trial(script, reached), len(places), "Finding its length", timeout)) as results:
        for trial in results if places else ():
            if trial.values and math.isclose(trial.values["g"], longer, rel_tol=SAME):
                worked.append(trial.number)
    return candidates[min(worked)] if worked else None


def _lengths(script: Script, found: Findings) -> Iterator[Place]:
    """Durations first, since a script that has one often counts its steps, and its fallback, from it."""
    duration, steps = "{{record.duration}}", f"{{{{ceil(record.duration / {found.time_step:.6g}):.0f}}}}"
    for wanted, field in (found.shaken_until, duration), (found.shaken_until / found.time_step, steps):
        for name, value in found.assigned.items():
            if math.isclose(value, wanted, rel_tol=SAME):
                source, assignment = script.constants.first[name]
                yield _place(source, assignment.start, assignment.value.start, assignment.value.end, field)
    for source in script.language.sources:
        for command in reversed(source.commands):
            spans = [(each.start, each.end) for each in command.arguments]
            is_analysis = command.name == "analyze" and spans[1:] and source.number(command.arguments[0]) != 1
            if is_analysis or (command.name == "range" and len(spans) == 1):
                yield _place(source, command.start, *spans[0], steps)
            for bound in BOUND.finditer(source.code, *spans[0]) if command.name == "while" else ():
                yield from (
                    _place(source, command.start, *bound.span(1), field) for field in (duration, steps)
                )


def _place(source: Source, first: int, start: int, end: int, field: str) -> Place:
    before = source.code[first:start]
    return {"text": _on_one_line(before + source.code[start:end]), "becomes": _on_one_line(before + field)}
