"""What a curve and a design share: a study whose model takes one more value, the parameter."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from wavis_plugins.calls.call_log import CallLog
from wavis_plugins.calls.limit_state import CountedLimitState
from wavis_plugins.calls.model import Model, assemble
from wavis_plugins.calls.sweep import SharedSweep, Slice, Sweep
from wavis_plugins.errors import StudyError
from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.estimation.findings import Findings
from wavis_plugins.estimation.sections.station import Station
from wavis_plugins.host.contracts import FailureSample, offers
from wavis_plugins.host.notices import notify
from wavis_plugins.host.sections import Aim, Section, ServesValues, Survey, Surveys
from wavis_plugins.results.record import SweepRecord
from wavis_plugins.study.arguments import Arguments
from wavis_plugins.study.idle_variables import idle_warnings
from wavis_plugins.study.inputs import inputs_of
from wavis_plugins.study.preparation import checked_study
from wavis_plugins.study.resuming import loan_for_retries, note_first_stage, planned
from wavis_plugins.study.stages import Study
from wavis_plugins.variables.marginals import number
from wavis_plugins.variables.parameter import Parameter

# One at the medians, and one for each stage.
FEWEST_CALLS_ALONE = 3


class Alone(NamedTuple):
    """A section that had both stages to itself."""

    findings: Findings | None
    limit_state: Slice
    density: SamplingDensity | None


@dataclass
class Progress:
    """Of one run of the study."""

    sweep: Sweep
    rng: np.random.Generator
    survey: Survey | None
    first_stage_calls: int
    warnings: list[str]


@dataclass(frozen=True)
class SweptStudy(Study):
    """Its `model` is the one that is called."""

    name: str
    parameter: Parameter
    held: Model
    """With the parameter as a constant."""

    @property
    def is_shared(self) -> bool:
        """One call gives g at all the values."""
        return not self.model.variables.parameters

    def _surveyed(self, limit_state: CountedLimitState, seed: int, aim: Aim) -> Progress:
        """The N stage, where the sampler learns across the values. All further calls are then allowed."""
        sampler_rng, later_rng = np.random.default_rng(seed).spawn(2)
        budget, journal, sampler = self.budget, limit_state.journal, self.sampler.plugin
        sweep, survey, label = self._sweep(limit_state), None, f"{self.sampler.label}, seed {seed}"
        if offers(sampler, Surveys) and budget.m != 0:
            plan = planned(journal, budget, sampler, label)
            loan = loan_for_retries(journal, budget, plan, label, sampler)
            limit_state.allow(plan.calls - limit_state.count, plan.target_cov, budget.most_calls, loan)
            with self.sampler.blamed():
                survey = sampler.survey(sweep, aim, sampler_rng)
            note_first_stage(journal, label, limit_state.count - limit_state.borrowed if survey else None)
        spent, journal.stage = limit_state.count - limit_state.borrowed, "M"
        left = budget.second_stage_calls(spent) if survey else budget.most_calls - spent
        limit_state.allow(left - limit_state.borrowed, budget.target, loan=None)
        may_miss = survey and self.model.traits.may_miss_variables
        idle = idle_warnings(limit_state, self.model.variables) if may_miss else []
        limit_state.send_in_batches(self.arguments.batch_size)
        return Progress(sweep, later_rng, survey, spent, idle)

    def _sweep(self, limit_state: CountedLimitState) -> Sweep:
        if not self.is_shared:
            return Sweep(limit_state)
        names, places = self.held.traits.components, self.parameter.places
        cut_sets, on_error = self.held.system.cut_sets(names), self.arguments.on_error
        logs = [CallLog(limit_state.dim + 1, names, cut_sets, on_error) for _ in range(len(places) + 1)]
        return SharedSweep(limit_state, places, logs)

    def recorded(self, limit_state: CountedLimitState, point: Mapping[str, Any] | None = None) -> SweepRecord:
        """With the response of the call nearest to `point`."""
        choices = {choice.kind: choice.shown for choice in (self.evaluator, self.sampler, self.estimator)}
        inputs = inputs_of(self.held, choices | {self.name: repr(self.parameter)}, self.arguments)
        inputs["constants"] = {
            name: value for name, value in inputs["constants"].items() if name != self.name
        }
        if not self.is_shared:
            [first] = self.model.variables.to_user(limit_state.history.u[:1])
            inputs["first call"] = f"{self.name} = {self.model.variables.named(first)[self.name]:.4g}"
        ends = self.parameter.low, self.parameter.high
        return SweepRecord(
            inputs, self._evidence(limit_state.observations, point), self._samples(limit_state), ends
        )

    def _station(self, progress: Progress, survey: Survey, section: Section) -> Station | None:
        def fit(section: Section, sample: FailureSample) -> SamplingDensity:
            return self._fitted(sample, progress.sweep.at(section), progress.rng)

        with self.sampler.blamed():
            return Station.opened(section, survey, fit)

    def _alone(self, progress: Progress, section: Section, share: float) -> Alone:
        """Both stages of `run` on one section, within this share of the calls that are left."""
        counted, budget = progress.sweep.counted, self.budget
        own: Any = Slice(progress.sweep, section, self.held.variables)
        calls, before = int(share * counted.remaining), counted.count
        if calls < FEWEST_CALLS_ALONE:
            return Alone(None, own, None)
        counted.journal.stage = "N"
        own.allow(max(calls * budget.first_stage_calls(self.sampler.plugin) // budget.most_calls, 2))
        sample = self._first_stage(own, progress.rng)
        progress.first_stage_calls += counted.count - before
        progress.warnings += sample.warnings
        counted.journal.stage = "M"
        own.allow(0 if budget.m == 0 else calls - (counted.count - before))
        has_lead = len(sample.points) or sample.first_level is not None
        if not has_lead or not (own.remaining or budget.m == 0):
            return Alone(None, own, None)
        is_fitted = len(sample.points) and budget.m != 0
        density = self._fitted(sample, own.history, progress.rng) if is_fitted else None
        return Alone(self._second_stage(own, sample, density, None, progress.rng), own, density)


def swept_fields(arguments: Arguments, name: str, parameter: Parameter) -> dict[str, Any]:
    """Those of a `SweptStudy`. The model is checked as `run` checks it, with the parameter held."""
    given = {} if arguments.variables is None else arguments.variables
    if isinstance(given, Mapping):
        if not isinstance(given.get(name, 0), Real):
            notify(
                f"variables.{name}: its distribution is left out, since {name} is the parameter that varies."
            )
        given = {**given, name: parameter.values[0] if parameter.values else parameter.low}
    study = checked_study(replace(arguments, variables=given))
    if study.cheap:
        notify("cheap_model: it is left out, since it guides a single probability and no curve or design.")
        study = replace(study, cheap=None)
    checked, evaluator = study.arguments, study.evaluator.plugin
    shared = None
    if parameter.values and offers(evaluator, ServesValues) and offers(study.sampler.plugin, Surveys):
        shared = evaluator.at_each(name, parameter.values)
    others = {key: value for key, value in given.items() if key != name}
    model = assemble(
        shared or evaluator,
        others if shared else others | {name: parameter},
        checked.correlation,
        checked.correlation_kind,
        "series" if shared else checked.system,
        checked.vectorized,
    )
    return vars(study) | {"model": model, "name": name, "parameter": parameter, "held": study.model}


def only_entry(given: Any, example: str) -> tuple[str, list[float]]:
    """The name and the numbers of `over` or `vary`. A whole number stays one."""
    if not isinstance(given, Mapping) or len(given) != 1:
        raise StudyError(f"should name one parameter, as in {example}, not {given!r:.60}")
    [(name, values)] = given.items()
    if not isinstance(name, str) or isinstance(values, str | bytes | Mapping) or not np.iterable(values):
        raise StudyError(f"should give a name and a list of numbers, as in {example}, not {given!r:.60}")
    checked = [(value, number(f"each value of {name}", value)) for value in values]
    return name, [int(value) if isinstance(value, Integral) else finite for value, finite in checked]
