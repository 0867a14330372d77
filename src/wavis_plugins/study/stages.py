"""Running a study, in its two stages."""

import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from wavis_plugins.calls.cheap_model import CheapModel
from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.calls.limit_state import CountedLimitState
from wavis_plugins.calls.model import Model
from wavis_plugins.calls.observations import Observations
from wavis_plugins.calls.solver import Runner
from wavis_plugins.calls.threads import single_threaded
from wavis_plugins.calls.workers.executor_runner import ExecutorRunner
from wavis_plugins.calls.workers.in_process import InProcess
from wavis_plugins.calls.workers.pool import WorkerPool, packed
from wavis_plugins.errors import StudyError, located
from wavis_plugins.estimation.cheap.stage import cheap_sample
from wavis_plugins.estimation.cheap.trial import Trial
from wavis_plugins.estimation.defensive import SamplingDensity
from wavis_plugins.estimation.findings import Findings
from wavis_plugins.estimation.guided.stage import guided_sample
from wavis_plugins.estimation.importance import importance_sample
from wavis_plugins.estimation.own_estimate import own_estimate
from wavis_plugins.estimation.subsets import subset_sample
from wavis_plugins.host.contracts import FailureSample, History, LimitState
from wavis_plugins.results.record import Evidence, Record, Samples, view_of
from wavis_plugins.study.arguments import Arguments
from wavis_plugins.study.budget import Budget
from wavis_plugins.study.cheap_start import cheap_start
from wavis_plugins.study.choice import Choice
from wavis_plugins.study.conclusion import conclude
from wavis_plugins.study.hidden_switches import failing_tails, held_to
from wavis_plugins.study.idle_variables import idle_warnings
from wavis_plugins.study.inputs import inputs_of
from wavis_plugins.study.resuming import loan_for_retries, note_first_stage, planned

DEFAULT_BATCH_SIZE = 8


def _ignore(count: int) -> None:
    pass


