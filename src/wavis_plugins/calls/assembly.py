"""Joining an evaluator to a study's variables and limit states, and checking them before any call."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wavis_plugins.calls.model import Model
from wavis_plugins.calls.solver import Solver
from wavis_plugins.errors import StudyError, listed, located, unknown
from wavis_plugins.events.evidence import Evidence
from wavis_plugins.events.limit import Limit, Margin
from wavis_plugins.host import options
from wavis_plugins.host.contracts import Evaluator, EvaluatorTraits, GivesResponses
from wavis_plugins.host.notices import Notice, notify
from wavis_plugins.host.system import SINGLE_COMPONENT, System
from wavis_plugins.reading.formula import NAME_OR_TEXT, Formula, substituted, written_out
from wavis_plugins.variables.correlation import labels_of
from wavis_plugins.variables.discrete import files_named_by
from wavis_plugins.variables.given import Measured, Observed
from wavis_plugins.variables.joint import Variables
from wavis_plugins.variables.normals import Normal
from wavis_plugins.variables.parameter import Parameter
from wavis_plugins.variables.random_parameters import RandomParameter, noise_of
from wavis_plugins.variables.space import Space

CORRELATION_KINDS = ("pearson", "spearman", "copula")
# Each gets a surrogate of its own. With more, it is quicker to learn g with an axis for every variable.
MOST_MODELLED_RESPONSES = 24


class GivenLimit(NamedTuple):
    """A limit state as the user gave it, with a formula or a function for each component."""

    components: Mapping[str, str | Callable[..., Any]]
    key: str
    """The argument or key under which the user gave it, for an error to name."""
    system: Any = None
    is_response: bool = False
    """If true, the one component is a response r, and g = −r."""


@dataclass(frozen=True)
class Definition:
    """What the user says of a model.

    It overrides the evaluator's own attributes. The variables are merged with the evaluator's, name by name.
    """

    variables: Mapping[str, Any] | None = None
    correlation: Any = None
    correlation_kind: str | None = None
    system: Any = None
    vectorized: bool | None = None
    limits: Mapping[str, GivenLimit] = field(default_factory=dict)
    responses: Mapping[str, str] = field(default_factory=dict)
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    evidence: Sequence[Observed | Measured] = ()
    yearly: Collection[str] = ()

    @property
    def noises(self) -> list[str]:
        """The names of the standard normal variables behind the random parameters. No solver gets them."""
        return [noise_of(name) for name, each in self.parameters.items() if isinstance(each, RandomParameter)]

    @property
    def evidence_texts(self) -> dict[str, str]:
        """The formula of each thing that is given, by its place among the arguments."""
        return {f"given[{index}]": each.margin for index, each in enumerate(self.evidence)}


def assemble(evaluator: Evaluator, given: Definition, *, ask_for_g: bool = False) -> Model:
    """Join an evaluator to what the user says of it, and check all that can be checked without a call.

    An evaluator with a g of its own is asked for the responses in that g, from which the host works g out.
    With `ask_for_g` it gives g itself instead, as long as the study asks about nothing else.
    """
    if not callable(evaluator):
        raise StudyError(f"model should be a function, an evaluator or a name, not {evaluator!r:.60}")
    own = EvaluatorTraits.of(evaluator)
    variables = _variables(own, given)
    system = System(given.system if given.system is not None else own.system or "series")
    model = _Joiner(given, variables, system).model(evaluator, ask_for_g=ask_for_g)
    files: list[Path] = []
    for name, variable in variables.discrete.items():
        if name not in model.solver.free:
            with located(f"variables.{name}"):
                files += files_named_by(variable, model.folder)
    return replace(model, value_files=files)


def alike(model: Model, evaluator: Evaluator, given: Definition) -> Model:
    """Join another evaluator to the model's variables and system. Its own defaults for those do not count."""
    if _own_g(evaluator):
        given = replace(given, limits={}, responses={})
    is_single = len(_own_g(evaluator) or EvaluatorTraits.of(evaluator).components) == 1
    return _Joiner(given, model.variables, System() if is_single else model.system).model(evaluator)


