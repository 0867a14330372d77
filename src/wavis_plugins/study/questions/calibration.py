"""The question of `calibrate`: the partial factors that bring a set of cases nearest to a target β."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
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
from wavis_plugins.study.conclusion import facts_of, reliability_index
from wavis_plugins.study.questions.choices import SLOPE_STEP
from wavis_plugins.study.questions.question import Question, numbers_in
from wavis_plugins.study.questions.search import SMALL_BETA, Check, Search
from wavis_plugins.study.questions.tuning import SEARCH
from wavis_plugins.study.questions.varied import parameters_of, require_read
from wavis_plugins.study.recording import recorded
from wavis_plugins.study.remarks import Remarks, ask_for_calls
from wavis_plugins.variables.discrete import Discrete
from wavis_plugins.variables.joint import Variables
from wavis_plugins.variables.layout import shown
from wavis_plugins.variables.marginals import Marginal, number
from wavis_plugins.variables.parameter import REACH, Parameter
from wavis_plugins.variables.random_parameters import ByCase

MOST_CASES = 50


class CalibrationQuestion(Question):
    """Its parameters are the factors, and also each input that the cases set."""

    def __init__(self, arguments: CalibrationArguments) -> None:
        super().__init__(arguments)
        self._factors = parameters_of(arguments.vary)
        for name, factor in self._factors.items():
            if type(factor) is not Parameter or factor.values:
                raise StudyError(
                    f"vary: {name} should be a plain range, since a factor is neither a choice nor random"
                )
        if len(self.limits) > 1:
            raise StudyError("limit_states: a calibration takes one limit state. Give it as g")
        [target] = self.target_betas.values()
        if target is None:
            raise StudyError(
                "target_beta: a calibration needs the reliability index to come near, such as 3.8"
            )
        self._target, self._cases = target, _checked_cases(arguments.cases)
        self._weights = _checked_weights(arguments.weights, len(self._cases))
        self.parameters = dict(self._factors)
        self._settings: list[dict[str, float]] = [{} for _ in self._cases]
        """The parameters' values in each case. One that stands for a distribution has the case's index."""
        for name in dict.fromkeys(name for case in self._cases for name in case):
            self._add_parameter(name, arguments.variables or {})
        self.label = repr((target, self._settings, self._weights.tolist(), self.parameters))

    def _add_parameter(self, name: str, variables: Mapping[str, Any]) -> None:
        if name in self._factors:
            raise StudyError(f"cases: {name} is a factor that varies, so a case cannot set it")
        entries = [_entry(index, name, {**variables, **case}) for index, case in enumerate(self._cases)]
        is_random = any(isinstance(entry, Marginal) for entry in entries)
        if is_random:
            self.parameters[name] = ByCase(entries)
        else:
            self.parameters[name] = Parameter(min(entries), max(entries), sorted(set(entries)))
        for index, entry in enumerate(entries):
            self._settings[index][name] = index if is_random else entry

    def replaces(self, name: str) -> bool:
        return name in self._settings[0]

    def check(self, model: Model) -> None:
        require_read(model, "vary", self._factors)
        require_read(model, "cases", self._settings[0])

    def answer(self, analysis: Analysis) -> Calibration:
        [limit] = analysis.ledger.limits
        checks = [Check(limit, self._target, setting) for setting in self._settings]
        search = BestFit(analysis, self._factors, checks, self._weights)
        search.choose()
        found, remarks = list(search.confirm().values()), Remarks("for case")
        for index, estimate in enumerate(found):
            remarks.add_own(index, estimate)
            if not estimate.is_found:
                reason = Rejection(
                    "case-not-found", f"its beta is unknown. {ask_for_calls(analysis.ledger)}."
                )
                remarks.add("No failure was found", index, [reason])
        betas = np.array([reliability_index(each.pf) for each in found])
        return Calibration(
            values=search.values,
            target_beta=self._target,
            cases=tuple({name: _as_data(entry) for name, entry in case.items()} for case in self._cases),
            weights=tuple(self._weights.tolist()),
            betas=tuple(betas.tolist()),
            intervals=tuple((reliability_index(e.ends[1]), reliability_index(e.ends[0])) for e in found),
            misfit=math.sqrt(np.average((betas - self._target) ** 2, weights=self._weights)),
            **facts_of(analysis, limit, found, [*remarks.notices(), *search.warnings()], recorded(analysis)),
        )


class BestFit(Search):
    """Minimises Σ w·(β − target)² over the cases. β is nearly linear in a factor, so one start is enough."""

    def __init__(
        self, analysis: Analysis, factors: Mapping[str, Parameter], checks: Sequence[Check], weights: Array
    ) -> None:
        super().__init__(analysis, factors, checks)
        self._root_weights, self._last_betas = np.sqrt(weights / weights.sum()), self._targets
        self._last_slopes = np.empty((0, 0))

    def warnings(self) -> Iterator[Notice]:
        """Warn if a range has held a factor back, or if other factors would fit as well."""
        if ends := listed(compress(self.values, np.abs(self._choice) > 0.999 * REACH)):
            text = f"{ends} is at an end of its range, so a wider one may fit the target better."
            yield Notice("factor-at-its-end", text)
        # The least singular value is how fast the misses change in the direction that matters least.
        effects = np.linalg.svd(self._last_slopes, compute_uv=False)
        if len(effects) < len(self._choice) or 2 * REACH * effects[-1] < SMALL_BETA:
            yield Notice(
                "factors-not-told-apart",
                "The cases do not tell the factors apart: other values fit as well. Make one factor a "
                "constant, or add cases that differ more, as in their load ratio.",
            )

    def _improve(self, draws: int) -> None:
        self._recentre(draws, self._last_betas)
        found = scipy.optimize.least_squares(
            self._misses, self._choice, self._slopes, (-REACH, REACH), xtol=1e-3, max_nfev=12
        )
        self._choice, self._last_betas, self._last_slopes = found.x, self._betas(found.x), found.jac

    def _finish(self) -> None:
        for _ in range(2):  # The second pass centres each sample on the β that the first has found.
            self._improve(SEARCH.fine_draws)

    def _misses(self, choice: Array) -> Array:
        return self._root_weights * (self._betas(choice) - self._targets)

    def _slopes(self, choice: Array) -> Array:
        """Return the Jacobian of the misses, by steps towards the middle of each range."""
        steps = np.diag(np.where(choice > 0, -SLOPE_STEP, SLOPE_STEP))
        return np.transpose([(self._misses(choice + s) - self._misses(choice)) / s.sum() for s in steps])


def _checked_cases(given: Any) -> list[Mapping[str, Any]]:
    """Return the cases, from a list of mappings or from the rows of a data frame."""
    cases = given.to_dict("records") if hasattr(given, "columns") else given
    if not isinstance(cases, list | tuple) or not all(isinstance(case, Mapping) for case in cases):
        raise StudyError(
            f'cases should be a list such as [{{"chi": 0.2}}, {{"chi": 0.6}}], not {given!r:.60}'
        )
    if not 1 <= len(cases) <= MOST_CASES:
        raise StudyError(f"cases: give 1 to {MOST_CASES}, not {len(cases)}")
    return list(cases)


def _checked_weights(given: Any, count: int) -> Array:
    weights = np.ones(count) if given is None else np.array(numbers_in("each of weights", given))
    if len(weights) != count or weights.min() < 0 or not weights.any():
        raise StudyError(f"weights: give one for each of the {count} cases, none below 0 and not all 0")
    return weights


def _entry(index: int, name: str, given: Mapping[str, Any]) -> Any:
    """Return the number or the distribution that the input of this name has in one case."""
    with located(f"cases[{index}].{name}"):
        if name not in given:
            raise StudyError("it is missing. Give it in every case, or among the variables")
        if isinstance(given[name], Real):
            return given[name] if isinstance(given[name], int) else number("it", given[name])
        checked = Variables({name: given[name]})
        if checked.fields or isinstance(checked.marginals[name], Discrete):
            raise StudyError("a case takes numbers and continuous distributions")
        return checked.marginals[name]


def _as_data(entry: Any) -> Any:
    """Return a case's entry as JSON can hold it: a number, or the text of a distribution."""
    if isinstance(entry, int):
        return entry
    return float(entry) if isinstance(entry, Real) else shown(repr(entry))
