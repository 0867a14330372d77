"""The metamodel that a study hands on, and the checks of a study that has only a metamodel's word."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wavis_plugins.estimation.probability import Probability
from wavis_plugins.events.goal import Goal
from wavis_plugins.events.limit import Margin
from wavis_plugins.host.contracts import EvaluatorTraits
from wavis_plugins.host.dataset import Dataset, Inputs
from wavis_plugins.metamodel.extrapolation import check_extrapolation
from wavis_plugins.metamodel.metamodel import Metamodel, Origin
from wavis_plugins.metamodel.surrogates import Surrogates
from wavis_plugins.study.setup import Setup

# A metamodel keeps no more calls than these, so that a result stays small. No surrogate needs more.
MOST_CALLS = 2000


def metamodel_of(setup: Setup, dataset: Dataset, notices: Sequence[str]) -> Metamodel:
    """Return the metamodel of a study's calls, without their responses at the settings of any evidence."""
    model, traits = setup.model, EvaluatorTraits.of(setup.chosen.evaluator.plugin)
    rows = np.arange(len(dataset))
    dataset = dataset.take(rows[(rows < MOST_CALLS // 2) | (rows >= len(rows) - MOST_CALLS // 2)])
    own = list(dataset.responses)[: len(dataset.responses) // (1 + len(model.space.settings))]
    own_g = {}
    if model.limits and not setup.definition.limits:
        for name, margin in model.limits[0].margins.items():
            assert isinstance(margin, Margin)
            [own_g[name]] = (formula.text for formula in margin.formulas.values())
    origin = Origin(
        reads=frozenset(model.solver_names),
        formulas={name: formula.text for name, formula in model.named.items()} if model.limits else None,
        g=own_g,
        defaults={
            name: getattr(traits, name) for name in ("variables", "correlation", "correlation_kind", "system")
        },
        notices=notices,
    )
    inputs = Inputs(dataset.inputs.standardised, dataset.inputs.labels, dict(dataset.inputs).copy)
    dataset = replace(dataset, inputs=inputs, responses={name: dataset.responses[name] for name in own})
    return Metamodel(model.space, dataset, setup.chosen.surrogate, origin, setup.chosen.challenger)


def checked_against_the_calls(
    goal: Goal, estimate: Probability, dataset: Dataset, surrogates: Surrogates, rng: np.random.Generator
) -> Probability:
    """Reject an estimate that rests on places far from the calls."""
    if len(dataset) < 2:
        return estimate
    event, sample = goal.event, estimate.sample
    surrogate = surrogates.of(event)
    doubts = check_extrapolation(surrogate, dataset, sample.points, sample.weights, rng)
    return replace(estimate, failed_checks=[*doubts, *estimate.failed_checks])
