"""The value of one parameter at which β meets a target."""

from dataclasses import replace

import numpy as np

from wavis_plugins.calls.model import Model
from wavis_plugins.errors import StudyError
from wavis_plugins.estimation.profile import FAR_BETA, Profile, beta_of
from wavis_plugins.host.notices import Notice, Rejection, rejections_in
from wavis_plugins.results.design import Design
from wavis_plugins.results.values import record_of
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.arguments import DesignArguments
from wavis_plugins.study.limit_states import limits_of
from wavis_plugins.study.questions.choices import rounded
from wavis_plugins.study.questions.design_range import DesignRange, misses
from wavis_plugins.study.questions.failure_result import result_of
from wavis_plugins.study.questions.question import Question
from wavis_plugins.study.questions.root import RootSearch
from wavis_plugins.study.questions.search import offset_by_trial
from wavis_plugins.study.questions.sizing import SizingQuestion
from wavis_plugins.study.questions.tuning import TUNING
from wavis_plugins.study.questions.varied import parameters_of, require_read
from wavis_plugins.variables.parameter import REACH

# Without a surrogate: the shares of the calls left that go to each end, and then to each guess.
END_SHARES, GUESS_SHARES = (1 / 9, 1 / 8), (1 / 7, 1 / 6, 1 / 4, 1 / 3)
# An interval reaches no further along the axis than twice the range.
FURTHEST_SHIFT = 4 * REACH
# A turn of β further than this from the target is neither known well nor of concern.
TURN_REACH = 2.0
# With no surrogate, β's slope is from a few rough estimates, and may be off by this factor.
ROUGH_SLOPE = 1.5


class DesignQuestion(Question):
    def __init__(self, arguments: DesignArguments) -> None:
        super().__init__(arguments)
        self.parameters = parameters_of(arguments.vary)
        [(self.name, self.parameter)] = self.parameters.items()
        if (target := next(iter(self.target_betas.values()))) is None:
            raise StudyError("target_beta: a design needs the reliability index to meet, such as 3.8")
        self.target, self.label = target, repr(target)

    def check(self, model: Model) -> None:
        require_read(model, "vary", self.parameters)

    def answer(self, analysis: Analysis) -> Design:
        search = RootSearch(analysis, DesignRange(self.name, self.parameter, Profile(self.target)))
        coordinate, slope = (self._on_surrogate if analysis.learn(search) else self._by_estimates)(
            analysis, search
        )
        coordinate = rounded(self.parameter, coordinate)
        # The result is from calls made after the value was fixed, so the search counts under N.
        goal = search.goal(coordinate)
        [found] = analysis.probabilities([goal], is_confirmation=True)
        result = result_of(analysis, goal.event, found, self.target)
        interval, warnings, profile = None, list[Notice](), search.span.profile
        if result.usable and result.interval and slope:
            interval = self._interval(coordinate, slope, result.beta, result.interval)
            if misses(result.interval, self.target):
                warnings.append(
                    Rejection(
                        "design-missed",
                        f"beta is {result.beta:.2f} at this value, so the search has missed the target. "
                        "Narrow the range, or raise the budget.",
                    )
                )
        if (turn := profile.turning_point(TURN_REACH)) is not None:
            warnings.append(
                Notice(
                    "not-monotonic",
                    f"pf is not monotonic: beta turns back near {self.name} = {self.parameter.at(turn):.3g}. "
                    "Look at the range with a curve before you choose a value far from this one.",
                )
            )
        shown = [(self.parameter.at(at), beta) for at, beta in profile.points if abs(beta) < FAR_BETA]
        return Design(
            parameter=self.name,
            value=self.parameter.at(coordinate),
            interval=interval,
            safe_side="above" if slope > 0 else "below",
            target_beta=self.target,
            partial_factors=result.design_points[0].partial_factors if result.design_points else {},
            usable=result.usable and not rejections_in(warnings),
            calls=result.calls,
            warnings=(*warnings, *result.warnings) if result.usable else (*result.warnings, *warnings),
            method=result.method,
            result=result,
            values={self.name: self.parameter.at(coordinate)},
            results={name: result for name in self.limits if name},
            _record=replace(record_of(result), profile=shown),
        )

    def _on_surrogate(self, analysis: Analysis, search: RootSearch) -> tuple[float, float]:
        """The root and β's slope there. A trial at the surrogate's own root corrects it."""
        span, profile, [start, *_] = search.span, search.span.profile, search.roots()
        span.require_one_pass()
        if not profile.brackets() and abs(profile.betas[profile.nearest] - self.target) > TURN_REACH:
            span.refuse()
        # Where β comes nearest at a turn, there is no slope to follow.
        is_turn = not profile.brackets() and abs(start) < REACH
        coordinate, offset = start if is_turn else search.refined(start, self.target)[0], 0.0
        [tried] = analysis.probabilities([search.goal(coordinate)], TUNING.trial_share)
        if tried.is_usable and tried.cov:
            span.require_target(coordinate, tried)
            offset = offset_by_trial(tried, search.predicted_beta(coordinate))[0]
        coordinate, slope = search.refined(coordinate, self.target - offset)
        search.require_a_safe_side(coordinate, slope, offset)
        return coordinate, slope

    def _by_estimates(self, analysis: Analysis, search: RootSearch) -> tuple[float, float]:
        """A short study at each end, and at each guess by false position."""
        profile = search.span.profile
        profile.betas = {}

        def measure(coordinate: float, share: float) -> None:
            profile.betas[coordinate] = beta_of(
                analysis.probabilities([search.goal(coordinate)], share)[0].pf
            )

        for coordinate, share in zip((-REACH, REACH), END_SHARES, strict=True):
            measure(coordinate, share)
        if not profile.brackets():
            search.span.refuse()
        for share in GUESS_SHARES:
            measure(profile.guess(*profile.brackets()[0]), share)
        coordinate = profile.guess(*profile.brackets()[0])
        return coordinate, profile.slope(coordinate) / ROUGH_SLOPE

    def _interval(
        self, coordinate: float, slope: float, beta: float, of_pf: tuple[float, float]
    ) -> tuple[float, float]:
        """That of β, carried along its slope. The slope is rough, so any miss may take twice as far."""
        gaps = self.target - np.array([beta_of(end) for end in of_pf])
        if misses(of_pf, self.target):
            gaps = np.append(gaps, gaps + self.target - beta)
        shifts = np.clip(gaps / slope, -FURTHEST_SHIFT, FURTHEST_SHIFT)
        values = [self.parameter.at(coordinate), *self.parameter.value(coordinate + shifts).tolist()]
        return min(values), max(values)


def design_question(arguments: DesignArguments) -> Question:
    """One range and one target need no cost: the answer is where β meets the target."""
    [first, *others] = parameters_of(arguments.vary).values()
    is_root = not (others or first.values or arguments.minimize is not None or arguments.subject_to)
    return (
        DesignQuestion(arguments)
        if is_root and len(limits_of(arguments)[0]) <= 1
        else SizingQuestion(arguments)
    )
