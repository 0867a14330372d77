"""The metamodel that a result hands to its user, and the model that it stands for in another study."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from wavis_plugins.errors import StudyError, listed, located, unknown
from wavis_plugins.events.limit import with_lists
from wavis_plugins.host.choice import Choice
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.dataset import Dataset, Inputs
from wavis_plugins.host.time_history import Histories
from wavis_plugins.metamodel.fits import Fits
from wavis_plugins.metamodel.reduced import Challenger
from wavis_plugins.metamodel.scenario_margins import in_scenarios, summarised
from wavis_plugins.reading.formula import Formula
from wavis_plugins.variables.marginals import LARGEST_Z
from wavis_plugins.variables.space import Space

# The end of a bounded variable lies infinitely far out in u, so the point this far out stands for it.
END_Z = 4.0


@dataclass(frozen=True)
class Origin:
    """What a metamodel keeps of the model whose calls it has."""

    reads: Collection[str]
    """The variables, parameters and constants that the solver was given."""
    formulas: Mapping[str, str] | None
    """The responses that are formulas in the solver's own. None if it returned the components of g."""
    g: Mapping[str, str]
    """The components of the model's own limit state, if it has one."""
    defaults: Mapping[str, Any]
    """The model's own variables, correlation and system."""
    notices: Sequence[str]
    """What the calls warned of, which holds for any answer that rests on them."""


class Prediction(NamedTuple):
    """The predicted mean of a response, and the standard deviation of that prediction's error."""

    mean: Any
    std: Any


