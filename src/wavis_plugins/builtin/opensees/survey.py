"""What a script offers a first study: its constants, and a response to put in g."""

import ast
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from wavis_plugins.builtin.opensees.assignments import top_level_assignments
from wavis_plugins.builtin.opensees.library import load_opensees
from wavis_plugins.builtin.opensees.script import OpenSeesScript
from wavis_plugins.errors import StudyError
from wavis_plugins.host.contracts import Evaluator


class Survey(NamedTuple):
    constants: dict[str, float]
    """Those that a variable could replace, with the values that the script gives them."""
    response: str | None
    """The largest displacement, or else the last number that the script works out, as g would read it."""
    size: float


class _Surveyor(OpenSeesScript):
    """Runs the script as it is, and reports its constants and its largest displacement."""

    def __init__(self, script: Path) -> None:
        super().__init__(script, "0")
        self._largest = (0.0, 0, 0)
        first: dict[str, ast.stmt] = {}
        for source in self.sources.modules.values():
            for _, statement, names in top_level_assignments(source.tree()):
                first |= {name: statement for name in names if name not in first}
        self.numbers: dict[str, Any] = dict.fromkeys(first)
        self.literals = {name for name in first if _is_arithmetic(first[name])}

    def can_vary(self, name: str) -> bool:
        try:
            self.check_variables([name])
        except StudyError:
            return False
        return True

    def replacement(self, name: str, assigned: object) -> object:
        if self.pending.pop(name, None) is not None and (
            isinstance(assigned, float) or type(assigned) is int
        ):
            self.numbers[name] = assigned
        return assigned

    def before_wipe(self) -> None:
        ops = load_opensees()
        for node in ops.getNodeTags():
            for direction, value in enumerate(ops.nodeDisp(node)[: len(ops.nodeCoord(node))], start=1):
                self._largest = max(self._largest, (abs(value), node, direction))

    def outcome(self) -> dict[str, Any]:
        self.before_wipe()
        found = {
            f"{type(v).__name__} {name}": v
            for name, v in self.numbers.items()
            if v is not None and math.isfinite(v)
        }
        return found | dict(zip(("displacement", "node", "direction"), self._largest, strict=True))


def survey(script: Path, solve: Callable[[Evaluator, list[str]], Mapping[str, float]]) -> Survey:
    surveyor = _Surveyor(script)
    found = dict(solve(surveyor, list(surveyor.numbers)))
    node, direction, displacement = (
        int(found.pop("node")),
        int(found.pop("direction")),
        found.pop("displacement"),
    )
    numbers = {key.split()[1]: int(value) if key.startswith("int") else value for key, value in found.items()}
    constants = {
        name: v for name, v in numbers.items() if name in surveyor.literals and surveyor.can_vary(name)
    }
    if displacement:
        return Survey(constants, f"nodeDisp({node}, {direction})", displacement)
    worked_out = [
        name for name, v in numbers.items() if name not in surveyor.literals and isinstance(v, float) and v
    ]
    return (
        Survey(constants, worked_out[-1], abs(numbers[worked_out[-1]]))
        if worked_out
        else Survey(constants, None, 0)
    )


def _is_arithmetic(statement: ast.stmt) -> bool:
    """A number, or one times a unit. A value worked out from names alone follows from other constants."""
    nodes = list(ast.walk(getattr(statement, "value", statement)))
    plain = (ast.Constant, ast.Tuple, ast.UnaryOp, ast.BinOp, ast.Name, ast.operator, ast.unaryop, ast.Load)
    leaves = [node for node in nodes if isinstance(node, ast.Constant | ast.Name)]
    first = min(leaves, key=lambda node: (node.lineno, node.col_offset), default=None)
    return all(isinstance(node, plain) for node in nodes) and isinstance(first, ast.Constant)
