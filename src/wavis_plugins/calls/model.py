"""An evaluator joined to its variables, and checked against them before any call."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from wavis_plugins import options
from wavis_plugins.calls.solver import Solver
from wavis_plugins.calls.system import System
from wavis_plugins.contracts import Evaluator
from wavis_plugins.errors import StudyError, listed, unknown
from wavis_plugins.inputs.variables import Variables

CORRELATION_KINDS = ("pearson", "copula")


@dataclass(frozen=True)
class Model:
    solver: Solver
    variables: Variables
    system: System

    @property
    def is_isolated(self) -> bool:
        return bool(getattr(self.solver.evaluator, "isolated", False))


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
    own_variables = getattr(evaluator, "variables", None) or {}
    merged = {**own_variables, **(variables or {})}
    if correlation is None:
        fixed = {name for name, value in merged.items() if isinstance(value, int | float)}
        correlation = _own_correlation(evaluator, fixed)
        correlation_kind = correlation_kind or getattr(evaluator, "correlation_kind", None)
    if correlation_kind not in (None, *CORRELATION_KINDS):
        raise StudyError(unknown("correlation_kind", correlation_kind, CORRELATION_KINDS))
    joint = Variables(merged, correlation, correlation_kind or "pearson")
    layout = System(system if system is not None else getattr(evaluator, "system", None) or "series")
    require_arguments(evaluator, merged.keys())
    if getattr(evaluator, "components", None):
        layout.cut_sets(list(evaluator.components))  # type: ignore[attr-defined]
    if vectorized is None:
        vectorized = bool(getattr(evaluator, "vectorized", False))
    return Model(Solver(evaluator, joint.names, joint.constants, vectorized), joint, layout)


def require_arguments(evaluator: Evaluator, names: Collection[str]) -> None:
    """Raise unless the evaluator can be called with these variables."""
    if hasattr(evaluator, "check_variables"):
        evaluator.check_variables(names)
        return
    known, takes_any = options.parameters(evaluator)
    for name in names:
        if name not in known and not takes_any:
            raise StudyError(
                f"variables.{name}: the model does not take it: {unknown('argument', name, known)}"
            )
    missing = [name for name, p in known.items() if p.default is p.empty and name not in names]
    if missing:
        raise StudyError(f"variables: the model also needs {listed(missing)}")


def _own_correlation(evaluator: Evaluator, fixed: set[str]) -> Any:
    """The evaluator's correlation, less the variables that the user has made constants."""
    own = getattr(evaluator, "correlation", None)
    if isinstance(own, Mapping):
        return {pair: value for pair, value in own.items() if fixed.isdisjoint(pair)}
    return own
