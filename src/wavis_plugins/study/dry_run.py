"""The check of a model before a study: a call at the medians, one for each variable, and the first again."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from wavis_plugins.calls.by_hand.runs import Runs
from wavis_plugins.calls.door import Door
from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.calls.ledger import Ledger
from wavis_plugins.calls.limit_state import SolverLimitState
from wavis_plugins.errors import listed
from wavis_plugins.events.history import history_of
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Notice, Rejection, as_notice
from wavis_plugins.host.remarks import Replacement
from wavis_plugins.study.forecast import Forecast, advised_cost, least_budget, likely_cost
from wavis_plugins.study.idle_variables import CURE
from wavis_plugins.study.remarks import CHECK_THE_SIGN
from wavis_plugins.study.study import Study
from wavis_plugins.variables.description import Description, described
from wavis_plugins.variables.parameter import REACH
from wavis_plugins.variables.space import Space

# A solver that sums in parallel differs by about so much from run to run.
ROUNDING = 1e-9
# Noise of this share of the largest effect of one variable moves β by about as little.
HARMLESS_NOISE = 1e-3
# No more values of one discrete variable are tried, so that the check stays short.
MOST_VALUES_TRIED = 50
# A solver in a process of its own gets this time-out if the study gives none. Few are meant to take longer.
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
    """The change in each component of g. It is NaN if the call gave no value, and `message` then says why."""
    message: str | None


@dataclass(frozen=True)
class CheapRun:
    """What the low-fidelity model gave at the same points."""

    g_at_medians: dict[str, float]
    calls: int
    seconds_a_call: float
    most_calls: int
    expected_seconds: float


@dataclass(frozen=True)
class TableState:
    """What the table of a solver that is run elsewhere holds."""

    path: str
    columns: list[str]
    filled: int
    own: int
    """The filled rows that no study asked for."""
    waiting: int


@dataclass(frozen=True)
class DryRun:
    """What the check found. Its fields are the keys that ``wavis check --json`` prints."""

    variables: dict[str, Description]
    g_at_medians: dict[str, float]
    responses_at_medians: dict[str, float]
    effects: dict[str, Effect]
    calls: int
    seconds_a_call: float
    most_calls: int
    expected_seconds: float
    """How long the study takes if it spends all its calls."""
    warnings: list[str]
    warning_codes: list[str]
    cheap_model: CheapRun | None
    replacements: list[Replacement]
    """What was replaced in the model's files for the call at the medians."""
    diverged: int
    """The calls that gave a value although an analysis did not converge."""
    given_at_medians: dict[str, float]
    """By how much each observation holds, and by how many errors the model exceeds each measurement."""
    likely: Forecast | None
    """The calls, rounds and time that an ordinary member would take. Only a learner has such a forecast."""
    advised: Forecast | None
    """The same at the budget that is advised, which is its calls. None if there is no need for advice."""
    least_budget: int
    table: TableState | None = None


def trials(space: Space, medians: Array) -> tuple[list[str], Array]:
    """Return the points to call, and for each the name of the variable or the parameter that it moves."""
    variables, steps = space.variables, list[tuple[str, Array]]()
    for name in variables.names:
        moves = np.ones(1)
        if variable := variables.discrete.get(name):
            others = np.setdiff1d(range(len(variable.values)), variable.from_normal(np.zeros(1)))
            moves = variable.to_normal(others[:MOST_VALUES_TRIED].astype(float))
        for u in variables.transform.moved_alone(name, moves):
            steps.append((name, np.append(u, medians[variables.dim :])))
    for name, parameter in space.parameters.items():
        for end in parameter.allowed(np.array([-REACH, REACH])):
            steps.append((name, np.where(np.arange(space.width) == space.column[name], end, medians)))
    return [name for name, _ in steps], np.array([point for _, point in steps])


