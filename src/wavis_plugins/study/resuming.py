"""The plan of the N stage. A journal keeps it, so that a resumed study asks for the same calls again."""

from dataclasses import dataclass

from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.host.contracts import SamplerTraits
from wavis_plugins.study.budget import Budget


@dataclass(frozen=True)
class Plan:
    """All that a sampler is told of the budget. Given the same again, it makes the same calls."""

    calls: int
    target_cov: float | None


def planned(journal: Journal, budget: Budget, sampler: object, label: str) -> Plan:
    """Return the stored plan if it still fits, so that a larger budget or a tighter target only adds to M."""
    plans = journal.facts.get("first_stages", {})
    stored = plans.get(label)
    if stored and budget.m != 0 and budget.n in (None, stored["calls"]):
        least_calls = stored.get("spent", stored["calls"]) + (budget.m or 1)
        if least_calls <= budget.most_calls:
            return Plan(stored["calls"], stored["target_cov"])
    plan = Plan(budget.first_stage_calls(sampler), budget.target)
    journal.note(first_stages=plans | {label: vars(plan)})
    return plan


def loan_for_retries(journal: Journal, budget: Budget, plan: Plan, label: str, sampler: object) -> int | None:
    """Return the half of the M stage's calls that retries in the N stage may take, or None for no loan."""
    if budget.m == 0 and not SamplerTraits.of(sampler).plans_ahead:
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
