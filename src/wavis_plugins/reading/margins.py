"""The option `g` of an evaluator: one formula, or a table of components."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from wavis_plugins.errors import StudyError, located
from wavis_plugins.reading.formula import Formula, substituted


class Margins:
    """With no `g` there are none. `named` are formulas that g may read by their names."""

    def __init__(
        self,
        g: str | Mapping[str, str] | None,
        queries: Collection[str] = (),
        named: Mapping[str, str] | None = None,
        *,
        table: str = "g",
    ) -> None:
        given = {"g": g} if isinstance(g, str) else dict(g or {})
        if g is not None and not given:
            raise StudyError("g: give at least one component")
        self.texts = {component: substituted(text, named or {}) for component, text in given.items()}
        self._table = table
        self.formulas = {}
        for component, text in self.texts.items():
            with located(self.key(component)):
                self.formulas[component] = Formula(text, queries)
        self.names = {name for formula in self.formulas.values() for name in formula.names}

    def key(self, component: str) -> str:
        return "g" if list(self.texts) == ["g"] else f"{self._table}.{component}"

    def require(self, known: Collection[str], kind: str = "variable") -> None:
        for component, formula in self.formulas.items():
            with located(self.key(component)):
                formula.require(known, kind)

    def __call__(self, values: Mapping[str, Any], query: Callable[..., Any] | None = None) -> dict[str, Any]:
        return {component: formula(values, query) for component, formula in self.formulas.items()}

    def try_queries(self, values: Mapping[str, Any], query: Callable[..., Any]) -> None:
        """Make every query that can be made, although some names may have no value yet."""
        for formula in self.formulas.values():
            formula.try_queries(values, query)
