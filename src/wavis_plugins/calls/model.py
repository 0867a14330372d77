"""A solver joined to its variables, its parameters and its limit states."""

import logging
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from wavis_plugins.calls.solver import Solver
from wavis_plugins.errors import StudyError, listed, unknown
from wavis_plugins.events.evidence import Evidence
from wavis_plugins.events.limit import Limit, with_lists
from wavis_plugins.host.contracts import Array, EvaluatorTraits
from wavis_plugins.host.system import System
from wavis_plugins.reading.formula import Formula
from wavis_plugins.reading.operations import CONSTANTS, Item
from wavis_plugins.variables.joint import Variables
from wavis_plugins.variables.space import Space


@dataclass(frozen=True, eq=False)
class Model:
    """All that a study asks of a solver: its variables, and the formulas worked out from its calls."""

    solver: Solver
    space: Space
    system: System
    limits: Sequence[Limit] = ()
    """The limit states. If there are none, the solver itself returns the components of the only one."""
    named: Mapping[str, Formula] = field(default_factory=dict)
    """The responses that are formulas in the solver's own responses."""
    responses: Sequence[str] = ()
    """The responses that the solver is asked for. This is empty for one that always gives all it has."""
    value_files: Sequence[Path] = ()
    """The files that are named by the values of discrete variables."""
    evidence: Evidence = field(default_factory=Evidence)

    @property
    def variables(self) -> Variables:
        return self.space.variables

    @property
    def items(self) -> list[Item]:
        """The values of constants and discrete variables that are objects, such as ground-motion records."""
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
    def table(self) -> Path | None:
        """The table of runs, if the solver is run elsewhere."""
        return Path(table) if (table := self.traits.table_of_runs) else None

    @property
    def is_isolated(self) -> bool:
        """Whether the solver must run in a worker process."""
        return bool(self.traits.isolated or self.traits.fresh)

    @property
    def known(self) -> set[str]:
        """The names that a formula can read besides the responses."""
        return {*self.space.layout.names, *self.variables.constants}

    @property
    def solver_names(self) -> set[str]:
        """The names of the variables, parameters and constants that the solver is given."""
        return self.known - self.solver.free

    def limits_for(self, returned: Sequence[str]) -> Sequence[Limit]:
        """Give the limit states of a solver that returns these names, and refuse any that reads another."""
        responses = set(with_lists(dict.fromkeys(returned, np.empty(0))))
        for reader, names in (self.evidence.read or {}).items():
            self._require_known(reader, names - responses, responses)
        if not self.limits:
            limit = Limit("", {name: name for name in returned}, self.system)
            used = {position for cut_set in limit.cut_sets for position in cut_set}
            if unused := [name for position, name in enumerate(returned) if position not in used]:
                logging.getLogger(__name__).info("The system has no cut set with: %s", listed(unused))
            return [limit]
        readers = {f"responses.{name}": set(formula.names) for name, formula in self.named.items()}
        readers |= {limit.name or "g": limit.names for limit in self.limits}
        for reader, names in readers.items():
            self._require_known(reader, names - self.known - responses - CONSTANTS.keys(), responses)
            if clashes := names & self.known & responses:
                raise StudyError(f"variables.{min(clashes)}: a response has the same name. Rename one")
        return self.limits

    def _require_known(self, reader: str, unknown_names: Set[str], responses: Set[str]) -> None:
        if unknown_names:
            known = sorted({*responses, *self.known})
            raise StudyError(f"{reader}: {unknown('response or variable', min(unknown_names), known)}")

    def derived(self, x: Array, responses: Mapping[str, Array]) -> tuple[dict[str, Array], dict[str, Array]]:
        """Work out the formulas at some calls.

        Parameters
        ----------
        x : array of shape (calls, columns)
            The points, in the user's units.
        responses : dict of array
            What the solver gave, by name, with a value for each call.

        Returns
        -------
        margins : dict of array
            Each component of each limit state. One that reads a free parameter is given at each value.
        named : dict of array
            Each response that is a formula. One that is a list is given entry by entry.
        """
        if not self.limits:
            return dict(responses), {}
        values = self.space.values_of_rows(x) | with_lists(responses)
        margins: dict[str, Array] = {}
        for limit in self.limits:
            for suffix, setting in self._parameter_settings(limit):
                for component, column in zip(limit.margins, limit(values | setting, len(x)).T, strict=True):
                    label = limit.label(component) + suffix
                    is_taken = label in self.named or (limit.name and label in values)
                    margins[f"{label} (g)" if is_taken else label] = column
        named: dict[str, Array] = {}
        for name, formula in self.named.items():
            found = formula.over_calls(values)
            if np.ndim(found) > 1:
                named |= {f"{name}[{i}]": np.broadcast_to(entry, len(x)) for i, entry in enumerate(found)}
            else:
                named[name] = np.broadcast_to(found, len(x))
        return margins, named

    def _parameter_settings(self, limit: Limit) -> list[tuple[str, dict[str, Any]]]:
        """List the values of the only parameter, each with a label, if g reads it and the solver does not."""
        if len(self.space.parameters) == 1:
            [(name, parameter)] = self.space.parameters.items()
            if parameter.values and not parameter.is_clock and name in self.space.free & limit.names:
                return [(f" at {name} = {value!r}", {name: value}) for value in parameter.values]
        return [("", {})]
