"""A study that finds the value of one parameter at which β meets a target."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, NoReturn

import numpy as np
import scipy

from wavis_plugins.calls.limit_state import CountedLimitState
from wavis_plugins.errors import StudyError, listed, located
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
from wavis_plugins.study.idle_variables import CURE
from wavis_plugins.study.sweeping import Progress, SweptStudy, only_entry, swept_fields
from wavis_plugins.variables.parameter import REACH, Parameter

# Of the M stage, for a trial at the first guess. It shows how far the surrogate's pf is off.
TRIAL_SHARE = 0.35
# Without a surrogate: the shares of the calls left that go to each end, and then to each guess.
END_SHARES, GUESS_SHARES = (1 / 9, 1 / 8), (1 / 7, 1 / 6, 1 / 4, 1 / 3)
# A β this near to the target is on it.
ON_TARGET = 0.02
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

    def _stages(self, limit_state: CountedLimitState, seed: int) -> Design:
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
        self._require_one_pass(profile)

        def opened(survey: Survey, place: float) -> Station:
            return self._station(progress, survey, Section(place)) or self._out_of_range(profile)

        def root(survey: Survey, start: float, beta: float) -> tuple[float, float]:
            return root_under(survey, lambda place: opened(survey, place).density, start, beta, profile, rng)

        if not profile.brackets() and abs(profile.betas[profile.nearest] - self.target) > TURN_REACH:
            self._out_of_range(profile)
        place, _ = root(survey, aim.roots[0], self.target)
        trial = opened(survey, place)
        stage = SectionStage(sweep, survey, [trial], rng)
        stage.run(target_cov, int(TRIAL_SHARE * sweep.remaining))
        survey, offset = stage.survey.updated(sweep.history), 0.0
        if trial.own.played and (tried := trial.point(None)).is_usable:
            self._require_in_range(profile, place, tried)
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
            self._out_of_range(profile)
        for share in GUESS_SHARES:
            measure(profile.guess(*profile.brackets()[0]), share)
        place = self._rounded(profile.guess(*profile.brackets()[0]))
        progress.first_stage_calls = progress.sweep.counted.count
        final = self._alone(progress, Section(place), 1)
        history = final.limit_state.history if final.findings else progress.sweep.at(Section(place))
        return _Landing(place, profile.slope(place), final.findings, history, final.density)

    def _value(self, place: float) -> float:
        return float(self.parameter.from_normal(np.array([place]))[0])

    def _rounded(self, place: float) -> float:
        """To that of a value that can be written down."""
        value, span = self._value(place), self.parameter.high - self.parameter.low
        decimals = DIGITS - 1 - math.floor(math.log10(min(abs(value), span) or span))
        return float(self.parameter.allowed(self.parameter.place(np.array([round(value, decimals)])))[0])

    def _require_one_pass(self, profile: Profile) -> None:
        if len(brackets := profile.brackets()) > 1:
            near = listed(f"{self._value(profile.guess(*bracket)):.3g}" for bracket in brackets)
            raise StudyError(
                f"vary: pf does not move one way over the range of {self.name}: β passes the target of "
                f"{self.target:g} more than once, near {near}. Narrow the range to one of these, or look at "
                "the whole of it with a curve"
            )

    def _require_in_range(self, profile: Profile, place: float, point: Point) -> None:
        """Where the search has found no pass or has stopped at an end, the calls there decide."""
        lowest, highest = beta_of(point.interval[1]), beta_of(point.interval[0])
        is_off = not lowest - ON_TARGET <= self.target <= highest + ON_TARGET
        leads_out = (self.target - beta_of(point.pf)) * profile.slope(place) * place > 0
        if is_off and (
            (abs(place) == REACH and leads_out) or (abs(place) < REACH and not profile.brackets())
        ):
            profile.betas[place] = beta_of(point.pf)
            self._out_of_range(profile)

    def _out_of_range(self, profile: Profile) -> NoReturn:
        def at(place: float) -> str:
            beta = profile.betas[place]
            shown = {FAR_BETA: "too high to find", -FAR_BETA: "far below 0"}.get(beta, f"about {beta:.2f}")
            return f"{shown} at {self.name} = {self._value(place):.4g}"

        first, last, turn = profile.betas[-REACH], profile.betas[REACH], profile.turn(math.inf)
        facts = f"the target β of {self.target:g} is outside the range. β is {at(-REACH)}, and {at(REACH)}"
        if turn is not None and abs(profile.betas[turn] - self.target) < min(
            abs(b - self.target) for b in (first, last)
        ):
            advice = f"pf does not move one way: β turns back at {at(turn)}, so no wider range will help"
        elif min(first, last) == FAR_BETA:
            advice = "Check that g <= 0 can happen, then move the range or raise the budget"
        elif abs(last - first) < 0.2 and abs(first) < FAR_BETA:
            advice = f"It hardly depends on {self.name}. {CURE.removesuffix('.')}"
        else:
            which = "The whole range meets the target. " * (min(first, last) > self.target)
            side = "higher" if (last > first) == (self.target > last) else "lower"
            advice = (
                f"{which}Try {side} values" if first != last else "Check the sign of g: failure is g <= 0"
            )
        raise StudyError(f"vary: {facts}. {advice}")

    def _concluded(self, progress: Progress, seed: int, profile: Profile, landing: _Landing) -> Design:
        value, counted = self._value(landing.place), progress.sweep.counted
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
            shifts = [(self.target - beta_of(end)) / landing.slope for end in result.interval]
            ends = self.parameter.value(landing.place + np.clip([0, *shifts], -4 * REACH, 4 * REACH))
            interval = min(float(ends.min()), value), max(float(ends.max()), value)
            if (
                not beta_of(result.interval[1]) - ON_TARGET
                <= self.target
                <= beta_of(result.interval[0]) + ON_TARGET
            ):
                warnings.append(
                    f"β is {result.beta:.2f} at this value, so the search has missed the target. "
                    "The interval allows for that. Narrow the range to it, or raise the budget."
                )
        if (turn := profile.turn(TURN_REACH)) is not None:
            warnings.append(
                f"pf does not move one way: β turns back near {self.name} = {self._value(turn):.3g}. "
                "Look at the range with a curve before you choose a value far from this one."
            )
        shown = [(self._value(place), beta) for place, beta in profile.points if abs(beta) < FAR_BETA]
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
