"""A look at a model before a study: a call at the medians, one a variable, and the first again."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.errors import listed
from wavis_plugins.host.contracts import Array, History
from wavis_plugins.host.system import critical
from wavis_plugins.study.idle_variables import CURE
from wavis_plugins.study.stages import Study
from wavis_plugins.study.sweeping import SweptStudy
from wavis_plugins.variables.description import Description, described
from wavis_plugins.variables.joint import Variables
from wavis_plugins.variables.parameter import REACH

# A solver that sums in parallel differs by about so much from run to run.
ROUNDING = 1e-9
MOST_VALUES_TRIED = 50


@dataclass(frozen=True)
class Effect:
    """What happens when one variable alone goes from its median to its 84th percentile.

    A field does so at every point. A discrete variable goes to the value with the largest effect, and a
    parameter to the end of its range with the largest.
    """

    median: float | str
    raised: float | str
    change: dict[str, float]
    """Of each component. NaN if the call gave no value."""
    message: str | None


@dataclass(frozen=True)
class CheapRun:
    """The cheap model, at the same points."""

    g_at_medians: dict[str, float]
    calls: int
    seconds_a_call: float
    most_calls: int
    expected_seconds: float


@dataclass(frozen=True)
class DryRun:
    variables: dict[str, Description]
    g_at_medians: dict[str, float]
    effects: dict[str, Effect]
    calls: int
    seconds_a_call: float
    most_calls: int
    expected_seconds: float
    """If the study spends all its calls."""
    warnings: list[str]
    cheap_model: CheapRun | None


def trials(variables: Variables) -> tuple[list[str], Array]:
    """The points to call, each with the variable that it moves."""
    steps: list[tuple[str, Array]] = []
    for name in variables.names:
        moves = np.ones(1)
        if variable := variables.discrete.get(name):
            others = np.setdiff1d(range(len(variable.values)), variable.from_normal(np.zeros(1)))
            moves = variable.to_normal(others[:MOST_VALUES_TRIED].astype(float))
        elif parameter := variables.parameters.get(name):
            moves = parameter.allowed(np.array([-REACH, REACH]))
        steps += [(name, move * variables.dependence.raising([name])) for move in moves]
    return [name for name, _ in steps], variables.decorrelate(np.array([step for _, step in steps]))


def dry_run(study: Study, on_calls: Callable[[int], None]) -> DryRun:
    variables = study.model.variables
    names, u = trials(variables)
    with closing(study.runner()) as runner:
        limit_state = study.limit_state(runner, Journal(), on_calls)
        limit_state.allow(len(u) + 1, None)
        [medians] = limit_state.history.u
        is_moved = [name in variables.parameters for name in names]
        limit_state(np.where(np.array(is_moved)[:, None], u, u + medians))
        [again] = limit_state.aside(medians[None])
    history = limit_state.history
    x = variables.layout.of_rows(variables.to_user(history.u))
    tried: dict[str, list[Effect]] = {name: [] for name in variables.names}
    for call, name in enumerate(names, start=1):
        median, raised = (np.mean(v).item() if np.ndim(v) else v.item() for v in x[name][[0, call]])
        change = {part: float(values[call]) - float(values[0]) for part, values in history.components.items()}
        tried[name].append(Effect(median, raised, change, limit_state.messages.get(call)))
    effects = {name: max(found, key=_size) for name, found in tried.items()}
    first = {part: float(values[0]) for part, values in history.components.items()}
    warnings = [*study.notices, *limit_state.observations.notices, *_unrepeatable(first, again.tolist())]
    if _fails_throughout(study, history, is_moved):
        warnings.append("The model fails at the medians. Check the sign of g: failure is g <= 0.")
    if idle := [name for name, effect in effects.items() if not any(effect.change.values())]:
        warnings.append(f"No effect on g near the medians: {listed(idle)}. {CURE}")
    for name, found in tried.items():
        for effect in (effect for effect in found if effect.message):
            how = f"= {effect.raised!r}" if name in {*variables.discrete, *variables.parameters} else "raised"
            warnings.append(f"No value with {name} {how}: {effect.message}")
    cheap, doubts = _cheap_run(study, history)
    seconds, most_calls = limit_state.seconds / limit_state.count, study.budget.most_calls
    return DryRun(
        described(variables),
        first,
        effects,
        limit_state.count,
        seconds,
        most_calls,
        seconds * math.ceil(most_calls / (study.arguments.workers or 1)),
        warnings + doubts,
        cheap,
    )


def _cheap_run(study: Study, history: History) -> tuple[CheapRun | None, list[str]]:
    with study.cheap_model() as cheap:
        if cheap is None:
            return None, []
        warnings = []
        if not cheap.at_medians:
            warnings.append(f"The cheap model gave no value at the medians: {cheap.message}")
        else:
            rows = np.flatnonzero(~history.no_value)[: cheap.remaining]
            values, g = cheap(history.u[rows]), history.g[rows]
            if np.ptp(history.g) and len(rows) > 1 and (values - values[0]) @ (g - g[0]) <= 0:
                warnings.append(
                    "The cheap model's g does not rise and fall with the model's. Check its sign."
                )
    seconds = cheap.seconds / cheap.count
    in_all = seconds * math.ceil(cheap.budget / (study.arguments.workers or 1))
    return CheapRun(cheap.at_medians, cheap.count, seconds, cheap.budget, in_all), warnings


def _fails_throughout(study: Study, history: History, is_moved: list[bool]) -> bool:
    """At the medians. Where a parameter varies, it may well do so at some of its values."""
    if not isinstance(study, SweptStudy) or not study.is_shared:
        return bool((history.g[np.flatnonzero([True, *is_moved])] <= 0).all())
    names = study.held.traits.components
    values = np.reshape([each[0] for each in history.components.values()], (-1, len(names)))
    return bool((critical(values, study.held.system.cut_sets(names)) <= 0).all())


def _size(effect: Effect) -> float:
    return math.inf if effect.message else max(map(abs, effect.change.values()))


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
