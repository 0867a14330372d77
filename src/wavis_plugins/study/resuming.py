"""How a study knows its own calls in a journal, and keeps to the first stage that is stored there."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wavis_plugins.calls.journal.input_files import content_digest
from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.calls.model import Model
from wavis_plugins.events.limit import Margin
from wavis_plugins.host.contracts import SamplerTraits
from wavis_plugins.host.fingerprint import digest, fingerprint
from wavis_plugins.study.budget import Budget
from wavis_plugins.study.setup import Setup
from wavis_plugins.variables.field import POWERS

# Where each distribution and each parameter is sampled for the digest.
PROBE_Z = np.array([-2.0, 0.5, 3.0])


def identity(model: Model) -> dict[str, Any]:
    """The model with its variables. It names the journals in the cache, so its form must not change.

    Numbers are rounded, since libraries differ in the last digits.
    """
    variables = model.variables
    parameters = model.space.parameters
    numbers = [
        *np.ravel([marginal.from_normal(PROBE_Z) for marginal in variables.marginals.values()]),
        *np.ravel([parameter.stored(PROBE_Z) for parameter in parameters.values()]),
        *(p for variable in variables.discrete.values() for p in variable.probabilities),
        *(n for f in variables.fields.values() for n in [f.length, POWERS[f.shape], *f.points.ravel()]),
    ]
    names, pairs = [*variables.names, *parameters], np.empty(0)
    if variables.correlation is not None:
        pairs = np.pad(variables.correlation, (0, len(parameters)))[np.triu_indices(len(names), 1)]
    optional = {
        "points": variables.layout.points,
        "values": {name: values for name, values in model.space.layout.values.items() if name in names},
        "files named by values": [*map(content_digest, model.value_files), *(i.recipe for i in model.items)],
    }
    return {
        "model": fingerprint(model.solver.evaluator),
        "variables": names,
        "constants": variables.constants,
        "distributions": digest(f"{value:.8e}" for value in numbers),
        "correlation": digest(f"{value:.8f}" for value in pairs),
        "system": model.system.layout,
    } | {name: fact for name, fact in optional.items() if fact}


def asked(setup: Setup, label: str) -> list[object]:
    """What the host works out on the calls, and with which surrogate."""
    margins = [
        (
            limit.label(name),
            limit.system.layout,
            [f.text for f in each.formulas.values()],
            each.function and fingerprint(each.function),
        )
        for limit in setup.model.limits
        for name, each in limit.margins.items()
        if isinstance(each, Margin)
    ]
    return [
        *margins,
        *map(repr, setup.model.evidence.given),
        *[label] * bool(label),
        *[setup.surrogate.label] * (setup.arguments.surrogate is not None),
    ]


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
