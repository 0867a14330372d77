"""The partial factors that bring a set of cases nearest to a target β."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import scipy

from wavis_plugins.calls.model import Model
from wavis_plugins.errors import StudyError, listed, located
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Notice, Rejection
from wavis_plugins.results.calibration import Calibration
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.arguments import CalibrationArguments
from wavis_plugins.study.conclusion import facts_of, remarks_by_label
from wavis_plugins.study.questions.question import Question
from wavis_plugins.study.questions.search import FINE_DRAWS, Check, Search
from wavis_plugins.study.questions.varied import parameters_of, require_read
from wavis_plugins.variables.discrete import Discrete
from wavis_plugins.variables.joint import Variables
from wavis_plugins.variables.layout import shown
from wavis_plugins.variables.marginals import Marginal, number
from wavis_plugins.variables.parameter import REACH, Parameter
from wavis_plugins.variables.random_parameters import ByCase

MOST_CASES = 50
# Along a parameter's axis, for the slopes.
STEP = 0.02
# Factors that can move together across their ranges for less than this change in β are not told apart.
LEAST_EFFECT = 0.05
UNKNOWN_BETA = Rejection("case-not-found", "its beta is unknown. Raise the budget.")


class CalibrationQuestion(Question):
    def __init__(self, arguments: CalibrationArguments) -> None:
        super().__init__(arguments)
        self.factors = parameters_of(arguments.vary)
        for name in (
            name for name, each in self.factors.items() if type(each) is not Parameter or each.values
        ):
            raise StudyError(
                f"vary: {name} should be a plain range, since a factor is neither a choice nor random"
            )
        if len(self.limits) > 1:
            raise StudyError("limit_states: a calibration takes one limit state. Give it as g")
        if (target := next(iter(self.target_betas.values()))) is None:
            raise StudyError(
                "target_beta: a calibration needs the reliability index to come near, such as 3.8"
            )
        self.target, self.cases = target, _checked_cases(arguments.cases)
        self.weights = _checked_weights(arguments.weights, len(self.cases))
        self.parameters, self.settings = dict(self.factors), [dict[str, float]() for _ in self.cases]
        for name in dict.fromkeys(name for case in self.cases for name in case):
            if name in self.factors:
                raise StudyError(f"cases: {name} is a factor that varies, so a case cannot set it")
            entries = [
                _entry(index, name, case, arguments.variables) for index, case in enumerate(self.cases)
            ]
            is_random = any(isinstance(entry, Marginal) for entry in entries)
            self.parameters[name] = (
                ByCase(entries) if is_random else Parameter(min(entries), max(entries), sorted(set(entries)))
            )
            for index, (setting, entry) in enumerate(zip(self.settings, entries, strict=True)):
                setting[name] = index if is_random else entry
        self.label = repr((target, self.settings, self.weights.tolist(), self.parameters))

    def replaces(self, name: str) -> bool:
        return name in self.settings[0]

    def check(self, model: Model) -> None:
        require_read(model, "vary", self.factors)
        require_read(model, "cases", self.settings[0])

    def answer(self, analysis: Analysis) -> Calibration:
        [limit] = analysis.ledger.limits
        search = _Nearest(
            analysis, self.factors, [Check(limit, self.target, each) for each in self.settings], self.weights
        )
        search.tried()
        search.improve(FINE_DRAWS, is_thorough=False)
        _, found = search.confirmed()
        values = search.values(search.choice)
        remarks = [
            (opening, str(index), text)
            for index, own in enumerate(found)
            for opening, texts in (
                ("Do not trust the estimate for case", own.failed_checks),
                ("For case", own.warnings),
                ("No failure was found for case", [] if own.is_found else [UNKNOWN_BETA]),
            )
            for text in texts
        ]
        warnings = list(remarks_by_label(remarks))
        if ends := [name for name, at in zip(values, search.choice, strict=True) if abs(at) > 0.999 * REACH]:
            warnings.append(
                Notice(
                    "factor-at-its-end",
                    f"{listed(ends)} is at an end of its range, so a wider one may fit the target better.",
                )
            )
        if search.least_effect < LEAST_EFFECT:
            warnings.append(
                Notice(
                    "factors-not-told-apart",
                    "The cases do not tell the factors apart: other values fit as well. Make one factor a "
                    "constant, or add cases that differ more, as in their load ratio.",
                )
            )
        facts = facts_of(analysis, limit, found, warnings)
        betas = -scipy.special.ndtri([own.pf for own in found])
        return Calibration(
            values=values,
            target_beta=self.target,
            cases=tuple({name: _plain(entry) for name, entry in case.items()} for case in self.cases),
            weights=tuple(self.weights.tolist()),
            betas=tuple(betas.tolist()),
            intervals=tuple(tuple((-scipy.special.ndtri(own.ends[::-1])).tolist()) for own in found),
            misfit=math.sqrt(np.average((betas - self.target) ** 2, weights=self.weights)),
            **facts,
        )


class _Nearest(Search):
    def __init__(
        self, analysis: Analysis, factors: Mapping[str, Parameter], checks: Sequence[Check], weights: Array
    ) -> None:
        super().__init__(analysis, factors, checks)
        self._roots, self.least_effect = np.sqrt(weights / weights.sum()), math.inf
        self._betas: Array | None = None

    def improve(self, draws: int, *, is_thorough: bool) -> None:
        """β is nearly linear in a factor, so one start is enough."""

        def misses(choice: Array) -> Array:
            return self._roots * (self.betas(choice) - self.checks[0].target)

        def slopes(choice: Array) -> Array:
            steps = np.diag(np.where(choice > 0, -STEP, STEP))
            return np.transpose([(misses(choice + step) - misses(choice)) / step.sum() for step in steps])

        for _ in range(1 + (draws == FINE_DRAWS)):
            self.centre(draws, self._betas)
            found = scipy.optimize.least_squares(
                misses, self.choice, slopes, (-REACH, REACH), xtol=1e-3, max_nfev=12
            )
            self.choice, self._betas = found.x, self.betas(found.x)
        effects = np.linalg.svd(found.jac, compute_uv=False)
        self.least_effect = 2 * REACH * effects[-1] * (len(effects) == len(self.choice))


def _checked_cases(given: Any) -> list[Mapping[str, Any]]:
    cases = given.to_dict("records") if hasattr(given, "columns") else given
    if not isinstance(cases, list | tuple) or not all(isinstance(case, Mapping) for case in cases):
        raise StudyError(
            f'cases should be a list such as [{{"chi": 0.2}}, {{"chi": 0.6}}], not {given!r:.60}'
        )
    if not 1 <= len(cases) <= MOST_CASES:
        raise StudyError(f"cases: give 1 to {MOST_CASES}, not {len(cases)}")
    return list(cases)


def _checked_weights(given: Any, count: int) -> Array:
    given = [1] * count if given is None else given
    weights = np.array(
        [number("each of weights", each) for each in (given if np.iterable(given) else [given])]
    )
    if len(weights) != count or weights.min() < 0 or not weights.any():
        raise StudyError(f"weights: give one for each of the {count} cases, none below 0 and not all 0")
    return weights


def _entry(index: int, name: str, case: Mapping[str, Any], variables: Any) -> Any:
    with located(f"cases[{index}].{name}"):
        given = {**(variables or {}), **case}
        if name not in given:
            raise StudyError("it is missing. Give it in every case, or among the variables")
        if isinstance(given[name], Real):
            return given[name] if isinstance(given[name], int) else number("it", given[name])
        checked = Variables({name: given[name]})
        if checked.fields or isinstance(checked.marginals[name], Discrete):
            raise StudyError("a case takes numbers and continuous distributions")
        return checked.marginals[name]


def _plain(entry: Any) -> Any:
    return (
        entry if isinstance(entry, int) else float(entry) if isinstance(entry, Real) else shown(repr(entry))
    )