def dry_run(study: Study, on_calls: Callable[[int], None]) -> DryRun:
    """Make the calls of the check, and return what they show."""
    model, space = study.model, study.model.space
    if model.table:
        return _without_the_solver(study)
    if model.is_isolated and study.arguments.timeout is None:
        study = replace(study, arguments=replace(study.arguments, timeout=TIMEOUT_SECONDS))
    with closing(study.runner()) as runner:
        door = study.door(runner, Journal(), on_calls)
        ledger = door.ledger
        names, points = trials(space, ledger.points[0])
        door.allow((1 + len(space.settings)) * len(points) + 1, None)
        door(points)
        start = time.perf_counter() - door.report().seconds
        repeated = door.call_outside_the_estimate(ledger.points[:1])
        # Time also passes outside the model, as when each call starts a process of its own.
        overhead = max(time.perf_counter() - door.report().seconds - start, 0)
    report = door.report()
    margins, named = ledger.derived(ledger.points, ledger.responses)
    if ledger.limits[0].is_response:  # The g of a quantile is minus its response.
        [of], [values] = study.definition.limits[""].components.values(), margins.values()
        margins = {str(of): -values}
    tried = _effects(ledger, names, margins)
    effects = {name: max(own, key=_size) for name, own in tried.items()}
    warnings = [*study.notices, *report.observations.notices, *_not_repeatable(ledger, repeated, margins)]
    warnings += _fails_at_medians(door)
    if not any(change for effect in effects.values() for change in effect.change.values()):
        warnings.append(Notice("flat-at-medians", f"No variable changes g near the medians. {CURE}"))
    if ledger.on_error != "collapse":  # A collapse is an answer like any other, and the table shows it.
        warnings += _no_values(space, tried)
    cheap, doubts = _low_fidelity_run(study, door)
    warnings += doubts
    for name, parameter in space.parameters.items():
        if parameter.values and name in space.free:  # Each value has its own column of g, so none changes.
            del effects[name]
    seconds = report.seconds / door.count + overhead
    return DryRun(
        variables=_descriptions(space),
        g_at_medians=_first_row(margins),
        responses_at_medians=_first_row(named | ledger.responses) if model.limits else {},
        effects=effects,
        calls=door.count,
        seconds_a_call=seconds,
        most_calls=study.budget.most_calls,
        expected_seconds=_duration(study, study.budget.most_calls, seconds),
        warnings=warnings,
        warning_codes=[as_notice(text).code for text in warnings],
        cheap_model=cheap,
        replacements=report.observations.replacements,
        diverged=report.diverged,
        given_at_medians=_evidence_at_medians(ledger),
        likely=likely_cost(study, seconds),
        advised=advised_cost(study, seconds),
        least_budget=least_budget(study),
    )


def _without_the_solver(study: Study) -> DryRun:
    """Check a study whose solver is run elsewhere. Its table is read, and nobody is asked for a run."""
    model, runs = study.model, Runs(study.model)
    x, filled = model.space.to_user(model.space.medians[:1]), runs.filled
    margins: dict[str, Array] = {}
    responses: dict[str, Array] = {}
    if row := filled.get(runs.columns.runs(x)[0]):
        responses = {name: np.array([value]) for name, value in (row.responses or {}).items()}
        margins, named = model.derived(x, responses)
        responses = named | responses
    warnings, own = list(study.notices), filled.keys() & runs.own
    runs.as_earlier_calls(list(own))  # logs those that cannot teach
    columns = [*runs.columns.headings, *model.responses]
    return DryRun(
        variables=_descriptions(model.space),
        g_at_medians={} if model.limits[0].is_response else _first_row(margins),
        responses_at_medians=_first_row(responses),
        effects={},
        calls=0,
        seconds_a_call=math.nan,
        most_calls=study.budget.most_calls,
        expected_seconds=math.nan,
        warnings=warnings,
        warning_codes=[as_notice(text).code for text in warnings],
        cheap_model=None,
        replacements=[],
        diverged=0,
        given_at_medians={},
        likely=likely_cost(study, math.nan),
        advised=advised_cost(study, math.nan),
        least_budget=least_budget(study),
        table=TableState(str(runs.path), columns, len(filled), len(own), len(runs.waiting)),
    )


def _descriptions(space: Space) -> dict[str, Description]:
    """Describe each variable and parameter as it was understood."""
    parameters = {name: Description(repr(each), *[math.nan] * 5) for name, each in space.parameters.items()}
    return described(space.variables) | parameters


def _first_row(columns: Mapping[str, Array]) -> dict[str, float]:
    return {name: float(values[0]) for name, values in columns.items()}


def _duration(study: Study, calls: int, seconds_a_call: float) -> float:
    return seconds_a_call * math.ceil(calls / (study.arguments.workers or 1))


def _effects(ledger: Ledger, moved: Sequence[str], margins: Mapping[str, Array]) -> dict[str, list[Effect]]:
    """Return the effect of each call after the first, by the variable that it `moved`."""
    space, messages = ledger.model.space, ledger.messages()
    x = space.layout.of_rows(space.to_user(ledger.points))
    effects: dict[str, list[Effect]] = {}
    for call, name in enumerate(moved, start=1):
        median, raised = (np.asarray(np.mean(v) if np.ndim(v) else v).item() for v in x[name][[0, call]])
        change = {part: float(values[call]) - float(values[0]) for part, values in margins.items()}
        effects.setdefault(name, []).append(Effect(median, raised, change, messages.get(call)))
    return effects


