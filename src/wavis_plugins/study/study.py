"""A study that is ready to run: where its calls go, and how its question meets its journal."""

import os
import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from wavis_plugins.calls.assembly import assemble
from wavis_plugins.calls.door import Door
from wavis_plugins.calls.earlier import EarlierCalls
from wavis_plugins.calls.journal.admission import Verifier
from wavis_plugins.calls.journal.automatic import AutomaticJournal, StudyLabels
from wavis_plugins.calls.journal.identity import study_digest
from wavis_plugins.calls.journal.journal import Journal, ReplayParted, holds_only_g, read_journal
from wavis_plugins.calls.low_fidelity import LowFidelityModel
from wavis_plugins.calls.model import Model
from wavis_plugins.calls.solver import Runner
from wavis_plugins.calls.threads import single_threaded
from wavis_plugins.calls.workers.executor_runner import ExecutorRunner
from wavis_plugins.calls.workers.in_process import InProcess
from wavis_plugins.calls.workers.pool import WorkerPool, packed
from wavis_plugins.errors import StudyError, located
from wavis_plugins.host.notices import refuse_if_rejected
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.by_hand import answer_from_table
from wavis_plugins.study.questions.question import Question
from wavis_plugins.study.running import OnRound, noting_the_estimate
from wavis_plugins.study.setup import Setup

# On a small budget, smaller batches let the surrogate learn in more rounds.
DEFAULT_BATCH_SIZE, SMALL_BATCH_SIZE, SMALL_BUDGET = 8, 4, 80


def _ignore(news: object) -> None:
    pass