def _variables(own: EvaluatorTraits, given: Definition) -> Variables:
    """Merge the evaluator's own variables and correlation with those that the user gives."""
    if given.variables is not None and not isinstance(given.variables, Mapping):
        raise StudyError(f"variables should be a dict of name: distribution, not {given.variables!r:.60}")
    merged = {**(own.variables or {}), **(given.variables or {})}
    correlation, kind = given.correlation, given.correlation_kind
    fixed = {name for name, value in merged.items() if isinstance(value, int | float)} | {*given.parameters}
    if correlation is None:
        correlation, kind = own.correlation, kind or own.correlation_kind
        if isinstance(correlation, Mapping):
            correlation = {pair: value for pair, value in correlation.items() if fixed.isdisjoint(pair)}
    elif isinstance(correlation, Mapping) and correlation and own.correlation is not None:
        _require_own_pairs(own.correlation, correlation, list(merged), fixed)
    if kind not in (None, *CORRELATION_KINDS):
        raise StudyError(unknown("correlation_kind", kind, CORRELATION_KINDS))
    others = {name: value for name, value in merged.items() if name not in given.parameters}
    return Variables(others | dict.fromkeys(given.noises, Normal(0, 1)), correlation, kind or "pearson")


def _require_own_pairs(own: Any, given: Mapping[Any, Any], names: list[str], fixed: set[str]) -> None:
    """Refuse pairs that would drop some of the model's own, since they may be meant to add to those."""
    if not isinstance(own, Mapping):
        labels = labels_of(own)[0] or names
        rows = zip(labels, np.asarray(own), strict=False)
        own = {
            (a, b): value
            for i, (a, row) in enumerate(rows)
            for b, value in zip(labels, row[:i], strict=False)
        }
    dropped = [
        f"{first} and {second} ({value:g})"
        for (first, second), value in own.items()
        if value
        and fixed.isdisjoint((first, second))
        and given.keys().isdisjoint([(first, second), (second, first)])
    ]
    if dropped:
        raise StudyError(
            f"correlation: it takes the place of the model's own, which also correlates {listed(dropped)}. "
            "Give each of those pairs too, with that value to keep it or with 0 to drop it, or give a whole "
            "matrix"
        )


def _gives_responses(evaluator: Any) -> bool:
    """Tell whether the evaluator can split formulas, as the protocol `GivesResponses` says.

    The method must be on its class. A wrapper that only forwards it would be bypassed by the solver it gives.
    """
    return callable(getattr(type(evaluator), GivesResponses.responding.__name__, None))


def _own_g(evaluator: Any) -> Mapping[str, str]:
    """Give the formulas of the evaluator's own limit state, by component, if it has any."""
    return evaluator.g if _gives_responses(evaluator) else {}


