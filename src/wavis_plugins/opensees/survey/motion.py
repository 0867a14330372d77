"""A script's own ground motion, and the places that put a record in its stead."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from wavis_plugins import StudyError
from wavis_plugins.opensees.script import Script
from wavis_plugins.opensees.series import Series
from wavis_plugins.opensees.survey.loading import Excitation
from wavis_plugins.opensees.survey.runs import Findings, Place
from wavis_plugins.opensees.survey.surveyor import Seen
from wavis_plugins.opensees.tcl.language import Tcl
from wavis_plugins.toolkit import GRAVITY_BY_UNIT, listed

BY_HAND = "Run `wavis init` without --records, and add the places as the manual's page on earthquakes shows"
IN_A_WORD = re.compile(r"""["{](?:Series|Path)\s+(-[^"}\n]*[^"}\s])""")
NAMES_OF_G = re.compile(r"(?i)g|grav\w*|gacc\w*")
# A script's number is taken for g only if its own motion then has a peak between these, in g.
PLAUSIBLE_PEAKS = (0.01, 2.5)
UNITS = {unit: value for unit, value in GRAVITY_BY_UNIT.items() if unit != "g"}


class OwnMotion(NamedTuple):
    series: Series
    excitation: Excitation
    """The strongest of those that apply the series."""
    delay: float
    """The time at which a record is to begin, since OpenSees's clock need not be at 0 when shaking starts."""

    @property
    def end(self) -> float:
        """Give the time at which the ground comes to rest. Any zeros after that are free vibration."""
        times, last = self.series.times, np.flatnonzero(self.series.values)[-1]
        return float(times[last + 1] if last + 1 < len(times) else times[last] + (self.series.dt or 0))


def shaken_stages(found: Findings) -> list[Seen]:
    return [seen for seen in found.stages.values() if seen.excitations and seen.times]


def own_motion(script: Script, found: Findings) -> OwnMotion:
    """Find the series that a record is to replace, and refuse a script in which that would be wrong."""
    name, shaken = script.project.script.path.name, shaken_stages(found)
    is_transient = any(stage.is_transient for stage in found.stages)
    if not is_transient or len(found.series) != 1:
        what = f"{len(found.series)} Path series" if is_transient else "no transient analysis"
        raise StudyError(f"{name} has {what}, and one ground motion in one time history is needed. {BY_HAND}")
    [series] = found.series
    excitations = shaken[-1].excitations if shaken else []
    for excitation in excitations:
        given = excitation.series
        # OpenSees integrates the accelerations of a support, and in some releases only for the first second.
        if excitation.support is not None or given.keys() - {"accelerations"}:
            how = f"by {listed(sorted(given))}" if given else "through imposedMotion"
            raise StudyError(
                f"{name} moves the ground {how}, and a record is one acceleration for all supports. "
                + _uniformly(script, excitation.direction)
            )
        if given.get("accelerations") is not series:
            raise StudyError(
                f"{name} also moves the ground by a motion that is not its Path series. {BY_HAND}"
            )
    if not excitations or not series.values.any():
        raise StudyError(
            f"the Path series of {name} does not move the ground. {_uniformly(script, direction=1)}"
        )
    strongest = max(excitations, key=lambda each: abs(each.factor))
    # A list of times may begin one step after 0.
    begins = series.times[0] if series.times[0] > 1.5 * (series.times[1] - series.times[0]) else 0
    return OwnMotion(series, strongest, float(f"{max(begins, shaken[0].shaken_from):.6g}"))


def _uniformly(script: Script, direction: int) -> str:
    """Say how a script applies a record as the acceleration of all its supports."""
    line = f'pattern("UniformExcitation", 1, {direction}, "-accel", 1)'
    if isinstance(script.language, Tcl):
        line = f"pattern UniformExcitation 1 {direction} -accel 1"
    return f"Fix the supports, and apply a series of accelerations with your own tags in `{line}`"


def gravity_of(motion: OwnMotion, assigned: Mapping[str, float]) -> float:
    """Find g in the script's units: the factor of its motion, or else its constant of that name."""
    factors = [abs(motion.series.factor), abs(motion.excitation.factor)]
    peak = math.prod(factors) * np.abs(motion.series.values).max()
    lowest, highest = PLAUSIBLE_PEAKS

    def may_be_g(number: float) -> bool:
        is_in_some_units = any(math.isclose(number, g, rel_tol=0.005) for g in UNITS.values())
        return is_in_some_units and lowest <= peak / number <= highest

    named = [abs(value) for name, value in assigned.items() if NAMES_OF_G.fullmatch(name)]
    for numbers in [math.prod(factors)], named, factors:
        if len(found := set(filter(may_be_g, numbers))) == 1:
            return found.pop()
    choices = "\n".join(
        f"  --gravity {g:<8.5g} for {unit}, in which the script's own motion has a peak of {peak / g:.2g} g"
        for unit, g in UNITS.items()
    )
    raise StudyError(f"the script does not show what g is in its units. Run again with one of\n{choices}")


def series_places(script: Script, motion: OwnMotion, gravity: float) -> list[Place]:
    """Give a place for each Path series that is written. Of several in branches, one runs."""
    factor = gravity / motion.excitation.factor
    options = [
        "-dt",
        "{{record.dt}}",
        "-filePath",
        "{{record.file}}",
        "-factor",
        f"{{{{{factor:.6g} * sa}}}}",
    ]
    if motion.delay:
        options += ["-startTime", repr(motion.delay)]
    is_tcl = isinstance(script.language, Tcl)
    quoted = (f"'{word}'" if word[0] == "-" else word for word in options)
    becomes = " ".join(options) if is_tcl else ", ".join(quoted)
    found: dict[str, str] = {}
    for source in script.language.sources:
        if is_tcl:
            found |= dict.fromkeys(IN_A_WORD.findall(source.code), becomes)
        for command in source.commands:
            words = [source.code[each.start : each.end] for each in command.arguments]
            if command.name == "timeSeries" and words[2:] and words[0].strip("'\"") in ("Path", "Series"):
                end = command.arguments[-1].end
                # The last argument may stand in a list that is unpacked, as in *[0.1, 0.2].
                if not is_tcl and (bracket := re.compile(r"\s*,?\s*\]").match(source.code, end)):
                    end = bracket.end()
                text = source.code[command.arguments[1].start : end]
                found[text] = words[1] + (" " if is_tcl else ", ") + becomes
    if not found:
        raise StudyError(f"the line that defines the script's Path series was not found. {BY_HAND}")
    return [{"text": on_one_line(text), "becomes": new} for text, new in found.items()]


def on_one_line(text: str) -> str:
    return " ".join(text.replace("\\\n", " ").split())
