"""The plan of the N stage. A journal keeps it, so that a resumed study asks for the same calls again."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.host.contracts import SamplerTraits
from wavis_plugins.study.budget import Budget


@dataclass(frozen=True)
class Plan:
    """All that a sampler is told of the budget. Given the same again, it makes the same calls."""

    calls: int
    """The study's calls at the end of the stage, at most."""
    target_cov: float | None
    has_second_stage: bool = True

    @classmethod
    def stored(cls, entry: dict[str, Any]) -> "Plan":
        return cls(**{name: entry[name] for name in entry.keys() - {"spent", "before"}})


def planned(journal: Journal, budget: Budget, sampler: object, label: str) -> Sequence[Plan]:
    """Return the plans to follow in turn, so that a larger budget or a tighter target only adds calls.

    The stored plan holds if it still fits, and the further calls go to the M stage. But after a plan that had
    too few calls for an M stage, they go to a further plan.
    """
    entries = journal.facts.get("first_stages", {})
    plans = [Plan(budget.first_stage_calls(sampler), budget.target, budget.has_second_stage(sampler))]
    if (entry := entries.get(label)) and budget.m != 0 and budget.n in (None, entry["calls"]):
        stored = [Plan.stored(each) for each in [*entry.get("before", []), entry]]
        last = stored[-1]
        if last.has_second_stage:
            if entry.get("spent", last.calls) + (budget.m or 1) <= budget.most_calls:
                return stored
        elif last == plans[0]:
            return stored
        elif last.calls <= plans[0].calls:
            plans = [*stored, *plans]
    *before, entry = map(asdict, plans)
    journal.note(first_stages=entries | {label: entry | {"before": before}})
    return plans


def loan_for_retries(journal: Journal, budget: Budget, plan: Plan, label: str, sampler: object) -> int | None:
    """Return the half of the M stage's calls that retries in the N stage may take, or None for no loan."""
    if not plan.has_second_stage and not (budget.m == 0 and SamplerTraits.of(sampler).plans_ahead):
        return None
    spent = journal.facts["first_stages"][label].get("spent", plan.calls)
    return budget.second_stage_calls(plan.calls if plan.calls < budget.most_calls else spent) // 2


def note_first_stage(journal: Journal, label: str, spent: int | None) -> None:
    """Record the calls that the N stage spent, or None if it found nothing.

    The plan of such a stage is dropped, so that a larger budget goes to a new search.
    """
    plans = dict(journal.facts["first_stages"])
    plan = plans.pop(label)
    if spent:
        plans[label] = plan | {"spent": spent}
    journal.note(first_stages=plans)
