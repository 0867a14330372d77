"""A study that finds the value of one parameter at which β meets a target."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from wavis_plugins.calls.limit_state import CountedLimitState
from wavis_plugins.errors import StudyError, located
from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.estimation.diagnostics import density_objections
from wavis_plugins.estimation.findings import Findings
from wavis_plugins.estimation.sections.point import Point
from wavis_plugins.estimation.sections.profile import FAR_BETA, Profile, beta_of
from wavis_plugins.estimation.sections.root import TargetAim, guide_beta, root_under
from wavis_plugins.estimation.sections.stage import SectionStage
from wavis_plugins.estimation.sections.station import Station
from wavis_plugins.host.contracts import History
from wavis_plugins.host.sections import Section, Survey
from wavis_plugins.results.design import Design
from wavis_plugins.results.record import Record, view_of
from wavis_plugins.results.result import Result
from wavis_plugins.study.arguments import DesignArguments
from wavis_plugins.study.conclusion import conclude
from wavis_plugins.study.design_range import DesignRange, misses
from wavis_plugins.study.sweeping import Progress, SweptStudy, only_entry, swept_fields
from wavis_plugins.variables.parameter import REACH, Parameter

# Of the M stage, for a trial at the first guess. It shows how far the surrogate's pf is off.
TRIAL_SHARE = 0.35
# Without a surrogate: the shares of the calls left that go to each end, and then to each guess.
END_SHARES, GUESS_SHARES = (1 / 9, 1 / 8), (1 / 7, 1 / 6, 1 / 4, 1 / 3)
# An interval reaches no further along the axis than twice the range.
FURTHEST_SHIFT = 4 * REACH
# A turn of β further than this from the target is neither known well nor of concern.
TURN_REACH = 2.0
# The value is rounded to so many digits of itself, or of the range if that is smaller.
DIGITS = 5


class _Landing(NamedTuple):
    place: float
    slope: float
    """Of β, along the parameter's axis."""
    findings: Findings | None
    history: History
    """Whose rows the findings refer to."""
    density: SamplingDensity | None