@dataclass(frozen=True)
class Study:
    model: Model
    evaluator: Choice
    sampler: Choice
    estimator: Choice
    arguments: Arguments
    budget: Budget
    seed: int | None
    notices: tuple[str, ...]
    cheap: tuple[Choice, Model] | None

    def run(self, on_calls: Callable[[int], None] = _ignore, journal: Journal | None = None) -> Any:
        """Gives what `_stages` gives: here, a `Result`."""
        journal, store = journal or Journal(), self.arguments.store
        with (
            closing(journal),
            closing(self.runner()) as runner,
            self.cheap_model() as cheap,
            single_threaded() as all_threads,
        ):
            with all_threads():
                journal.start(
                    Path(store) if store else None, self.model, runner if self.arguments.verify else None
                )
            seed = journal.facts.get("seed", secrets.randbits(32)) if self.seed is None else self.seed
            journal.note(seed=seed, finished=False)
            result = self._stages(self.limit_state(runner, journal, on_calls, all_threads), seed, cheap)
            journal.note(finished=True)
        return result

    @contextmanager
    def cheap_model(self) -> Iterator[CheapModel | None]:
        if self.cheap is None:
            yield None
            return
        model = self.cheap[1]
        with located("cheap_model"):
            runner = self.runner(model)
        with closing(runner):
            yield CheapModel(model, runner, self.budget.cheap_calls, self.arguments.on_error)

    def runner(self, model: Model | None = None) -> Runner:
        model = model or self.model
        arguments, solver, isolated = self.arguments, model.solver, model.is_isolated
        if arguments.executor is not None:
            # A Dask client is no executor, but has one.
            own = getattr(arguments.executor, "get_executor", None)
            return ExecutorRunner(
                own(pure=False) if own else arguments.executor,
                solver,
                isolated=isolated,
                timeout=arguments.timeout,
            )
        if arguments.workers or arguments.timeout or isolated:
            return WorkerPool(packed(solver), str(Path.cwd()), arguments.workers or 1, arguments.timeout)
        return InProcess(solver)

    def limit_state(
        self,
        runner: Runner,
        journal: Journal,
        on_calls: Callable[[int], None] = _ignore,
        around_calls: Callable[[], AbstractContextManager[object]] = nullcontext,
    ) -> CountedLimitState:
        return CountedLimitState(
            self.model,
            runner,
            journal,
            on_error=self.arguments.on_error,
            batch_size=self.arguments.batch_size or DEFAULT_BATCH_SIZE,
            most_first_calls=self.budget.first_stage_calls(self.sampler.plugin),
            on_calls=on_calls,
            around_calls=around_calls,
        )

    def _stages(self, limit_state: CountedLimitState, seed: int, cheap: CheapModel | None) -> Any:
        streams = np.random.default_rng(seed).spawn(6)
        sampler_rng, estimator_rng, draws_rng, closing_rng, cheap_rng, tails_rng = streams
        budget, journal, label = self.budget, limit_state.journal, f"{self.sampler.label}, seed {seed}"
        plan = planned(journal, budget, self.sampler.plugin, label)
        loan = loan_for_retries(journal, budget, plan, label, self.sampler.plugin)
        limit_state.allow(plan.calls - limit_state.count, plan.target_cov, budget.most_calls, loan)
        sampled = partial(self._first_stage, rng=sampler_rng)
        sample, trial = (
            cheap_start(cheap, limit_state, sampled, cheap_rng) if cheap else (sampled(limit_state), None)
        )
        first_stage_calls, journal.stage = limit_state.count - limit_state.borrowed, "M"
        has_lead = bool(len(sample.points) or trial or sample.first_level is not None)
        note_first_stage(journal, label, first_stage_calls if len(sample.points) or trial else None)
        left = budget.second_stage_calls(first_stage_calls) - limit_state.borrowed
        limit_state.allow(left, budget.target, loan=None)
        idle = (
            idle_warnings(limit_state, self.model.variables) if self.model.traits.may_miss_variables else []
        )
        is_unlearnt = sample.first_level is not None and not trial
        tails = failing_tails(limit_state, sample.guide, tails_rng) if is_unlearnt else []
        density = (
            self._fitted(sample, limit_state.history, estimator_rng)
            if len(sample.points) and budget.m != 0
            else None
        )
        findings = self._second_stage(limit_state, sample, density, trial, draws_rng) if has_lead else None
        findings = findings and held_to(findings, tails, self.model.variables)
        notices = [*limit_state.notices, *idle, *sample.warnings, *self.notices]
        names = {"seed": seed, "sampler": self.sampler.name, "estimator": self.estimator.name}
        result = conclude(
            findings, limit_state, self.model, self.arguments, first_stage_calls, notices, closing_rng, names
        )
        choices = {choice.kind: choice.shown for choice in (self.evaluator, self.sampler, self.estimator)}
        if cheap and self.cheap:
            result = replace(result, calls=replace(result.calls, cheap=cheap.count))
            choices |= {"cheap_model": self.cheap[0].shown, "cheap_budget": str(cheap.budget)}
        path = np.array(findings.path if findings else ()).reshape(-1, 4)
        path[:, 0] += limit_state.count - len(limit_state.history)  # the calls that no method saw
        record = Record(
            inputs_of(self.model, choices, self.arguments),
            path,
            view_of(limit_state.history, findings, density),
            self._evidence(
                limit_state.observations, result.design_points[0].x if result.design_points else None
            ),
            self._samples(limit_state),
        )
        return replace(result, _record=record)

    def _samples(self, limit_state: CountedLimitState) -> Samples:
        (u, values), variables = limit_state.every_call(), self.model.variables
        components = dict(zip(limit_state.history.components, values.T, strict=True))
        return Samples(variables.layout, variables.to_user(u), components)

    def _evidence(self, seen: Observations, design_point: Mapping[str, Any] | None) -> Evidence:
        nearest = None
        if design_point and seen.at_medians:
            with suppress(StudyError):  # a design point on the very edge of a variable's range
                nearest = seen.nearest(self.model.variables.to_standard(design_point))
        distance, traces = nearest or (None, [])
        return Evidence(seen.sketch, seen.at_medians, traces, distance)

    def _first_stage(self, limit_state: LimitState, rng: np.random.Generator) -> FailureSample:
        with self.sampler.blamed():
            sample = self.sampler.plugin.sample(limit_state, rng)
            if not isinstance(sample, FailureSample):
                raise StudyError(f"sample should return a FailureSample, not {type(sample).__name__}")
            if len(sample.points) and sample.points.shape[1] != limit_state.dim:
                raise StudyError(
                    f"its points have {sample.points.shape[1]} columns for {limit_state.dim} variables"
                )
        history = limit_state.history
        # A failure that the sampler passed over is still a lead.
        if not len(sample.points) and sample.first_level is None:
            sample = replace(sample, points=history.u[history.g <= 0], weights=None)
        return sample

    def _fitted(self, sample: FailureSample, history: History, rng: np.random.Generator) -> SamplingDensity:
        if sample.density is not None:
            centre = FailureSample(sample.normalized_weights @ sample.points)
            with self.sampler.blamed():
                return SamplingDensity(
                    sample.density, centre, history, self.arguments.defensive, self.model.variables.steps
                )
        sample = replace(sample, history=history)
        with self.estimator.blamed():
            return SamplingDensity(
                self.estimator.plugin.fit(sample, rng),
                sample,
                history,
                self.arguments.defensive,
                self.model.variables.steps,
            )

    def _second_stage(
        self,
        limit_state: CountedLimitState,
        sample: FailureSample,
        density: SamplingDensity | None,
        trial: Trial | None,
        draws_rng: np.random.Generator,
    ) -> Findings | None:
        target, batch_size = self.budget.target, self.arguments.batch_size
        if self.budget.m == 0:
            with self.sampler.blamed():
                return own_estimate(sample, limit_state.history, target)

        def refit(newer: FailureSample) -> SamplingDensity:
            return self._fitted(newer if sample.density is None else sample, limit_state.history, draws_rng)

        limit_state.send_in_batches(batch_size)
        fit = partial(self._fitted, history=limit_state.history, rng=draws_rng)
        if trial and (found := cheap_sample(limit_state, trial, fit, sample, density, draws_rng)):
            return found
        with self.sampler.blamed():
            if density and (found := guided_sample(limit_state, density, refit, sample, draws_rng)):
                return found
            if density is None or sample.first_level is not None:
                return subset_sample(limit_state, sample.first_level, draws_rng)
        batch_size = batch_size or limit_state.batch_for_retries()
        with self.estimator.blamed():
            return importance_sample(limit_state, density, draws_rng, target, batch_size)
