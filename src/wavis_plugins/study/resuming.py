"""Keeping to the plan of the first stage that a journal holds, so that a study makes the same calls again."""

from dataclasses import dataclass

from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.host.contracts import SamplerTraits
from wavis_plugins.study.budget import Budget


@dataclass(frozen=True)
class FirstStage:
    """All that a sampler is told of the budget. Given the same again, it makes the same calls."""

    calls: int
    target_cov: float | None


def planned(journal: Journal, budget: Budget, sampler: object, label: str) -> FirstStage:
    """The stored plan where it still fits, so that a larger budget or a tighter target only adds to M."""
    stage = FirstStage(budget.first_stage_calls(sampler), budget.target)
    stored = journal.facts.get("first_stages", {})
    if label in stored and budget.m != 0 and budget.n in (None, stored[label]["calls"]):
        kept = FirstStage(stored[label]["calls"], stored[label]["target_cov"])
        if stored[label].get("spent", kept.calls) + (budget.m or 1) <= budget.most_calls:
            return kept
    journal.note(first_stages=stored | {label: vars(stage)})
    return stage


def loan_for_retries(
    journal: Journal, budget: Budget, plan: FirstStage, label: str, sampler: object
) -> int | None:
    """The calls that the first stage's retries may take from the second: half. None: it pays for its own."""
    if budget.m == 0 and not SamplerTraits.of(sampler).plans_ahead:
        return None
    spent = journal.facts["first_stages"][label].get("spent", plan.calls)
    return budget.second_stage_calls(plan.calls if plan.calls < budget.most_calls else spent) // 2


def note_first_stage(journal: Journal, label: str, spent: int | None) -> None:
    """None for a stage that found nothing. Its plan is dropped, so that a larger budget goes to it."""
    stages = dict(journal.facts["first_stages"])
    plan = stages.pop(label)
    journal.note(first_stages=stages | ({label: plan | {"spent": spent}} if spent else {}))
