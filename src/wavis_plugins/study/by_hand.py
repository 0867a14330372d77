"""A study of a solver that is run elsewhere: it goes as far as its table of runs answers, and asks for more.

A study is a function of its seed and its calls. So each run of it starts again, and the table answers the
rounds that are filled in. If that would leave a filled row unused, the study begins a new attempt instead,
which learns from every row and has what is left of the budget. That happens when the user has added rows or
corrected a response, and when another processor rounds otherwise.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from wavis_plugins.calls.by_hand.columns import Run
from wavis_plugins.calls.by_hand.notes import Attempt
from wavis_plugins.calls.by_hand.replay import RunsNeeded, TableReplay
from wavis_plugins.calls.by_hand.runs import Runs, lines_in_words
from wavis_plugins.calls.by_hand.table import COLLAPSE, NO_VALUE
from wavis_plugins.calls.earlier import EarlierCalls
from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.errors import StudyError, WaitingForResults, listed
from wavis_plugins.study.budget import Budget
from wavis_plugins.study.setup import Setup

S = TypeVar("S", bound=Setup)
log = logging.getLogger(__name__)

# Without a budget, nobody is asked for more runs than these. An ordinary member needs fewer.
MOST_RUNS_UNASKED = 120


def answer_from_table(
    study: S, digest: Callable[[int], str], answer: Callable[[S, Journal, Sequence[EarlierCalls]], Any]
) -> Any:
    """Return the study's answer, or add the next round to its table and raise `WaitingForResults`.

    `digest` names the study with a given seed. `answer` runs it on a journal, with some earlier calls.
    """
    runs = Runs(study.model)
    if not study.budget.most_calls and not runs.filled:
        raise StudyError(f"budget: with 0 calls, the answer comes from {runs.path}, which has no filled row")
    seed = runs.notes.seed = runs.notes.seed if study.seed is None else study.seed
    study, key = replace(_with_collapses(study, runs), seed=seed), digest(seed)
    attempt = _latest_attempt(runs, key, study)
    if study.budget.most_calls and runs.waiting:
        raise _waiting(runs, study, attempt, are_new=False)
    while True:
        journal = TableReplay(runs.columns, runs.filled, attempt)
        rest = replace(study, budget=_budget_left(study, attempt))
        teachers = attempt.teachers if rest.budget.most_calls else list(runs.filled)
        needed, result = [], None
        try:
            result = answer(rest, journal, runs.as_earlier_calls(teachers))
        except RunsNeeded as request:
            needed = request.runs
        unused = _to_be_used(runs, key, attempt) - {*teachers, *journal.used}
        if not unused or not study.has_surrogate:
            break
        log.info("The study learns from all %d filled rows, and plans afresh from them.", len(runs.filled))
        attempt = _attempt_after(attempt, runs)
        if not _budget_left(study, attempt).most_calls:
            log.info(
                "It has no calls or rounds left, so they answer alone. Allow more, and it asks for more."
            )
    if needed and teachers and not attempt.spent and not attempt.rounds:
        log.info("For an answer from the filled rows alone, run the study with a budget of 0.")
    if not needed:
        return result
    asked = [*(run for run in journal.used if run not in teachers), *needed]
    attempt = replace(attempt, runs=asked, rounds=attempt.rounds + 1, facts=journal.facts)
    runs.ask(needed, key, attempt)
    raise _waiting(runs, study, attempt, are_new=True)


def limited(budget: Budget) -> Budget:
    """Give a study that has no limit on its calls one that a person can meet."""
    if budget.budget is not None or (budget.n is not None and budget.m is not None):
        return budget
    most = MOST_RUNS_UNASKED + (budget.n or budget.m or 0)
    return replace(budget, budget=most, target_cov=budget.target)


def _latest_attempt(runs: Runs, key: str, study: Setup) -> Attempt:
    """Return the attempt to replay. A study that the notes lack may be one whose rows are there already."""
    attempts = runs.notes.attempts
    if key in attempts:
        return attempts[key]
    if attempts and study.has_surrogate:
        return Attempt(teachers=[*attempts.values()][-1].teachers)
    return Attempt()


def _to_be_used(runs: Runs, key: str, attempt: Attempt) -> set[Run]:
    """Return the runs that an attempt must use. It need not use those that another study added later."""
    if key not in runs.notes.attempts:
        return set(runs.filled)
    return runs.filled.keys() & {*attempt.runs, *runs.own}


def _attempt_after(last: Attempt, runs: Runs) -> Attempt:
    """Return an attempt that learns from every filled row, and carries on the count of what was spent."""
    spent = {*last.spent, *last.runs}
    return Attempt(
        teachers=list(runs.filled),
        spent=[run for run in runs.filled if run in spent],
        spent_rounds=last.spent_rounds + last.rounds,
    )


def _budget_left(study: Setup, attempt: Attempt) -> Budget:
    """Take the earlier attempts off the budget. A new one counts the call at the medians once more."""
    budget, sampler = study.budget, study.chosen.sampler.plugin
    if not attempt.spent:
        return budget
    calls, rounds = budget.most_calls - len(attempt.spent) + 1, budget.rounds - attempt.spent_rounds + 1
    if min(calls, rounds) < 2:
        calls = 0
    left = replace(budget, n=None, m=None, budget=calls, rounds=rounds, share=None, target_cov=budget.target)
    return left.shared_by(sampler, study.model.space)


def _with_collapses(study: S, runs: Runs) -> S:
    """Take the runs that have no value for collapses, if the table says that of them all."""
    words = {row.word: row.line for row in runs.filled.values() if row.word}
    on_error = study.arguments.on_error
    if COLLAPSE in words and on_error == "count-as-safe":
        raise StudyError(
            f'{runs.path}, line {words[COLLAPSE]}: on_error = "count-as-safe" would count this collapse as '
            "safe. Leave on_error out"
        )
    if words.keys() == {COLLAPSE} and on_error == "count-as-failure":
        return replace(study, arguments=replace(study.arguments, on_error="collapse"))
    return study


def _waiting(runs: Runs, study: Setup, attempt: Attempt, *, are_new: bool) -> WaitingForResults:
    """Say which rows wait, and what to do with them."""
    rows = sorted(runs.waiting, key=lambda row: row.line)
    lines, responses = [row.line for row in rows], listed(study.model.responses)
    count = f"{len(rows)} row{'s' if len(rows) > 1 else ''}"
    if are_new:
        opening = f"Added {count} to {runs.path}, on {lines_in_words(lines)}."
    else:
        opening = f"{runs.path} has {count} left to fill in, on {lines_in_words(lines)}."
    sentences = [
        opening,
        f"Run your solver with the inputs of each row, fill in {responses}, and run this study again.",
        f'For a run that gives no result, type "{NO_VALUE}", or "{COLLAPSE}" if the structure collapsed.',
    ]
    asked = len(attempt.spent) + len(attempt.runs)
    sentences.append(f"The study has asked for {asked} of at most {study.budget.most_calls} rows.")
    if study.arguments.budget is None and None in (study.arguments.n, study.arguments.m):
        sentences[-1] += " It has no budget: `wavis check` advises one."
    if are_new and runs.table.is_open_elsewhere:
        sentences.append("A spreadsheet has the table open. Reload it there to see the new rows.")
    inputs = [dict(zip(runs.columns.headings, row.run, strict=True)) for row in rows]
    return WaitingForResults("\n".join(sentences), runs.path.absolute(), lines, inputs)