class Metamodel:
    """Every response as a function of the solver's inputs, with its uncertainty, learnt from a study's calls.

    Each result has one, as ``result.metamodel``. It holds no solver, and can be pickled. It serves as the
    `model` of any question, with other distributions and other limit states, at no call. The interval of such
    an answer allows for the metamodel's error. The answer is rejected if it rests on places that no call came
    near.

    Attributes
    ----------
    dataset : Dataset
        The calls that it has learnt from. Of more than 2,000, these are the first and the last 1,000.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> def beam(q, span):
    ...     return {"moment": q * span**2 / 8}
    >>> variables = {"q": wavis.Normal(20, 4), "span": wavis.Normal(6, 0.1)}
    >>> metamodel = wavis.run(beam, variables, g="150 - moment", budget=60, rng=1).metamodel
    >>> mean, std = metamodel.predict(q=[20, 24], span=6)["moment"]
    >>> mean.round().tolist()
    [90.0, 108.0]
    >>> what_if = wavis.run(metamodel, variables | {"q": wavis.Normal(20, 5)}, g="160 - moment", rng=1)
    >>> round(what_if.beta), what_if.calls.total
    (3, 0)
    """

    def __init__(
        self, space: Space, dataset: Dataset, surrogate: Choice, origin: Origin, challenger: Challenger | None
    ) -> None:
        self._space, self.dataset, self._surrogate, self._origin = space, dataset, surrogate, origin
        self._challenger = challenger

    def __reduce__(self) -> tuple[Any, ...]:
        # A distribution or a surrogate may be of a class that the user defined inside a function.
        parts = self._space, self.dataset, self._surrogate, self._origin, self._challenger
        return _loaded, (cloudpickle.dumps(parts),)

    def __repr__(self) -> str:
        calls, inputs = len(self.dataset), listed(sorted(self._origin.reads))
        return f"<Metamodel of {listed(self._responses)} from {inputs}, by {calls} calls>"

    def predict(self, **inputs: Any) -> Mapping[str, Prediction]:
        """Predict the responses, in the user's units.

        Parameters
        ----------
        **inputs
            A value, or a list of values, for each variable and parameter that the solver reads. A field takes
            an array, or a list of arrays. A constant may be left out, and cannot be changed.

        Returns
        -------
        mapping
            For each response, its mean and its standard deviation, with an entry for each point. Both are NaN
            where the solver is expected to give no value.
        """
        space = self._space
        needed = sorted(set(self._origin.reads) - space.variables.constants.keys() - inputs.keys())
        if needed:
            raise StudyError(f"predict: the metamodel also needs {listed(needed)}")
        tables = {}
        for name, given in inputs.items():
            with located(f"predict: {name}"):
                tables[name] = self._table(name, given)
        count = max(map(len, tables.values()), default=1)
        if any(len(table) not in (1, count) for table in tables.values()):
            raise StudyError("predict: give each input one value, or the same number as the others have")
        read = {n: np.resize(t, (count, t.shape[1])) for n, t in tables.items() if n in self._origin.reads}
        is_single = all(np.ndim(given) <= (name in space.layout.points) for name, given in inputs.items())
        return _Predictions(self, self._fits.inputs(space.points_of(read, count)), is_single=is_single)

    def _table(self, name: str, given: Any) -> Any:
        """Check one input, and return it with a row for each point."""
        space, variables = self._space, self._space.variables
        if name not in space.known:
            raise StudyError(unknown("input", name, sorted(self._origin.reads)))
        is_text = name in variables.discrete or isinstance(variables.constants.get(name), str)
        try:
            table = np.array(given, None if is_text else float).reshape(-1, space.layout.points.get(name, 1))
        except (TypeError, ValueError):
            raise StudyError(f"{given!r:.60} is not a value that it can have") from None
        if name not in self._origin.reads:
            return table
        if name in variables.constants:
            is_allowed = table == variables.constants[name]
            allowed = f"the calls had only the value {variables.constants[name]}"
        elif name in variables.discrete:
            is_allowed = np.isin(table, variables.discrete[name].values)
            allowed = f"its values are {listed(map(str, variables.discrete[name].values))}"
        elif name in variables.marginals:
            with np.errstate(over="ignore"):
                ends = variables.marginals[name].from_normal(np.array([-LARGEST_Z, -END_Z, END_Z, LARGEST_Z]))
            at_ends = [np.abs(table - end) <= 1e-12 * (ends[2] - ends[1]) for end in ends[[0, 3]]]
            is_allowed = ((ends[0] < table) & (table < ends[3])) | at_ends[0] | at_ends[1]
            allowed = f"its distribution reaches only from {ends[0]:.6g} to {ends[3]:.6g}"
            table = np.select(at_ends, ends[1:3], table)
        else:
            is_allowed = np.isfinite(table) & ((table > 0) | (not space.parameters[name].is_logarithmic))
            allowed = f"it is {space.parameters[name]!r}"
        if not np.all(is_allowed):
            raise StudyError(f"nothing is known at {table[~is_allowed][0]}, since {allowed}")
        return table

    @cached_property
    def _fits(self) -> Fits:
        return Fits(self._space, self.dataset, self._surrogate, np.random.default_rng(0), self._challenger)

    @cached_property
    def _responses(self) -> dict[str, Array]:
        """Each response at the calls, which are its last axis. One that reads a free variable is left out."""
        responses, dataset = with_lists(self.dataset.responses), self.dataset
        given = {*self._origin.reads, *self._space.variables.constants}
        for name, text in (self._origin.formulas or {}).items():
            read = self._space.known.intersection(Formula(text).names)
            if read <= given:
                values = Formula(text).over_calls(
                    {n: np.transpose(dataset.inputs[n]) for n in read} | responses
                )
                responses[name] = values + np.zeros(len(dataset))
        return responses

    def _predicted(self, name: str, inputs: Inputs) -> Array:
        """Return a response's mean and standard deviation, as (2, points) or (2, points, entries)."""
        values, reduced = self._responses[name], self._fits.reduced
        formula = Formula((self._origin.formulas or {}).get(name, f"`{name}`"))
        read = [each for each in self.dataset.responses if {each, each.rpartition("[")[0]} & {*formula.names}]
        if reduced and reduced.serves(read):
            known = {n: np.transpose(inputs[n]) for n in self._space.known.intersection(formula.names)}
            scenarios = reduced.scenarios(inputs.standardised, inputs)
            found = in_scenarios(lambda own: formula.over_calls(known | own).T, scenarios, read)
            has_value = np.broadcast_to(scenarios.no_value, found[0].shape[:2])[0] < 0.5
            return np.where(
                has_value.reshape(-1, *[1] * (values.ndim - 1)), summarised(*found, scenarios.weights), np.nan
            )
        if values.ndim > 1:
            entries = [self._from_values(f"{name}[{i}]", row, inputs) for i, row in enumerate(values)]
            return np.stack(entries, axis=-1)
        return self._from_values(name, values, inputs)

    def _from_values(self, name: str, values: Array, inputs: Inputs) -> Array:
        def fitted(responses: Array, scope: str) -> Array:
            dataset = replace(self.dataset, responses={name: responses})
            return self._fits.of_responses(dataset, scope)[name].predict(inputs)

        has_value = fitted(np.where(np.isfinite(values), 1.0, -1.0), "has a value")[0] > 0
        return np.where(has_value, fitted(values, "value"), np.nan)


