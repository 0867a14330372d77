"""The hazard of a study: read from whatever was given, and held against the study's records."""

import math
import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from wavis_plugins.errors import StudyError, unknown
from wavis_plugins.reading.tables import Table
from wavis_plugins.seismic.hazard import Hazard, checked_pairs
from wavis_plugins.seismic.hazard_files import SAME_MEASURE, hazard_in_file, measure_named
from wavis_plugins.seismic.hazard_tables import HazardPairs, from_table
from wavis_plugins.seismic.measure import ACCELERATIONS, USUAL_DAMPING, Measure
from wavis_plugins.seismic.record import require_a_ratio
from wavis_plugins.seismic.suite import Records, no_partner
from wavis_plugins.variables.marginals import number

KEYS = ("file", "pairs", "site", "imt", "years", "damping", "axis")
AXES = ("log", "linear")
# No site is shaken by so many g as often as this a year, so a table that says so is in another unit.
UNHEARD_OF_G, UNHEARD_OF_RATE = 10, 1e-5


def hazard_of(given: Any, suite: Records | None, parameter: str, values: Sequence[float]) -> Hazard:
    """Make the hazard for these values of the parameter. Under scaled records, its intensities are in g.

    `given` is pairs, a data frame, a file, or a table of `KEYS`.
    """
    keys = _keys(given)
    of_records = suite.measure if suite else None
    imt = measure_named(keys.get("imt"))
    if "file" in keys:
        wanted = imt or (of_records and Measure(of_records.kind, of_records.period))
        pairs = hazard_in_file(Path(keys["file"]), keys.get("site"), wanted, keys.get("years"))
    else:
        pairs = _pairs(keys["pairs"])
    measure = pairs.measure.completed_by(imt) if imt else pairs.measure
    if "damping" in keys:
        measure = _with_damping(measure, number("damping", keys["damping"]))
    if suite and of_records:
        _require_the_same_measure(measure, of_records, suite)
        hazard = _in_g(pairs, measure, is_linear=keys.get("axis") == "linear")
    elif "axis" in keys:
        hazard = Hazard(pairs, measure, is_linear=keys["axis"] == "linear")
    else:
        is_seismic = (
            measure.is_seismic or Measure.named_in(parameter).is_seismic or re.fullmatch("(?i)im", parameter)
        )
        hazard = Hazard(pairs, measure, is_linear=not is_seismic and pairs.is_linear(parameter))
    first, last = hazard.intensities[[0, -1]]
    if measure.unit not in ("", hazard.measure.unit) and max(values) > last:
        raise StudyError(
            f"it is in {measure.unit}, and reaches {last:.3g} g, but {parameter} reaches {max(values):g}. "
            f"The records are scaled to 1 g, so give the values of {parameter} in g, up to {last:.3g}"
        )
    if max(values) < first or min(values) > last:
        raise StudyError(
            f"the values of {parameter} all lie outside its intensities, {first:g} to {last:g}. "
            "Check for the same units"
        )
    return hazard


def _keys(given: Any) -> Mapping[str, Any]:
    if not (isinstance(given, Mapping) and any(isinstance(key, str) for key in given)):
        return {"file" if isinstance(given, str | PathLike) else "pairs": given}
    for key in given:
        if key not in KEYS:
            raise StudyError(unknown("key", key, KEYS))
        if key in ("file", "site", "years") and "pairs" in given:
            raise StudyError(f"it has both pairs and {key}. Pairs are of yearly rates, so leave {key} out")
    if "pairs" not in given and not isinstance(given.get("file"), str | PathLike):
        raise StudyError('file should name the hazard\'s file, as in { file = "hazard.csv", site = 0 }')
    if given.get("axis", "log") not in AXES:
        raise StudyError(unknown("axis", given["axis"], AXES))
    return given


def _pairs(given: Any) -> HazardPairs:
    if hasattr(given, "columns") and any(isinstance(heading, str) for heading in given.columns):
        rows = [(line, list(map(repr, row))) for line, row in enumerate(given.values.tolist(), start=1)]
        return from_table(Table(Path("the data frame"), [], list(map(str, given.columns)), rows, "."), None)
    return given if isinstance(given, HazardPairs) else HazardPairs(checked_pairs(given))


def _with_damping(measure: Measure, damping: float) -> Measure:
    require_a_ratio(damping)
    if measure.damping is not None and not math.isclose(measure.damping, damping):
        raise StudyError(f"it is for {100 * measure.damping:g}% damping, but damping is {damping:g}")
    return measure._replace(damping=damping)


def _require_the_same_measure(measure: Measure, of_records: Measure, suite: Records) -> None:
    if not measure.agrees_with(of_records) or measure.unit not in ("", *ACCELERATIONS):
        raise StudyError(f"it is for {measure}, and the records are scaled to {of_records}. {SAME_MEASURE}")
    damping = USUAL_DAMPING if measure.damping is None else measure.damping
    if of_records.damping is not None and not math.isclose(damping, of_records.damping):
        cure = f"Theirs is the spectrum's damping, not the structure's: write damping = {damping:g}"
        if measure.damping is None:
            line = f"hazard = {{ file = ..., damping = {suite.damping:g} }}"
            cure += f". If the hazard is for their damping, write {line}, or pairs in the place of file"
        raise StudyError(
            f"it is {'taken to be ' if measure.damping is None else ''}for {100 * damping:g}% damping, and "
            f"the records are scaled at {100 * suite.damping:g}%. {cure}"
        )
    if measure.component == "largest":
        raise StudyError(
            "it is for the strongest direction, to which records cannot be scaled. "
            "Give the hazard for RotD50 or for the geometric mean"
        )
    if suite.is_component_stated:
        return
    if measure.component == "mean" and suite.lone:
        raise StudyError(
            f"it is for a mean of a station's two horizontal records, but {no_partner(suite.lone)}"
        )
    if measure.component == "own" and not suite.lone:
        raise StudyError(
            "it is for a single component, and the records are scaled by the mean of each station's two. "
            'Write component = "own" among the records\' keys'
        )


def _in_g(pairs: HazardPairs, measure: Measure, *, is_linear: bool) -> Hazard:
    gravity = ACCELERATIONS[measure.unit or "g"]
    converted = [(intensity / gravity, rate) for intensity, rate in pairs]
    hazard = Hazard(converted, measure._replace(unit="g"), is_linear=is_linear)
    rate = float(hazard.rate_at(np.array(UNHEARD_OF_G))) if hazard.intensities[-1] > UNHEARD_OF_G else 0
    if not measure.unit and rate > UNHEARD_OF_RATE:
        raise StudyError(
            f"it states no unit, and in g it would pass {UNHEARD_OF_G} g once in {1 / rate:.3g} years. "
            f'Give its unit in its heading, as in "{measure.kind or "acceleration"} (m/s2)". For pairs in g, '
            'write hazard = { pairs = ..., imt = "acceleration (g)" }'
        )
    return hazard
