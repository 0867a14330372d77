"""One round's fit of the reduced model. Its errors are fitted in every round, and its stick less often."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wavis_plugins import TimeHistory
from wavis_plugins.builtin.surrogates.reduced.calls import (
    Call,
    Duration,
    Reader,
    Response,
    Shaking,
    calls_of,
    collapse_levels,
    name_of_records,
    served_responses,
)
from wavis_plugins.builtin.surrogates.reduced.errors import Errors, Observed
from wavis_plugins.builtin.surrogates.reduced.first_guess import first_guesses
from wavis_plugins.builtin.surrogates.reduced.fitting import FittedStick, Fitting
from wavis_plugins.builtin.surrogates.reduced.table import Table
from wavis_plugins.builtin.surrogates.reduced.tuning import Tuning
from wavis_plugins.contracts import Dataset, Fit, Inputs, Scenarios, TimeHistoryFit
from wavis_plugins.toolkit import Indices


@dataclass(frozen=True, eq=False)
class _Model:
    """A fitted stick, with all that lasts until it is fitted again."""

    responses: list[Response]
    reader: Reader
    stick: FittedStick
    table: Table
    seen: list[int]
    """The rows of the calls that it was fitted to."""
    calls: int
    """How many calls there were then."""
    strongest: float
    """The peak of the second strongest of them."""

    def scenarios(self, errors: Errors, inputs: Inputs) -> Scenarios:
        return errors.scenarios(self.reader(inputs))

    def histories(self, dataset: Dataset, row: int) -> dict[str, TimeHistory]:
        """Shake the stick as one call was shaken."""
        [call] = calls_of(dataset.take([row]), self.responses)
        shaking, stick = self.reader(dataset.inputs.take([row])), self.stick
        batch = stick.stick.batch(stick.parameters(shaking))
        series = batch.histories(shaking.records[0], call.times, stick.read_out)[..., 0]
        own = dataset.histories[row]
        return {each.name: replace(own[each.name], values=series[:, each.columns]) for each in self.responses}


@dataclass(frozen=True, eq=False, kw_only=True)
class _ReducedFit(TimeHistoryFit):
    model: _Model


def learnt(dataset: Dataset, previous: Fit, tuning: Tuning, rng: np.random.Generator) -> Fit:
    """Return the reduced model of these calls, or an empty fit if they are too few for one."""
    model = previous.model if isinstance(previous, _ReducedFit) else None
    responses = model.responses if model else served_responses(dataset)
    calls = calls_of(dataset, responses) if responses else []
    if len(calls) < tuning.fewest_calls or not name_of_records(dataset.inputs):
        return Fit({})
    if model and _strongest(calls, responses) > tuning.stronger_calls * model.strongest:
        model = None  # its strength was a mere guess, so it begins again
    if not model or (len(calls) >= tuning.refit_growth * model.calls and len(model.seen) < tuning.most_calls):
        model = _fitted(dataset, calls, responses, model, tuning, rng)
    shaking, observed = model.reader(dataset.inputs), _observed(dataset, calls, model)

    def errors_of(rows: Indices) -> Errors:
        own = Shaking(*(each[rows] for each in shaking)), Observed(*(each[:, rows] for each in observed))
        return Errors(model.table, *own, tuning.errors)

    def unseen() -> tuple[list[int], Scenarios]:
        rows = [call.row for call in _held_out(calls, tuning) if call.row not in model.seen]
        errors = errors_of(np.setdiff1d(np.arange(len(dataset)), rows))
        return rows, model.scenarios(errors, dataset.inputs.take(rows))

    return _ReducedFit(
        {},
        names=[name for name, _ in model.table.entries],
        scenarios=partial(model.scenarios, errors_of(np.arange(len(dataset)))),
        unseen=unseen,
        histories=partial(model.histories, dataset),
        model=model,
    )


def _strongest(calls: list[Call], responses: list[Response]) -> float:
    """Return the second largest peak of the first response, among the calls that did not run away."""
    peaks = sorted(call.peaks[responses[0].columns].max() for call in calls if not call.has_run_away)
    return float(peaks[-2]) if len(peaks) > 1 else np.inf


def _held_out(calls: list[Call], tuning: Tuning) -> list[Call]:
    """Return the calls that test the stick. It is never fitted to them."""
    return calls[tuning.held_out_step - 1 :: tuning.held_out_step]


def _fitted(
    dataset: Dataset,
    calls: list[Call],
    responses: list[Response],
    last: _Model | None,
    tuning: Tuning,
    rng: np.random.Generator,
) -> _Model:
    """Fit the stick from its last fit, or at first from each of several guesses."""
    held_out = {call.row for call in _held_out(calls, tuning)}
    seen = [call for call in calls if call.row not in held_out]
    seen = seen[:: math.ceil(len(seen) / tuning.most_calls)] if not last else seen[: tuning.most_calls]
    if last:
        reader = last.reader
    else:
        peaks = np.array(
            [call.peaks[responses[0].columns].max() if call.has_value else np.inf for call in calls]
        )
        reader = Reader(dataset.inputs.take([call.row for call in calls]), peaks)
    shaking = reader(dataset.inputs)
    duration = Duration.of(calls, shaking.records)
    fitting = Fitting(seen, responses, shaking, duration, tuning.fit)
    if last:
        stick = fitting.improved(last.stick, tuning.later_steps, rng)
    else:
        guesses = first_guesses(seen, responses, shaking, tuning)
        tried = [fitting.improved(guess, tuning.trial_steps, rng) for guess in guesses]
        best = min(tried, key=lambda each: each.loss * (1 if each.by_storey else 1 + tuning.free_margin))
        stick = fitting.improved(best, tuning.first_steps, rng)
    records = dataset.inputs.labels.count(reader.records)
    table = Table(stick, responses, duration, records, tuning)
    return _Model(
        responses, reader, stick, table, [call.row for call in seen], len(calls), _strongest(calls, responses)
    )


def _observed(dataset: Dataset, calls: list[Call], model: _Model) -> Observed:
    """Read the entries. One beyond a collapse, or whose history breaks off, gives only a lower bound."""
    values = np.array([dataset.responses[name] for name, _ in model.table.entries])
    peaks = np.full((len(dataset), model.responses[-1].columns.stop), np.nan)
    peaks[[call.row for call in calls]] = [call.peaks for call in calls]
    levels = collapse_levels(calls, model.responses)
    has_ended = np.isnan(values).all(axis=0) | (peaks >= levels + 1e-300).any(axis=1)
    reached = np.minimum(peaks, levels).T
    by_entry = [
        reached[each.columns] if each.is_list else reached[each.columns].max(axis=0, keepdims=True)
        for each in model.responses
    ]
    return Observed(values, np.where(has_ended, np.log(np.vstack(by_entry) + 1e-300), np.nan))