def _loaded(data: bytes) -> Metamodel:
    return Metamodel(*cloudpickle.loads(data))


class _Predictions(Mapping[str, Prediction]):
    """A response is fitted only when it is looked up, since a model may have hundreds."""

    def __init__(self, metamodel: Metamodel, inputs: Inputs, *, is_single: bool) -> None:
        self._metamodel, self._inputs, self._rows = metamodel, inputs, 0 if is_single else slice(None)

    def __getitem__(self, name: str) -> Prediction:
        return Prediction(*self._metamodel._predicted(name, self._inputs)[:, self._rows])

    def __iter__(self) -> Iterator[str]:
        return iter(self._metamodel._responses)

    def __len__(self) -> int:
        return len(self._metamodel._responses)

    def __repr__(self) -> str:
        return repr(dict(self))


class StoredModel:
    """The evaluator for which a metamodel stands. It returns the predicted means."""

    vectorized = True

    def __init__(self, metamodel: Metamodel) -> None:
        self.metamodel, self._origin = metamodel, metamodel._origin
        self.surrogate, self.notices = metamodel._surrogate, self._origin.notices
        self.challenger = metamodel._challenger
        vars(self).update(self._origin.defaults)

    def __call__(self, **inputs: Any) -> dict[str, Array]:
        predicted = self.metamodel.predict(**inputs)
        return {name: predicted[name].mean for name in self.metamodel.dataset.responses}

    def reads(self, name: str) -> bool:
        """Tell whether the solver was given this variable."""
        return name in self._origin.reads

    def check_variables(self, names: Collection[str]) -> None:
        """Refuse variables that are not those of the solver."""
        if others := [name for name in names if not self.reads(name)]:
            hint = unknown("input", others[0], sorted(self._origin.reads))
            raise StudyError(f"variables.{others[0]}: neither g nor the metamodel reads it: {hint}")
        if missing := sorted(set(self._origin.reads) - set(names)):
            raise StudyError(f"variables: the metamodel also needs {listed(missing)}")

    def calls(self) -> tuple[dict[str, Any], Mapping[str, Array], Mapping[int, Histories]]:
        """Return a table of each input, with a row for each call, the responses and their histories."""
        dataset = self.metamodel.dataset
        inputs = {name: np.reshape(dataset.inputs[name], (len(dataset), -1)) for name in self._origin.reads}
        return inputs, dataset.responses, dataset.histories


class _StoredResponses(StoredModel):
    """One whose responses a limit state reads by their names, or as it would from the solver itself."""

    def __init__(self, metamodel: Metamodel) -> None:
        super().__init__(metamodel)
        self.g, self.response_formulas = self._origin.g, self._origin.formulas

    def responding(
        self, formulas: Mapping[str, str], variables: Collection[str]
    ) -> tuple[Any, dict[str, str]]:
        """Put in quotes each response whose name is a query, such as nodeDisp(3, 1)."""
        queries = {"".join(n.split()): n for n in with_lists(self.metamodel.dataset.responses) if "(" in n}
        spaced = [r"\s*".join(map(re.escape, query)) for query in sorted(queries, key=len, reverse=True)]
        pattern = re.compile("|".join(["`[^`]*`", *(rf"(?<!\w){each}" for each in spaced)]))

        def quoted(match: re.Match[str]) -> str:
            return match[0] if match[0].startswith("`") else f"`{queries[''.join(match[0].split())]}`"

        return self, {key: pattern.sub(quoted, text) for key, text in formulas.items()}


def as_model(metamodel: Metamodel) -> StoredModel:
    """Return the evaluator for which the metamodel stands."""
    return StoredModel(metamodel) if metamodel._origin.formulas is None else _StoredResponses(metamodel)