class _Joiner:
    """This shares the work of a study between the solver and the host, which works out the formulas."""

    def __init__(self, given: Definition, variables: Variables, system: System) -> None:
        self._given, self._variables, self._system = given, variables, system
        every_name = (*variables.names, *variables.constants, *given.parameters)
        self._names = [name for name in every_name if name not in given.noises]

    def model(self, evaluator: Evaluator, *, ask_for_g: bool = False) -> Model:
        """Make the model in which the solver gives responses, or g itself if the host has nothing to add."""
        given, own_g = self._given, _own_g(evaluator)
        if given.limits:
            return _with_surrogate_axes(self._giving_responses(evaluator))
        if not own_g and (given.responses or _gives_responses(evaluator)):
            raise StudyError("the model has no limit state. Give g or limit_states")
        evidence = [] if own_g else _evidence_limits(given.evidence_texts)
        free = self._free_names(evaluator, _words(given.evidence_texts) - _words(own_g))
        if components := EvaluatorTraits.of(evaluator).components:
            self._system.cut_sets(list(components))  # refuses a system that names other components
        if own_g and (given.evidence or not ask_for_g):
            model = self._giving_responses(evaluator)
            if given.evidence or not _is_g_itself(model):
                return _with_surrogate_axes(model)
        return self._joined(evaluator, free, evidence)

    def _giving_responses(self, evaluator: Evaluator) -> Model:
        """Make the model in which the host works out the limit states from the solver's responses."""
        solver, limits, named, evidence = _split(evaluator, self._given, self._names, self._system)
        free = self._free_names(solver, _names_in([*limits, *evidence, *named.values()]))
        model = self._joined(solver, free, evidence)
        model = replace(
            model,
            solver=replace(model.solver, gives_responses=True),
            limits=limits,
            named=named,
            responses=EvaluatorTraits.of(solver).components if _gives_responses(evaluator) else (),
        )
        _require_numbers(model)
        return model

    def _free_names(self, solver: Evaluator, read_by_host: set[str]) -> frozenset[str]:
        """Find the variables that only the host reads, and require that the solver takes all the others."""
        clocks = {name for name, parameter in self._given.parameters.items() if parameter.is_clock}
        free = frozenset(
            name
            for name in self._names
            if name in read_by_host | clocks and not options.is_read(solver, name)
        )
        options.require_arguments(solver, [name for name in self._names if name not in free])
        return free

    def _joined(self, evaluator: Evaluator, free: frozenset[str], observed: Sequence[Limit]) -> Model:
        """Make the model of an evaluator that is given all the variables but the `free` ones."""
        given, variables, names = self._given, self._variables, self._names
        changing = {*given.parameters, *given.yearly}
        evidence = Evidence.of(given.evidence, observed, variables, names, set(names) - free, changing)
        space = Space(variables, given.parameters, free, evidence.settings)
        constants = {n: value for n, value in variables.constants.items() if n not in space.reset_constants}
        vectorized, takes_arrays = given.vectorized, EvaluatorTraits.of(evaluator).vectorized
        # An evaluator that takes arrays could not tell one call's field from a batch.
        if vectorized is None or (takes_arrays and variables.layout.points):
            vectorized = takes_arrays
        solver = Solver(evaluator, space.layout, constants, bool(vectorized), free.union(given.noises))
        return Model(solver, space, self._system, evidence=evidence)


def _is_g_itself(model: Model) -> bool:
    """Tell whether the responses are just the components of g, as for a formula with no solver."""
    [limit] = model.limits
    return model.responses == list(limit.margins) and limit.names == set(model.responses) and not model.named


def _words(formulas: Mapping[str, str]) -> set[str]:
    """Find the names and the quoted texts in some formulas."""
    return set(NAME_OR_TEXT.findall(" ".join(formulas.values())))


def _names_in(readers: Sequence[Limit | Formula]) -> set[str]:
    """Collect the names of all the variables and responses that these read."""
    return {name for reader in readers for name in reader.names}


def _evidence_limits(texts: Mapping[str, str]) -> list[Limit]:
    """Make a limit state of each formula of the evidence."""
    limits = []
    for key, text in texts.items():
        with located(key):
            limits.append(Limit(key, {SINGLE_COMPONENT: Margin({key: Formula(text)})}, System()))
    return limits


def _split(
    evaluator: Any, given: Definition, names: list[str], system: System
) -> tuple[Evaluator, list[Limit], dict[str, Formula], list[Limit]]:
    """Split the formulas of a study into what the solver must give, and what the host works out from that.

    Returns
    -------
    solver : callable
        It gives the responses that the formulas need.
    limits : list of Limit
        The limit states, in terms of those responses and the variables.
    named : dict of Formula
        The responses that the user has defined by formulas, in the same terms.
    evidence : list of Limit
        A margin for each thing that is given, in the same terms.
    """
    named = _named_responses(evaluator, given, names)
    wanted = given.limits or {"": GivenLimit(_own_g(evaluator), "g")}
    outlines = [(_outline(name, limit, system), limit) for name, limit in wanted.items()]
    # Each formula has a key, and a place among the user's arguments that an error can name.
    texts, places = dict(named), {name: f"responses.{name}" for name in named}
    for outline, limit in outlines:
        for component, g in limit.components.items():
            own = {_key(outline, component, named): g} if isinstance(g, str) else _responses_taken(g, names)
            place = limit.key if list(limit.components) == [SINGLE_COMPONENT] else f"{limit.key}.{component}"
            texts, places = texts | own, places | dict.fromkeys(own, place)
    texts = _in_solver_terms(texts, named, _own_g(evaluator), given, names)
    if _gives_responses(evaluator):
        evaluator, texts = evaluator.responding(texts, names)
    evidence = _evidence_limits({key: texts[key] for key in given.evidence_texts})
    formulas = {}
    for key, text in texts.items():
        with located(places.get(key, key)):
            formulas[key] = Formula(text)
    limits = []
    for outline, limit in outlines:
        margins = {}
        for component, g in limit.components.items():
            if isinstance(g, str):
                key = _key(outline, component, named)
                formula = Formula(f"-({formulas[key].text})") if limit.is_response else formulas[key]
                margins[component] = Margin({key: formula})
            else:
                taken = sorted(options.parameters(g)[0].keys() & {*names, *formulas})
                margins[component] = Margin({n: formulas.get(n) or Formula(f"`{n}`") for n in taken}, g)
        limits.append(replace(outline, margins=margins))
    return evaluator, limits, {name: formulas[name] for name in named}, evidence


