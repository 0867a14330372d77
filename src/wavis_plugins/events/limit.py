"""A limit state as the host works it out: formulas or functions of the responses and the variables."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wavis_plugins.errors import StudyError, explained
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.system import SINGLE_COMPONENT, System
from wavis_plugins.reading.formula import Formula, Term
from wavis_plugins.reading.operations import CONSTANTS

ENTRY = re.compile(r"(.+)\[(\d+)\]", re.DOTALL)


@dataclass(frozen=True, eq=False)
class Margin:
    """One component of a limit state: a lone formula, or a function with a formula for each argument."""

    formulas: Mapping[str, Formula]
    function: Callable[..., Any] | None = None

    @property
    def names(self) -> set[str]:
        return {name for formula in self.formulas.values() for name in formula.names}

    def __call__(self, values: Mapping[str, Any], count: int) -> Array:
        arguments = {name: formula.over_calls(values) for name, formula in self.formulas.items()}
        g = _applied(self.function, arguments, count) if self.function else next(iter(arguments.values()))
        if np.ndim(g) > 1:
            raise StudyError(
                "it has a value for each entry of a list. Reduce it to one, with min, max or an index"
            )
        return np.broadcast_to(g, count)


def _applied(function: Callable[..., Any], arguments: Mapping[str, Any], count: int) -> Array:
    """On whole arrays where that gives what single calls give, and else call by call."""

    def single(call: int) -> float:
        own = {name: np.asarray(v)[..., call] if np.ndim(v) else v for name, v in arguments.items()}
        try:
            g = function(**{name: v if np.ndim(v) else np.asarray(v).item() for name, v in own.items()})
            return np.nan if g is None or isinstance(g, complex) else float(g)
        except (ArithmeticError, ValueError):  # as math.sqrt refuses what a formula gives NaN for
            return np.nan
        except Exception as error:
            raise StudyError(explained(error)) from error

    tried = sorted({0, count // 2, count - 1})
    with np.errstate(all="ignore"):
        try:
            g = np.asarray(function(**{name: np.transpose(v) for name, v in arguments.items()}), dtype=float)
        except Exception:
            g = np.empty(0)
        is_same = g.shape == (count,) and np.allclose(
            g[tried], list(map(single, tried)), 1e-9, 0, equal_nan=True
        )
        return g if is_same else np.array(list(map(single, range(count))))


@dataclass(frozen=True, eq=False)
class Limit:
    name: str
    """Empty for a study's only one."""
    margins: Mapping[str, Margin | str]
    """By component. A text names the response that is the component itself."""
    system: System
    is_response: bool = False
    """It is a response whose events are at thresholds, so that its 0 means nothing."""
    needs_the_call: bool = True
    """It has no value where the question's own call has none. Evidence has its own calls, or needs none."""
    is_at_a_setting: bool = False
    """It is evidence that reads responses of a further call, at other inputs than the question's own."""

    @property
    def names(self) -> set[str]:
        return {
            n for each in self.margins.values() for n in ([each] if isinstance(each, str) else each.names)
        }

    @property
    def cut_sets(self) -> list[list[int]]:
        return self.system.cut_sets(list(self.margins))

    def label(self, component: str) -> str:
        """Of the component's column among the calls."""
        if list(self.margins) == [SINGLE_COMPONENT]:
            return self.name or component
        return f"{self.name}.{component}" if self.name else component

    def __call__(self, values: Mapping[str, Any], count: int) -> Array:
        """As (calls, components)."""
        columns = []
        for component, margin in self.margins.items():
            try:
                columns.append(values[margin] if isinstance(margin, str) else margin(values, count))
            except StudyError as error:
                raise StudyError(f"{self.label(component)}: {error}") from error.__cause__
        return np.transpose(columns)

    def parted(self, known: Collection[str], free: Collection[str]) -> tuple["Limit", dict[str, Formula]]:
        """The largest parts that read the solver and no free variable, and the limit state in those.

        `known` names the variables, parameters and constants.
        """
        parts: dict[str, Formula] = {}

        def is_part(term: Term) -> bool:
            return term.names.isdisjoint(free) and any(
                n not in known and n not in CONSTANTS for n in term.names
            )

        def outer(formula: Formula) -> Formula:
            text, found = formula.parted(is_part, lambda part: f"({part.replace('`', '')})")
            parts.update({name: Formula(part) for name, part in found.items()})
            return Formula(text)

        margins = {
            component: replace(margin, formulas={name: outer(each) for name, each in margin.formulas.items()})
            for component, margin in self.margins.items()
            if isinstance(margin, Margin)
        }
        return replace(self, margins={**self.margins, **margins}), parts


def with_lists(responses: Mapping[str, Array]) -> dict[str, Array]:
    """Add each list of responses as (entries, calls): `drift` for those named `drift[0]` and on."""
    lists: dict[str, list[Array]] = {}
    for name, values in responses.items():
        if (entry := ENTRY.fullmatch(name)) and int(entry[2]) == len(lists.get(entry[1], [])):
            lists.setdefault(entry[1], []).append(values)
    return {name: np.array(entries) for name, entries in lists.items()} | dict(responses)