def _size(effect: Effect) -> float:
    return math.inf if effect.message else max(map(abs, effect.change.values()))


def _evidence_at_medians(ledger: Ledger) -> dict[str, float]:
    """Return the margin of each observation and measurement in the call at the medians."""
    evidence = ledger.model.evidence
    middle = {name: parameter.at(0) for name, parameter in ledger.model.space.parameters.items()}
    return {
        str(each): float(history_of(ledger.event(limit, middle), ledger.dataset).components["g"][0])
        for each, limit in zip(evidence.given, evidence.limits, strict=True)
    }


def _not_repeatable(
    ledger: Ledger, repeated: Mapping[str, Array], margins: Mapping[str, Array]
) -> Iterator[Rejection]:
    """Reject a model that gave another g at the medians, unless that is slight beside the effects."""
    names = list(repeated)[: len(repeated) // (1 + len(ledger.model.space.settings))]
    first, second = (
        _first_row(ledger.derived(ledger.points[:1], {name: responses[name][:1] for name in names})[0])
        for responses in (ledger.responses, repeated)
    )
    largest_effects = {part: np.nanmax(np.abs(g - g[0]), initial=0) for part, g in margins.items()}
    moved = []
    for part, before in first.items():
        after, slack = second[part], HARMLESS_NOISE * largest_effects.get(part, 0)
        if not math.isclose(before, after, rel_tol=ROUNDING, abs_tol=slack) and not math.isnan(before):
            shown = "no value" if math.isnan(after) else f"{after:.10g}"
            moved.append(f"{part} moved from {before:.10g} to {shown}")
    if moved:
        yield Rejection(
            "not-repeatable",
            f"The call at the medians was repeated, and {listed(moved)}. The model depends on something "
            "besides its variables, such as random numbers, the clock or a file that an earlier call wrote. "
            "Seed or remove that, or make it a variable.",
        )


def _fails_at_medians(door: Door) -> Iterator[Notice]:
    """Warn of each limit state that fails at the medians, wherever in their ranges the parameters are."""
    ledger, parameters = door.ledger, door.ledger.model.space.parameters
    settings = [{name: each.at(at) for name, each in parameters.items()} for at in (-REACH, 0, REACH)]
    for limit in ledger.limits:
        histories = (SolverLimitState(ledger.event(limit, at).prior, door).history for at in settings)
        if not limit.is_response and all(history.g[:1].max(initial=0) <= 0 for history in histories):
            which = f"The limit state {limit.name}" if limit.name else "The model"
            yield Notice("fails-at-medians", f"{which} fails at the medians. {CHECK_THE_SIGN}")


def _no_values(space: Space, tried: Mapping[str, Sequence[Effect]]) -> Iterator[Notice]:
    """Warn of each call of the check that gave no value."""
    for name, effects in tried.items():
        is_set = name in space.variables.discrete or name in space.parameters
        for effect in effects:
            if effect.message:
                how = f"= {effect.raised!r}" if is_set else "raised"
                yield Notice("no-value-in-check", f"No value with {name} {how}: {effect.message}")


def _low_fidelity_run(study: Study, door: Door) -> tuple[CheapRun | None, list[str]]:
    """Call any low-fidelity model at the same points, and warn if it does not follow the model."""
    warnings: list[str] = []
    with study.low_fidelity_model() as model:
        if model is None:
            return None, []
        if not model.at_medians:
            words = f"The low-fidelity model gave no value at the medians: {model.message}"
            warnings.append(Notice("low-fidelity-no-value", words))
        else:
            history = SolverLimitState(door.ledger.event(door.ledger.limits[0]), door).history
            rows = np.flatnonzero(~history.no_value)[: model.remaining]
            values, g = model(history.u[rows]), history.g[rows]
            if np.ptp(history.g) and len(rows) > 1 and (values - values[0]) @ (g - g[0]) <= 0:
                words = "The low-fidelity model's g does not rise and fall with the model's. Check its sign."
                warnings.append(Notice("low-fidelity-sign", words))
    seconds = model.seconds / model.count
    in_all = _duration(study, model.budget, seconds)
    return CheapRun(model.at_medians, model.count, seconds, model.budget, in_all), warnings
