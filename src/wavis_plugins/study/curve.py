"""A study of pf at several values of one parameter, and of the yearly rate under a hazard."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from wavis_plugins.calls.limit_state import CountedLimitState
from wavis_plugins.errors import StudyError, located
from wavis_plugins.estimation.diagnostics import density_objections
from wavis_plugins.estimation.sections.point import Point
from wavis_plugins.estimation.sections.stage import SectionStage
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.sections import Section, Spread, Survey
from wavis_plugins.results.curve import Curve
from wavis_plugins.seismic.hazard import Hazard
from wavis_plugins.seismic.hazard_files import read_hazard
from wavis_plugins.study.arguments import CurveArguments
from wavis_plugins.study.curve_conclusion import conclude_curve
from wavis_plugins.study.sweeping import Progress, SweptStudy, only_entry, swept_fields
from wavis_plugins.variables.parameter import Parameter

MOST_VALUES = 200
# A fragility is read on a linear axis, so under a hazard a point's error is all but absolute.
POINT_POWER = 0.2
# Beyond so many points, each weighs less, so that the rate keeps about half of the calls.
MOST_FULL_POINTS = 6
# Along the axis, so that even a single value shows the slope.
FIRST_MARGIN = 0.3


@dataclass(frozen=True)
class CurveStudy(SweptStudy):
    values: Sequence[float]
    hazard: Hazard | None

    @classmethod
    def checked(cls, arguments: CurveArguments) -> "CurveStudy":
        hazard = _hazard(arguments.hazard)
        with located("over"):
            name, values = only_entry(arguments.over, '{"years": [10, 25, 50]}')
            _require_values(name, values, hazard)
        ends = [*values, *(hazard.intensities.tolist() if hazard else ())]
        parameter = Parameter(min(ends), max(ends), () if hazard else values)
        return cls(**swept_fields(arguments, name, parameter), values=values, hazard=hazard)

    def _stages(self, limit_state: CountedLimitState, seed: int, cheap: object) -> Curve:
        aim = _EveryValue(self.parameter, self.values, self.hazard)
        progress = self._surveyed(limit_state, seed, aim)
        if progress.survey:
            found = self._together(progress, progress.survey, aim.all)
        else:
            shares = 1 / np.arange(len(aim.all), 0, -1)
            found = [
                Point.of(self._alone(progress, *each).findings) for each in zip(aim.all, shares, strict=True)
            ]
        by_place = {section.place: point for section, point in zip(aim.all, found, strict=True)}
        points = [by_place[place] for place in self.parameter.place(np.array(self.values, dtype=float))]
        return conclude_curve(
            self, progress, seed, self.values, points, (self.hazard, found[-1]) if self.hazard else None
        )

    def _together(self, progress: Progress, survey: Survey, sections: Sequence[Section]) -> list[Point]:
        with self.sampler.blamed():
            facing = [section.facing(survey.rough_pf(section)) for section in sections]
        stations = [self._station(progress, survey, section) for section in facing]
        with self.sampler.blamed():
            SectionStage(progress.sweep, survey, list(filter(None, stations)), progress.rng).run(
                self.budget.target
            )
        points = []
        for station in stations:
            point = station.point(self.budget.target) if station else Point()
            flaws = density_objections(station.density, progress.rng) if station else []
            points.append(replace(point, objections=(*point.objections, *flaws)))
        return points


class _EveryValue:
    def __init__(self, parameter: Parameter, values: Sequence[float], hazard: Hazard | None) -> None:
        self._parameter, self.is_fragility = parameter, hazard is not None
        places = parameter.place(np.sort(np.array(values, dtype=float))).tolist()
        self._ends = places[0], places[-1]
        self.all = [Section(place) for place in places]
        """In the order of their values, and last the one of the rate."""
        if hazard:
            spread = Spread(
                lambda z: parameter.place(hazard.intensity(z)),
                lambda places: hazard.to_normal(parameter.value(places)),
            )
            weight = min(math.sqrt(MOST_FULL_POINTS / len(places)), 1)
            self.all = [*(Section(place, weight, POINT_POWER) for place in places), Section(spread)]

    def first_places(self, shares: Array) -> Array:
        if not self.is_fragility:
            return self._parameter.spread(shares)
        # A hazard spans far more than the rise of pf, about which the user has put the values.
        low, high = self._ends
        return self._parameter.allowed(low - FIRST_MARGIN + (high - low + 2 * FIRST_MARGIN) * shares)

    def sections(self, survey: Survey) -> Sequence[Section]:
        return self.all


def _hazard(given: object) -> Hazard | None:
    with located("hazard"):
        if not isinstance(given, str | PathLike):
            return None if given is None else Hazard(given)
        pairs = read_hazard(Path(given))
        with located(given):
            return Hazard(pairs)


def _require_values(name: str, values: Sequence[float], hazard: Hazard | None) -> None:
    fewest = 1 if hazard else 2
    if not fewest <= len(values) <= MOST_VALUES:
        raise StudyError(f"{name} should have {fewest} to {MOST_VALUES} values, not {len(values)}")
    for value in (value for value, count in Counter(values).items() if count > 1):
        raise StudyError(f"the value {value:g} of {name} is given twice")
    if hazard and (max(values) < hazard.intensities[0] or min(values) > hazard.intensities[-1]):
        raise StudyError(
            f"the values of {name} all lie outside the hazard's intensities, {hazard.intensities[0]:g} to "
            f"{hazard.intensities[-1]:g}. Check that they have the same units"
        )
