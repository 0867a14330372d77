"""A look at a model before a study: a call at the medians, one a variable, and the first again."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.errors import listed
from wavis_plugins.study.idle_variables import CURE
from wavis_plugins.study.stages import Study

# A solver that sums in parallel differs by about so much from run to run.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Effect:
    """What happens when one variable alone goes from its median to its 84th percentile."""

    median: float
    raised: float
    change: dict[str, float]
    """Of each component. NaN if the call gave no value."""
    message: str | None


@dataclass(frozen=True)
class DryRun:
    g_at_medians: dict[str, float]
    effects: dict[str, Effect]
    calls: int
    seconds_a_call: float
    most_calls: int
    expected_seconds: float
    """If the study spends all its calls."""
    warnings: list[str]


def dry_run(study: Study, on_calls: Callable[[int], None]) -> DryRun:
    variables = study.model.variables
    u = variables.decorrelate(np.eye(variables.dim))
    with closing(study.runner()) as runner:
        limit_state = study.limit_state(runner, Journal(), on_calls)
        limit_state.allow(variables.dim + 1, None)
        limit_state(u)
        [again] = limit_state.aside(0 * u[:1])
    history = limit_state.history
    x = variables.to_user(history.u)
    effects = {
        name: Effect(
            float(x[0, column]),
            float(x[column + 1, column]),
            {
                part: float(values[column + 1]) - float(values[0])
                for part, values in history.components.items()
            },
            limit_state.messages.get(column + 1),
        )
        for column, name in enumerate(variables.names)
    }
    first = {part: float(values[0]) for part, values in history.components.items()}
    warnings = [*study.notices, *limit_state.observations.notices, *_unrepeatable(first, again.tolist())]
    if history.g[0] <= 0:
        warnings.append("The model fails at the medians. Check the sign of g: failure is g <= 0.")
    if idle := [name for name, effect in effects.items() if not any(effect.change.values())]:
        warnings.append(f"No effect on g near the medians: {listed(idle)}. {CURE}")
    warnings += [f"No value with {name} raised: {e.message}" for name, e in effects.items() if e.message]
    seconds, most_calls = limit_state.seconds / limit_state.count, study.budget.most_calls
    return DryRun(
        first,
        effects,
        limit_state.count,
        seconds,
        most_calls,
        seconds * math.ceil(most_calls / (study.arguments.workers or 1)),
        warnings,
    )


def _unrepeatable(first: dict[str, float], again: list[float]) -> list[str]:
    moved = [
        f"{part} moved from {before:.10g} to {'no value' if math.isnan(after) else f'{after:.10g}'}"
        for (part, before), after in zip(first.items(), again, strict=True)
        if not math.isclose(before, after, rel_tol=ROUNDING)
    ]
    if not moved:
        return []
    return [
        f"The call at the medians was repeated, and {listed(moved)}. The model depends on something besides "
        "its variables, such as random numbers, the clock or a file that an earlier call wrote. Seed or "
        "remove that, or make it a variable."
    ]