@dataclass(frozen=True)
class Study(Setup):
    """A checked study with its question. It can be run any number of times."""

    question: Question

    def run(self, on_calls: Callable[[int], None] = _ignore, on_round: OnRound = _ignore) -> Any:
        """Answer the study's question.

        `on_calls` hears how many calls have just ended, and `on_round` where the study stands as each round
        goes out. A KeyboardInterrupt gets notes of what became of the calls, and of the estimate so far.
        """
        with noting_the_estimate(on_round) as listen:
            if self.model.table:
                return answer_from_table(self, self._digest, partial(Study._answer_from, on_round=listen))
            try:
                return self._answer(on_calls, listen)
            except KeyboardInterrupt as error:
                if not hasattr(error, "__notes__"):  # a journal has said where it is
                    error.add_note("No calls were stored.")
                raise

    def _answer(self, on_calls: Callable[[int], None], on_round: OnRound) -> Any:
        """Answer with the solver or, if the study has no calls to spend, from earlier ones."""
        study, store = self, self.arguments.store
        if store and holds_only_g(Path(store)):
            study = replace(
                self, model=assemble(self.chosen.evaluator.plugin, self.definition, ask_for_g=True)
            )
        if not self.budget.most_calls:
            return study._answer_without_calls()
        with study._journal() as journal:
            return study._run(on_calls, on_round, journal)

    def _journal(self) -> Journal:
        """Make the journal that the user has named, or one in the cache, or one that keeps nothing."""
        arguments = self.arguments
        if arguments.store:
            return Journal(Path(arguments.store))
        if arguments.store is not None or os.environ.get("WAVIS_NO_JOURNAL"):
            return Journal()
        # The number of workers changes where calls run, but not which calls are made.
        settings = {name: value for name, value in arguments.settings.items() if name != "workers"}
        labels = StudyLabels(
            self.seed,
            method=[
                self.chosen.sampler.label,
                self.chosen.surrogates_label,
                arguments.timeout,
                arguments.on_error,
            ],
            settings=[self.question.label, self.chosen.estimator.label, settings],
            has_surrogate=self.has_surrogate,
            evaluator=self.chosen.evaluator.plugin,
        )
        return AutomaticJournal(labels)

    def _digest(self, seed: int) -> str:
        """Return the digest by which the study knows its own calls among those of other studies."""
        chosen = self.chosen
        return study_digest(
            self.model, self.question.label, chosen.sampler.label, chosen.surrogates_label, seed
        )

    def _run(self, on_calls: Callable[[int], None], on_round: OnRound, journal: Journal) -> Any:
        """Answer with the solver, through the journal. A replay that parts from its calls begins again."""
        with closing(self.runner()) as runner, single_threaded() as all_threads:
            has_workers = self.arguments.executor is not None or (self.arguments.workers or 1) > 1
            verifier = Verifier(
                runner,
                lambda solver: self.runner(replace(self.model, solver=solver)),
                is_wanted=self.arguments.verify,
                is_parallel=has_workers and not self.model.solver.vectorized,
            )
            with all_threads():
                journal.start(self.model, verifier, self.files_read)
            seed = journal.facts.get("seed", secrets.randbits(32)) if self.seed is None else self.seed
            journal.note(seed=seed)
            # Only a journal that the user names may teach, since a seed's result then depends on it.
            key, learns = (self._digest(seed), self.has_surrogate) if self.arguments.store else ("", False)
            for has_parted in False, True:
                journal.begin(key, learns=learns, has_parted=has_parted)
                with suppress(ReplayParted), self.low_fidelity_model() as low_fidelity:
                    door = self.door(runner, journal, on_calls, all_threads)
                    answer = self.question.answer(Analysis(self, door, seed, low_fidelity, on_round))
                    break
        return answer

    def _answer_without_calls(self) -> Any:
        """Answer from the calls of a metamodel or of a journal."""
        journal, earlier, store = Journal(), [], self.arguments.store
        if store:
            journal = read_journal(Path(store), self.model, self.files_read, verify=self.arguments.verify)
        else:
            earlier.append(EarlierCalls(*self.chosen.evaluator.plugin.calls()))
        return self._answer_from(journal, earlier)

    def _answer_from(
        self, journal: Journal, earlier: Sequence[EarlierCalls], on_round: OnRound = _ignore
    ) -> Any:
        """Answer with no solver at hand, from these earlier calls and those that the journal answers."""
        with single_threaded(), self.low_fidelity_model() as low_fidelity:
            door = self.door(InProcess(self.model.solver), journal, earlier=earlier)
            seed = secrets.randbits(32) if self.seed is None else self.seed
            analysis = Analysis(self, door, seed, low_fidelity, on_round)
            try:
                return self.question.answer(analysis)
            except StudyError:
                refuse_if_rejected(analysis.warnings)  # which is then the true cause
                raise

    @contextmanager
    def low_fidelity_model(self) -> Iterator[LowFidelityModel | None]:
        """Yield the low-fidelity model with its runner open, or None if the study has no use for one."""
        if self.low_fidelity is None or not self.budget.most_calls:
            yield None
            return
        model = self.low_fidelity[1]
        with located("cheap_model"):
            runner = self.runner(model)
        with closing(runner):
            yield LowFidelityModel(model, runner, self.budget.cheap_calls, self.arguments.on_error)

    def runner(self, model: Model | None = None) -> Runner:
        """Return the place where calls run: an executor, a pool of workers, or this process."""
        model = model or self.model
        arguments, solver, isolated = self.arguments, model.solver, model.is_isolated
        if arguments.executor is not None:
            return ExecutorRunner(arguments.executor, solver, isolated=isolated, timeout=arguments.timeout)
        if arguments.workers or arguments.timeout or isolated:
            return WorkerPool(packed(solver), str(Path.cwd()), arguments.workers or 1, arguments.timeout)
        return InProcess(solver)

    def door(
        self,
        runner: Runner,
        journal: Journal,
        on_calls: Callable[[int], None] = _ignore,
        around_calls: Callable[[], AbstractContextManager[object]] = nullcontext,
        earlier: Sequence[EarlierCalls] = (),
    ) -> Door:
        """Open the door to the solver, which makes the first call."""
        is_small = self.budget.most_calls < SMALL_BUDGET
        return Door(
            self.model,
            runner,
            journal,
            on_error=self.arguments.on_error,
            batch_size=self.arguments.batch_size or (SMALL_BATCH_SIZE if is_small else DEFAULT_BATCH_SIZE),
            most_first_calls=self.budget.first_stage_calls(self.chosen.sampler.plugin),
            on_calls=on_calls,
            around_calls=around_calls,
            earlier=earlier,
        )