def _named_responses(evaluator: Any, given: Definition, variables: list[str]) -> dict[str, str]:
    """Write out each response that is a formula in terms of the solver's own responses."""
    named = dict(evaluator.response_formulas) if _gives_responses(evaluator) else {}
    named |= {name: substituted(text, named) for name, text in written_out(given.responses).items()}
    if clashes := named.keys() & variables:
        raise StudyError(f"variables.{min(clashes)}: a response has the same name. Rename one")
    return named


def _in_solver_terms(
    texts: dict[str, str],
    named: Mapping[str, str],
    own_g: Mapping[str, str],
    given: Definition,
    names: list[str],
) -> dict[str, str]:
    """Add the evidence to the formulas, and write out the named responses and the model's own g in all."""
    definitions = {name: text for name, text in own_g.items() if name not in names} | dict(named)
    if given.limits:
        if own_g and "" not in given.limits and own_g.keys().isdisjoint(_words(texts)):
            notify(
                Notice(
                    "own-g-left-out",
                    "The model's own g is not checked, since the study has other limit states. To check it "
                    "too, list it among them.",
                )
            )
        texts = {key: named[key] if key in named else substituted(t, definitions) for key, t in texts.items()}
    return texts | {key: substituted(text, definitions) for key, text in given.evidence_texts.items()}


def _key(limit: Limit, component: str, responses: Collection[str]) -> str:
    """Give the key of a component's formula. A limit state may have the name of the response it limits."""
    label = limit.label(component)
    return f"{label} (g)" if label in responses else label


def _outline(name: str, given: GivenLimit, system: System) -> Limit:
    """Make a limit state with its name, components and system, but as yet with no formulas.

    The study's `system` applies to a limit state that has components and no system of its own.
    """
    if given.system is not None or (name and len(given.components) == 1):
        with located(given.key):
            system = System(given.system or "series")
    system.cut_sets(list(given.components))  # refuses a system that names other components
    return Limit(name, dict.fromkeys(given.components, ""), system, given.is_response)


def _responses_taken(function: Callable[..., Any], variables: list[str]) -> dict[str, str]:
    """Give, each as a formula, the arguments of a function that are no variables and have no default."""
    known = options.parameters(function)[0]
    return {name: name for name, p in known.items() if name not in variables and p.default is p.empty}


def _require_numbers(model: Model) -> None:
    """Refuse a formula that reads a variable whose values are texts."""
    formulas = list(model.named.values())
    for limit in model.limits:
        for margin in limit.margins.values():
            if isinstance(margin, Margin) and not margin.function:
                formulas += margin.formulas.values()
    read = _names_in(formulas)
    for name, variable in model.variables.discrete.items():
        if name in read and type(variable.values[0]) is str:
            raise StudyError(f"variables.{name}: its values are texts, and a formula needs numbers")


def _with_surrogate_axes(model: Model) -> Model:
    """Settle which variables a surrogate can do without, since it learns responses and they enter only g.

    It keeps an axis for every variable if the solver reads none, or if there are too many responses to learn.
    """
    variables, free = model.variables, model.space.free
    responses = {
        name for limit in model.limits if limit.names & free for name in limit.parted(model.known, free)[1]
    }
    if free >= {*variables.names} or len(responses) > MOST_MODELLED_RESPONSES:
        free = frozenset()
    space = Space(variables, model.space.parameters, free - variables.constants.keys(), model.space.settings)
    return replace(model, space=space)
