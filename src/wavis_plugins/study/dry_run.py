"""A look at a model before a study: a call at the medians, one a variable, and the first again."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from wavis_plugins.calls.door import Door
from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.calls.limit_state import SolverLimitState
from wavis_plugins.errors import listed
from wavis_plugins.events.history import history_of
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Notice, Rejection, as_notice
from wavis_plugins.host.remarks import Replacement
from wavis_plugins.study.idle_variables import CURE
from wavis_plugins.study.study import Study
from wavis_plugins.variables.description import Description, described
from wavis_plugins.variables.parameter import REACH
from wavis_plugins.variables.space import Space

# A solver that sums in parallel differs by about so much from run to run.
ROUNDING = 1e-9
# Noise of this share of the largest effect of one variable moves β by about as little.
HARMLESS_NOISE = 1e-3
MOST_VALUES_TRIED = 50
# For a solver in a process of its own, where the study gives no time-out. Few are meant to take longer.
TIMEOUT_SECONDS = 7200.0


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
    """The low-fidelity model, at the same points."""

    g_at_medians: dict[str, float]
    calls: int
    seconds_a_call: float
    most_calls: int
    expected_seconds: float


@dataclass(frozen=True)
class DryRun:
    variables: dict[str, Description]
    g_at_medians: dict[str, float]
    responses_at_medians: dict[str, float]
    effects: dict[str, Effect]
    calls: int
    seconds_a_call: float
    most_calls: int
    expected_seconds: float
    """If the study spends all its calls."""
    warnings: list[str]
    warning_codes: list[str]
    cheap_model: CheapRun | None
    replacements: list[Replacement]
    """At the medians."""
    diverged: int
    """Calls that gave a value although an analysis did not converge."""
    given_at_medians: dict[str, float]
    """By how much each observation holds, and by how many errors the model exceeds each measurement."""


def trials(space: Space, medians: Array) -> tuple[list[str], Array]:
    """The points to call, each with the variable or the parameter that it moves."""
    variables, steps = space.variables, list[tuple[str, Array]]()
    for name in variables.names:
        moves = np.ones(1)
        if variable := variables.discrete.get(name):
            others = np.setdiff1d(range(len(variable.values)), variable.from_normal(np.zeros(1)))
            moves = variable.to_normal(others[:MOST_VALUES_TRIED].astype(float))
        for u in variables.transform.moved_alone(name, moves):
            steps.append((name, np.append(u, medians[variables.dim :])))
    for name, parameter in space.parameters.items():
        is_own = np.arange(space.width) == space.column[name]
        steps += [
            (name, np.where(is_own, end, medians)) for end in parameter.allowed(np.array([-REACH, REACH]))
        ]
    return [name for name, _ in steps], np.array([point for _, point in steps])


def dry_run(study: Study, on_calls: Callable[[int], None]) -> DryRun:
    model, space = study.model, study.model.space
    if model.is_isolated and study.arguments.timeout is None:
        study = replace(study, arguments=replace(study.arguments, timeout=TIMEOUT_SECONDS))
    with closing(study.runner()) as runner:
        door = study.door(runner, Journal(), on_calls)
        names, points = trials(space, door.ledger.points[0])
        door.allow((1 + len(space.settings)) * len(points) + 1, None)
        door(points)
        start = time.perf_counter() - door.report().seconds
        again = door.call_outside_the_estimate(door.ledger.points[:1])
        # Such as the start of a process, where each call needs its own.
        between_calls = max(time.perf_counter() - door.report().seconds - start, 0)
    rows, messages = space.to_user(door.ledger.points), door.ledger.messages()
    x, (margins, named) = (
        space.layout.of_rows(rows),
        door.ledger.derived(door.ledger.points, door.ledger.responses),
    )
    if door.ledger.limits[0].is_response:
        [of], [values] = study.definition.limits[""].components.values(), margins.values()
        margins = {str(of): -values}
    tried: dict[str, list[Effect]] = {name: [] for name in (*space.variables.names, *space.parameters)}
    for call, name in enumerate(names, start=1):
        median, raised = (
            np.mean(v).item() if np.ndim(v) else np.asarray(v).item() for v in x[name][[0, call]]
        )
        change = {part: float(values[call]) - float(values[0]) for part, values in margins.items()}
        tried[name].append(Effect(median, raised, change, messages.get(call)))
    effects = {name: max(found, key=_size) for name, found in tried.items()}
    solved = {name: float(values[0]) for name, values in door.ledger.responses.items()}
    middle = {name: parameter.at(0) for name, parameter in space.parameters.items()}
    given = {
        str(each): float(history_of(door.ledger.event(limit, middle), door.ledger.dataset).components["g"][0])
        for each, limit in zip(model.evidence.given, model.evidence.limits, strict=True)
    }
    first, repeated = (_first_margins(door, own) for own in (door.ledger.responses, again))
    scatter = {
        part: float(np.nanmax(np.abs(values - values[0]), initial=0)) for part, values in margins.items()
    }
    warnings = [*study.notices, *door.report().observations.notices, *_unrepeatable(first, repeated, scatter)]
    # A parameter may well fail the model at some of its values.
    for limit in (limit for limit in door.ledger.limits if not limit.is_response):
        settings = [{n: p.at(at) for n, p in space.parameters.items()} for at in (-REACH, 0, REACH)]
        if all(
            SolverLimitState(door.ledger.event(limit, at).prior, door).history.g[:1].max(initial=0) <= 0
            for at in settings
        ):
            which = f"The limit state {limit.name}" if limit.name else "The model"
            warnings.append(
                Notice(
                    "fails-at-medians",
                    f"{which} fails at the medians. Check the sign of g: failure is g <= 0.",
                )
            )
    # Where each value has a column of g, moving the parameter changes none.
    shown = {name for name in space.parameters if space.parameters[name].values} & space.free
    if not any(change for effect in effects.values() for change in effect.change.values()):
        warnings.append(Notice("flat-at-medians", f"No variable changes g near the medians. {CURE}"))
    for name, found in tried.items():
        # A collapse is an answer like any other, and the table shows it.
        for effect in (effect for effect in found if effect.message and door.ledger.on_error != "collapse"):
            how = (
                f"= {effect.raised!r}" if name in {*space.variables.discrete, *space.parameters} else "raised"
            )
            warnings.append(Notice("no-value-in-check", f"No value with {name} {how}: {effect.message}"))
    cheap, doubts = _low_fidelity_run(study, door)
    seconds, most_calls = door.report().seconds / door.count + between_calls, study.budget.most_calls
    return DryRun(
        described(space.variables)
        | {name: Description(repr(each), *[math.nan] * 5) for name, each in space.parameters.items()},
        {part: float(values[0]) for part, values in margins.items()},
        {name: float(values[0]) for name, values in named.items()} | solved if model.limits else {},
        {name: effect for name, effect in effects.items() if name not in shown},
        door.count,
        seconds,
        most_calls,
        seconds * math.ceil(most_calls / (study.arguments.workers or 1)),
        warnings + doubts,
        [as_notice(text).code for text in warnings + doubts],
        cheap,
        door.report().observations.replacements,
        door.report().diverged,
        given,
    )


def _first_margins(door: Door, responses: Mapping[str, Array]) -> dict[str, float]:
    """Return the components at the medians, from responses whose first row is of a call there."""
    ledger = door.ledger
    names = list(responses)[: len(responses) // (1 + len(ledger.model.space.settings))]
    margins = ledger.derived(ledger.points[:1], {name: responses[name][:1] for name in names})[0]
    return {name: float(g[0]) for name, g in margins.items()}


def _low_fidelity_run(study: Study, door: Door) -> tuple[CheapRun | None, list[str]]:
    with study.low_fidelity_model() as model:
        if model is None:
            return None, []
        warnings, history = (
            list[str](),
            SolverLimitState(door.ledger.event(door.ledger.limits[0]), door).history,
        )
        if not model.at_medians:
            words = f"The low-fidelity model gave no value at the medians: {model.message}"
            warnings.append(Notice("low-fidelity-no-value", words))
        else:
            rows = np.flatnonzero(~history.no_value)[: model.remaining]
            values, g = model(history.u[rows]), history.g[rows]
            if np.ptp(history.g) and len(rows) > 1 and (values - values[0]) @ (g - g[0]) <= 0:
                words = "The low-fidelity model's g does not rise and fall with the model's. Check its sign."
                warnings.append(Notice("low-fidelity-sign", words))
    seconds = model.seconds / model.count
    in_all = seconds * math.ceil(model.budget / (study.arguments.workers or 1))
    return CheapRun(model.at_medians, model.count, seconds, model.budget, in_all), warnings


def _size(effect: Effect) -> float:
    return math.inf if effect.message else max(map(abs, effect.change.values()))


def _unrepeatable(first: dict[str, float], again: dict[str, float], scatter: dict[str, float]) -> list[str]:
    """`scatter` holds the largest change in each component that a variable made."""
    moved = []
    for part, before in first.items():
        after, slack = again[part], HARMLESS_NOISE * scatter.get(part, 0)
        if not math.isclose(before, after, rel_tol=ROUNDING, abs_tol=slack) and not math.isnan(before):
            shown = "no value" if math.isnan(after) else f"{after:.10g}"
            moved.append(f"{part} moved from {before:.10g} to {shown}")
    if not moved:
        return []
    return [
        Rejection(
            "not-repeatable",
            f"The call at the medians was repeated, and {listed(moved)}. The model depends on something "
            "besides its variables, such as random numbers, the clock or a file that an earlier call wrote. "
            "Seed or remove that, or make it a variable.",
        )
    ]
