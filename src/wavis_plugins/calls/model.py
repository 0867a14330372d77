"""A solver joined to its variables, its parameters and its limit states."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from wavis_plugins.calls.solver import Solver
from wavis_plugins.errors import StudyError, listed, unknown
from wavis_plugins.events.evidence import Evidence
from wavis_plugins.events.limit import Limit, by_name
from wavis_plugins.host.contracts import Array, EvaluatorTraits
from wavis_plugins.host.system import System
from wavis_plugins.reading.formula import Formula
from wavis_plugins.reading.operations import CONSTANTS, Item
from wavis_plugins.variables.joint import Variables
from wavis_plugins.variables.space import Space


@dataclass(frozen=True, eq=False)
class Model:
    solver: Solver
    space: Space
    system: System
    limits: Sequence[Limit] = ()
    """With none, the solver returns the components of the only limit state."""
    named: Mapping[str, Formula] = field(default_factory=dict)
    """Responses that are formulas in the solver's own."""
    responses: Sequence[str] = ()
    """Those that the solver is asked for, where it gives only what it is asked for."""
    value_files: Sequence[Path] = ()
    """Those that the values of discrete variables name."""
    evidence: Evidence = field(default_factory=Evidence)

    @property
    def variables(self) -> Variables:
        return self.space.variables

    @property
    def items(self) -> list[Item]:
        """Among the values of its variables."""
        values = [
            *self.variables.constants.values(),
            *(v for own in self.space.layout.values.values() for v in own),
        ]
        return [value for value in values if isinstance(value, Item)]

    @property
    def traits(self) -> EvaluatorTraits:
        return EvaluatorTraits.of(self.solver.evaluator)

    @property
    def folder(self) -> Path:
        """The folder in which the solver finds its files."""
        return Path(self.traits.folder or Path.cwd())

    @property
    def is_isolated(self) -> bool:
        return bool(self.traits.isolated or self.traits.fresh)

    @property
    def known(self) -> set[str]:
        """The names that a formula can read besides the responses."""
        return {*self.space.layout.names, *self.variables.constants}

    @property
    def solver_names(self) -> set[str]:
        return self.known - self.solver.free

    def limits_for(self, returned: Sequence[str]) -> Sequence[Limit]:
        """Once the first call has shown what the solver returns."""
        responses = by_name(returned, np.empty((0, len(returned)))).keys()
        for reader, names in (self.evidence.read or {}).items():
            for name in sorted(names - responses):
                raise StudyError(
                    f"{reader}: {unknown('response or variable', name, sorted({*responses, *self.known}))}"
                )
        if not self.limits:
            limit = Limit("", {name: name for name in returned}, self.system)
            cut_sets = limit.cut_sets
            if unused := [name for i, name in enumerate(returned) if not any(i in cut for cut in cut_sets)]:
                logging.getLogger(__name__).info("The system has no cut set with: %s", listed(unused))
            return [limit]
        readers = {f"responses.{name}": set(formula.names) for name, formula in self.named.items()}
        for reader, names in (readers | {limit.name or "g": limit.names for limit in self.limits}).items():
            for name in sorted(names - self.known - responses - CONSTANTS.keys()):
                raise StudyError(
                    f"{reader}: {unknown('response or variable', name, sorted({*responses, *self.known}))}"
                )
            for name in sorted(names & self.known & responses):
                raise StudyError(f"variables.{name}: a response has the same name. Rename one")
        return self.limits

    def derived(
        self, x: Array, names: Sequence[str], responses: Array
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """At these calls: each limit state's components, and the responses that are formulas.

        A component that reads a free parameter is given at each of its values.
        """
        if not self.limits:
            return dict(zip(names, responses.T, strict=True)), {}
        values, margins = self.space.values_of_rows(x) | by_name(names, responses), dict[str, Array]()
        for limit in self.limits:
            for suffix, held in self._settings(limit):
                for component, column in zip(limit.margins, limit(values | held, len(x)).T, strict=True):
                    label = limit.label(component) + suffix
                    is_taken = label in self.named or (limit.name and label in values)
                    margins[f"{label} (g)" if is_taken else label] = column
        named: dict[str, Array] = {}
        for name, formula in self.named.items():
            found = formula.over_calls(values)
            rows = (
                {f"{name}[{i}]": row for i, row in enumerate(found)} if np.ndim(found) > 1 else {name: found}
            )
            named |= {label: np.broadcast_to(row, len(x)) for label, row in rows.items()}
        return margins, named

    def _settings(self, limit: Limit) -> list[tuple[str, dict[str, Any]]]:
        for name, parameter in self.space.parameters.items() if len(self.space.parameters) == 1 else ():
            if parameter.values and not parameter.is_clock and name in self.space.free & limit.names:
                return [(f" at {name} = {value!r}", {name: value}) for value in parameter.values]
        return [("", {})]
