"""An evaluator joined to its variables, and checked against them before any call."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from wavis_plugins.calls.solver import Solver
from wavis_plugins.errors import StudyError, located, unknown
from wavis_plugins.host import options
from wavis_plugins.host.contracts import Evaluator, EvaluatorTraits
from wavis_plugins.host.system import System
from wavis_plugins.variables.discrete import files_named_by
from wavis_plugins.variables.joint import Variables
from wavis_plugins.variables.parameter import Parameter

CORRELATION_KINDS = ("pearson", "spearman", "copula")


@dataclass(frozen=True)
class Model:
    solver: Solver
    variables: Variables
    system: System
    value_files: Sequence[Path] = ()
    """Those that the values of discrete variables name."""

    @property
    def traits(self) -> EvaluatorTraits:
        return EvaluatorTraits.of(self.solver.evaluator)

    @property
    def is_isolated(self) -> bool:
        return bool(self.traits.isolated or self.traits.fresh)


def assemble(
    evaluator: Evaluator,
    variables: Mapping[str, Any] | None = None,
    correlation: Any = None,
    correlation_kind: str | None = None,
    system: Any = None,
    vectorized: bool | None = None,
) -> Model:
    """What the user gives wins over the evaluator's own attributes. Variables do so name by name."""
    if not callable(evaluator):
        raise StudyError(f"model should be a function, an evaluator or a name, not {evaluator!r:.60}")
    if variables is not None and not isinstance(variables, Mapping):
        raise StudyError(f"variables should be a dict of name: distribution, not {variables!r:.60}")
    own = EvaluatorTraits.of(evaluator)
    merged = {**(own.variables or {}), **(variables or {})}
    if correlation is None:
        fixed = {name for name, value in merged.items() if isinstance(value, int | float | Parameter)}
        correlation = _less(fixed, own.correlation)
        correlation_kind = correlation_kind or own.correlation_kind
    elif own.correlation is not None and correlation is not own.correlation:
        logging.getLogger(__name__).warning(
            "The correlation given, read as %s, replaces the whole of the model's own.",
            correlation_kind or "pearson",
        )
    if correlation_kind not in (None, *CORRELATION_KINDS):
        raise StudyError(unknown("correlation_kind", correlation_kind, CORRELATION_KINDS))
    joint = Variables(merged, correlation, correlation_kind or "pearson")
    layout = System(system if system is not None else own.system or "series")
    options.require_arguments(evaluator, merged.keys())
    if own.components:
        layout.cut_sets(list(own.components))
    files: list[Path] = []
    for name, variable in joint.discrete.items():
        with located(f"variables.{name}"):
            files += files_named_by(variable, Path(own.folder or Path.cwd()))
    return Model(_solver(evaluator, joint, vectorized), joint, layout, files)


def alike(model: Model, evaluator: Evaluator, vectorized: bool | None) -> Model:
    """Another evaluator of the model's variables and system. Its own defaults for those do not count."""
    options.require_arguments(evaluator, [*model.variables.names, *model.variables.constants])
    components = EvaluatorTraits.of(evaluator).components
    if len(components) > 1:
        model.system.cut_sets(list(components))
    return replace(model, solver=_solver(evaluator, model.variables, vectorized))


def _solver(evaluator: Evaluator, variables: Variables, vectorized: bool | None) -> Solver:
    own = EvaluatorTraits.of(evaluator)
    # An evaluator that takes arrays could not tell one call's field from a batch.
    if vectorized is None or (own.vectorized and variables.layout.points):
        vectorized = bool(own.vectorized)
    return Solver(evaluator, variables.layout, variables.constants, vectorized)


def _less(fixed: set[str], own: Any) -> Any:
    """The evaluator's correlation, less the variables that the user has made constants."""
    if isinstance(own, Mapping):
        return {pair: value for pair, value in own.items() if fixed.isdisjoint(pair)}
    return own
