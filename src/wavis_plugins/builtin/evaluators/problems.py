"""The test problems of problems.toml, each an evaluator under its own name."""

import tomllib
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import Any

from wavis_plugins.builtin.evaluators.expression import Expression
from wavis_plugins.toolkit import marginal_from


class Problem(Expression):
    def __init__(self, table: dict[str, Any]) -> None:
        super().__init__(table["g"])
        tables = table.get("variables") or {f"x{i + 1}": table["each"] for i in range(table["count"])}
        self.variables = {name: marginal_from(parameters) for name, parameters in tables.items()}
        self.reference: float = table["pf"]
        self.source: str = table["source"]


@cache
def problem_factories() -> dict[str, Callable[[], Problem]]:
    text = (files("wavis_plugins.builtin.evaluators") / "problems.toml").read_text(encoding="utf-8")
    return {name: _factory(table) for name, table in tomllib.loads(text).items()}


def _factory(table: dict[str, Any]) -> Callable[[], Problem]:
    def factory() -> Problem:
        return Problem(table)

    factory.__doc__ = "Test problem: {trait}. pf = {pf:.4e} ({pf_from}). Source: {source}.".format(**table)
    return factory