@dataclass(frozen=True)
class DesignStudy(SweptStudy):
    target: float

    @classmethod
    def checked(cls, arguments: DesignArguments) -> "DesignStudy":
        with located("vary"):
            name, ends = only_entry(arguments.vary, '{"area": (500, 3000)}')
            if len(ends) != 2 or ends[0] == ends[1]:
                raise StudyError(f"{name} should have the two ends of a range, not {ends!r:.60}")
        fields = swept_fields(arguments, name, Parameter(float(min(ends)), float(max(ends))))
        if (target := fields["arguments"].target_beta) is None:
            raise StudyError("target_beta: a design needs the reliability index to meet, such as 3.8")
        return cls(**fields, target=target)

    def _stages(self, limit_state: CountedLimitState, seed: int, cheap: object) -> Design:
        aim = TargetAim(self.parameter, self.target)
        progress = self._surveyed(limit_state, seed, aim)
        if progress.survey:
            with self.sampler.blamed():
                aim.sections(progress.survey)
            profile, landing = aim.profile, self._guided(progress, progress.survey, aim)
        else:
            profile = Profile(self.target)
            landing = self._unguided(progress, profile)
        return self._concluded(progress, seed, profile, landing)

    def _guided(self, progress: Progress, survey: Survey, aim: TargetAim) -> _Landing:
        """A trial at the surrogate's root corrects it. Fresh calls then give the result at the value."""
        sweep, rng, target_cov, profile = progress.sweep, progress.rng, self.budget.target, aim.profile
        span = DesignRange(self.name, self.parameter, profile)
        span.require_one_pass()

        def opened(survey: Survey, place: float) -> Station:
            return self._station(progress, survey, Section(place)) or span.refuse()

        def root(survey: Survey, start: float, beta: float) -> tuple[float, float]:
            return root_under(survey, lambda place: opened(survey, place).density, start, beta, profile, rng)

        if not profile.brackets() and abs(profile.betas[profile.nearest] - self.target) > TURN_REACH:
            span.refuse()
        # Where β comes nearest at a turn, there is no slope to follow.
        is_turn = not profile.brackets() and abs(aim.roots[0]) < REACH
        place = aim.roots[0] if is_turn else root(survey, aim.roots[0], self.target)[0]
        trial = opened(survey, place)
        stage = SectionStage(sweep, survey, [trial], rng)
        stage.run(target_cov, int(TRIAL_SHARE * sweep.remaining))
        survey, offset = stage.survey.updated(sweep.history), 0.0
        if trial.own.played and (tried := trial.point(None)).is_usable:
            span.require_target(place, tried)
            offset = _surely_off(tried, guide_beta(survey, trial.density, place, rng))
        place, slope = root(survey, place, self.target - offset)
        progress.first_stage_calls = sweep.counted.count
        final = opened(survey, self._rounded(place))
        stage = SectionStage(sweep, survey, [final], rng)
        stage.run(target_cov)
        history, findings = sweep.at(final.section), None
        if final.own.samples:
            point, guide = final.point(target_cov), stage.survey.guide(final.section)
            findings = final.inflated.findings(history, guide, final.other.estimate()[0], point.met_target)
            findings.objections.extend(density_objections(final.density, rng))
        return _Landing(self._rounded(place), slope, findings, history, final.density)

    def _unguided(self, progress: Progress, profile: Profile) -> _Landing:
        """A short study at each end and at each guess, and a longer one at the last."""

        def measure(place: float, share: float) -> Point:
            point = Point.of(self._alone(progress, Section(place), share).findings)
            profile.betas[place] = beta_of(point.pf)
            return point

        for place, share in zip((-REACH, REACH), END_SHARES, strict=True):
            measure(place, share)
        if not profile.brackets():
            DesignRange(self.name, self.parameter, profile).refuse()
        for share in GUESS_SHARES:
            measure(profile.guess(*profile.brackets()[0]), share)
        place = self._rounded(profile.guess(*profile.brackets()[0]))
        progress.first_stage_calls = progress.sweep.counted.count
        final = self._alone(progress, Section(place), 1)
        history = final.limit_state.history if final.findings else progress.sweep.at(Section(place))
        return _Landing(place, profile.slope(place), final.findings, history, final.density)

    def _rounded(self, place: float) -> float:
        """To that of a value that can be written down."""
        value, span = self.parameter.at(place), self.parameter.high - self.parameter.low
        decimals = DIGITS - 1 - math.floor(math.log10(min(abs(value), span) or span))
        return float(self.parameter.allowed(self.parameter.place(np.array([round(value, decimals)])))[0])

    def _concluded(self, progress: Progress, seed: int, profile: Profile, landing: _Landing) -> Design:
        value, counted = self.parameter.at(landing.place), progress.sweep.counted
        result = self._result(progress, seed, landing)
        record = self.recorded(
            counted, result.design_points[0].x | {self.name: value} if result.design_points else None
        )
        path = np.array(landing.findings.path if landing.findings else ()).reshape(-1, 4)
        path[:, 0] += counted.count - len(landing.history)
        at_value = _last(landing.history, result.calls.m or len(landing.history))
        view = view_of(at_value, landing.findings, landing.density)
        result = replace(result, _record=Record(record.inputs, path, view, record.evidence, record.samples))
        interval, warnings = None, []
        if result.usable and result.interval and landing.slope:
            interval = self._interval(landing, result.beta, result.interval)
            if misses(result.interval, self.target):
                warnings.append(
                    f"β is {result.beta:.2f} at this value, so the search has missed the target, and the "
                    "interval is extrapolated. Narrow the range, or raise the budget."
                )
        if (turn := profile.turn(TURN_REACH)) is not None:
            warnings.append(
                f"pf does not move one way: β turns back near {self.name} = {self.parameter.at(turn):.3g}. "
                "Look at the range with a curve before you choose a value far from this one."
            )
        shown = [(self.parameter.at(place), beta) for place, beta in profile.points if abs(beta) < FAR_BETA]
        return Design(
            parameter=self.name,
            value=value,
            interval=interval,
            safe_side="above" if landing.slope > 0 else "below",
            target_beta=self.target,
            partial_factors=result.design_points[0].partial_factors if result.design_points else {},
            usable=result.usable,
            calls=result.calls,
            warnings=(*result.warnings, *warnings) if not result.usable else (*warnings, *result.warnings),
            result=result,
            _record=replace(record, profile=shown),
        )

    def _interval(self, landing: _Landing, beta: float, of_pf: tuple[float, float]) -> tuple[float, float]:
        """That of β, carried along its slope. The slope is rough, so any miss may take twice as far."""
        gaps = self.target - np.array([beta_of(end) for end in of_pf])
        if misses(of_pf, self.target):
            gaps = np.append(gaps, gaps + self.target - beta)
        shifts = np.clip(gaps / landing.slope, -FURTHEST_SHIFT, FURTHEST_SHIFT)
        values = [self.parameter.at(landing.place), *self.parameter.value(landing.place + shifts).tolist()]
        return min(values), max(values)

    def _result(self, progress: Progress, seed: int, landing: _Landing) -> Result:
        counted = progress.sweep.counted
        notices = [*counted.notices, *dict.fromkeys(progress.warnings), *self.notices]
        names = {"seed": seed, "sampler": self.sampler.name, "estimator": self.estimator.name}
        return conclude(
            landing.findings,
            counted,
            self.model,
            self.arguments,
            progress.first_stage_calls,
            notices,
            progress.rng,
            names,
            (landing.history, self.held.variables),
        )


def _surely_off(tried: Point, guides_beta: float) -> float:
    """By how much β exceeds the guide's, less what chance explains."""
    beta = beta_of(tried.pf)
    error, offset = tried.error / float(scipy.stats.norm.pdf(beta)), beta - guides_beta
    return offset * max(1 - (error / offset) ** 2, 0) if offset else 0.0


def _last(history: History, count: int) -> History:
    return replace(history, u=history.u[-count:], g=history.g[-count:], no_value=history.no_value[-count:])
