"""The number that sets the length of a script's time history, and the place that fits it to each record."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import closing
from typing import NamedTuple

import numpy as np

from wavis_plugins import StudyError
from wavis_plugins.contracts import Trials
from wavis_plugins.opensees.request import Request
from wavis_plugins.opensees.script import Script
from wavis_plugins.opensees.source import Command, Source
from wavis_plugins.opensees.survey.motion import OwnMotion, on_one_line, shaken_stages
from wavis_plugins.opensees.survey.runs import Findings, Inputs, Place, Reading, readings
from wavis_plugins.toolkit import matches

BOUND = re.compile(r"(?<=<)=?\s*([^&|}:]+?)\s*(?=&&|\|\||\band\b|\bor\b|\}|$)")
# The motion is made this much longer, to see which of the script's numbers the analysis follows.
STRETCH = 1.25
# Two lengths that differ by less than this share are the same.
SAME = 0.02
MOST_TRIED = 16
MOST_LINES = 3


class Timing(NamedTuple):
    """The times of a script's time history, in seconds."""

    start: float
    """OpenSees's clock as the analysis begins."""
    delay: float
    """The clock as the motion begins."""
    shaking: float
    free_vibration: float
    step: float

    @property
    def end(self) -> float:
        return self.delay + self.shaking + self.free_vibration


def timing_of(motion: OwnMotion, found: Findings) -> Timing:
    stages = shaken_stages(found)
    times = [stages[0].shaken_from, *(time for seen in stages for time in seen.times)]
    end, step = times[-1], float(np.median(np.diff(times)))
    free = end - motion.end
    free = float(f"{free:.4g}") if max(SAME * end, 2 * step) < free < end - motion.delay - step else 0.0
    return Timing(times[0], motion.delay, end - free - motion.delay, free, step)


def length_places(
    script: Script, trials: Trials, found: Findings, motion: OwnMotion, faint: Inputs, longest: float
) -> list[Place]:
    """Find the first number with which the analysis follows a record's duration, and then vibrates as freely.

    `found` is a survey with the inputs `faint`. No place is needed if the `longest` record fits as it is.
    """
    timing = timing_of(motion, found)
    written = {(place["text"], place["becomes"]): place for place in _places(script, found.assigned, timing)}
    places = [place for place in written.values() if _fits_beside(script, place, faint)][:MOST_TRIED]
    longer = timing._replace(shaking=STRETCH * timing.shaking)
    stretched = (
        place | {"becomes": place["becomes"].replace("record.duration", repr(longer.shaking))}
        for place in places
    )
    runs = [Inputs([*faint.places, place], faint.values) for place in stretched]
    request, tried = Request("getTime()", checks_convergence=False), dict[int, Reading]()

    def is_followed(reading: Reading) -> bool:
        reached = reading.values["g"] if reading.values else 0
        return math.isclose(reached, longer.end, abs_tol=max(SAME * longer.shaking, 2 * timing.step))

    if runs:
        results = readings(script, trials, request, runs, "Finding its length", found.timeout(STRETCH))
        with closing(results):
            for number, reading in results:
                tried[number] = reading
                followed = [each for each in sorted(tried) if is_followed(tried[each])]
                if followed and tried.keys() >= set(range(followed[0])):
                    return [places[followed[0]]]
    if longest <= (1 + SAME) * timing.shaking:
        return []
    raise StudyError(_refusal(script, motion, timing, longest, [tried[each] for each in sorted(tried)]))


def _fits_beside(script: Script, place: Place, inputs: Inputs) -> bool:
    try:
        script.places([*inputs.places, place])
    except StudyError:
        return False
    return True


def _refusal(script: Script, motion: OwnMotion, timing: Timing, longest: float, tried: list[Reading]) -> str:
    problem = (
        f"{script.project.script.path.name} shakes its model for {timing.shaking:g} s, and the longest "
        f"record takes {longest:g} s."
    )
    if errors := [reading.message for reading in tried if reading.values is None]:
        return (
            f"{problem} When it is made longer, it stops: {errors[0]}. If it reads its own motion step by "
            f"step, which a record does not replace, write `getLoadFactor({motion.excitation.pattern})` "
            "there for the ground's acceleration. Let any list of results grow with the steps"
        )
    return (
        f"{problem} None of its numbers was seen to set that length. Name the length at the top level, as "
        f"`duration = {timing.end:g}` or in Tcl `set duration {timing.end:g}`, and work out the steps from it"
    )


def _places(script: Script, assigned: Mapping[str, float], timing: Timing) -> Iterator[Place]:
    """Yield a place for each number that may set the length.

    Named durations come first, since a script that has one often counts its steps and its fallback from it.
    """
    # A number may count from 0 or from the analysis's start, and may leave the free vibration to another.
    extras = dict.fromkeys(
        round(timing.delay - origin + free, 6)
        for free in (timing.free_vibration, 0)
        for origin in (timing.start, 0)
    )
    durations, counts = {}, {}
    for extra in extras:
        seconds = f"record.duration + {extra:g}" if extra else "record.duration"
        durations[f"{{{{{seconds}}}}}"] = timing.shaking + extra
        quotient = f"({seconds}) / {timing.step:.6g}" if extra else f"{seconds} / {timing.step:.6g}"
        counts[f"{{{{ceil({quotient}):.0f}}}}"] = (timing.shaking + extra) / timing.step
    for field, wanted in (durations | counts).items():
        for name, value in assigned.items():
            if math.isclose(value, wanted, rel_tol=SAME):
                source, assignment = script.constants.first[name]
                yield _place(source, assignment.start, assignment.value.start, assignment.value.end, field)
    for source in script.language.sources:
        # The time history comes last in a script, after the loops that build its model.
        for command in sorted(source.commands, key=lambda command: -command.start):
            for span, may_be_a_time in _bounds(source, command):
                for field in [*durations, *counts] if may_be_a_time else counts:
                    yield _place(source, command.start, *span, field)


def _bounds(source: Source, command: Command) -> Iterator[tuple[tuple[int, int], bool]]:
    """Yield the span of what ends an analysis or a loop, and whether it may be a time as well as a count."""
    spans = [(each.start, each.end) for each in command.arguments]
    if command.name == "analyze" and spans[1:] and source.number(command.arguments[0]) != 1:
        yield spans[0], False
    elif command.name == "range" and len(spans) in (1, 2):
        yield spans[-1], False
    elif command.name == "while" or (command.name == "for" and len(spans) == 4):
        for bound in BOUND.finditer(source.code, *spans[0 if command.name == "while" else 1]):
            yield bound.span(1), True


def _place(source: Source, first: int, start: int, end: int, field: str) -> Place:
    """Write a place with enough text to tell its number from a namesake, as in a gravity analysis."""
    before, after = source.code[first:start], ""
    for line in source.code[end:].splitlines(keepends=True)[:MOST_LINES]:
        if len(list(matches(on_one_line(source.code[first:end] + after), source.code))) == 1:
            break
        after += line
    return {
        "text": on_one_line(before + source.code[start:end] + after),
        "becomes": on_one_line(before + field) + after.rstrip(),
    }
