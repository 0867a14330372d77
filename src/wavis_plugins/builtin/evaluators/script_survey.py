"""What a script offers a first study: its constants, and a response to put in g."""

import ast
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wavis_plugins.builtin.evaluators.assignments import top_level_assignments
from wavis_plugins.builtin.evaluators.opensees_script import OpenSeesScript
from wavis_plugins.calls.opensees_library import load_opensees
from wavis_plugins.calls.solver import Solver
from wavis_plugins.calls.worker_pool import WorkerPool, packed
from wavis_plugins.errors import ModelError, StudyError


class Survey(NamedTuple):
    constants: dict[str, float]
    """Those that a variable could replace, with the values that the script gives them."""
    node: int
    direction: int
    displacement: float


class _Surveyor(OpenSeesScript):
    """Runs the script as it is, and reports its constants and its largest displacement."""

    def __init__(self, script: Path) -> None:
        super().__init__(script, "0")
        self._largest = (0.0, 0, 0)
        first: dict[str, ast.stmt] = {}
        for source in self.sources.modules.values():
            for _, statement, names in top_level_assignments(source.tree()):
                first |= {name: statement for name in names if name not in first}
        self.literals: dict[str, Any] = {name: None for name in first if _is_arithmetic(first[name])}

    def can_vary(self, name: str) -> bool:
        try:
            self.check_variables([name])
        except StudyError:
            return False
        return True

    def replacement(self, name: str, assigned: object) -> object:
        if self.pending.pop(name, None) is not None and type(assigned) in (int, float):
            self.literals[name] = assigned
        return assigned

    def before_wipe(self) -> None:
        ops = load_opensees()
        for node in ops.getNodeTags():
            for direction, value in enumerate(ops.nodeDisp(node)[: len(ops.nodeCoord(node))], start=1):
                self._largest = max(self._largest, (abs(value), node, direction))

    def outcome(self) -> dict[str, Any]:
        self.before_wipe()
        found = {f"{type(v).__name__} {name}": v for name, v in self.literals.items() if v is not None}
        return found | dict(zip(("displacement", "node", "direction"), self._largest, strict=True))


def survey(script: Path) -> Survey:
    surveyor = _Surveyor(script)
    names = list(surveyor.literals)
    with closing(WorkerPool(packed(Solver(surveyor, names, {}, False)), str(Path.cwd()), 1, None)) as pool:
        [(_, outcome)] = pool.solve(np.zeros((1, len(names))))
    if outcome.values is None:
        raise ModelError(f"{script} does not run: {outcome.message}")
    found = dict(outcome.values)
    response = int(found.pop("node")), int(found.pop("direction")), found.pop("displacement")
    constants = {
        key.split()[1]: int(value) if key.startswith("int") else value for key, value in found.items()
    }
    return Survey({name: value for name, value in constants.items() if surveyor.can_vary(name)}, *response)


def _is_arithmetic(statement: ast.stmt) -> bool:
    """A number, or one times a unit. A value worked out from names alone follows from other constants."""
    nodes = list(ast.walk(getattr(statement, "value", statement)))
    plain = (ast.Constant, ast.Tuple, ast.UnaryOp, ast.BinOp, ast.Name, ast.operator, ast.unaryop, ast.Load)
    leaves = [node for node in nodes if isinstance(node, ast.Constant | ast.Name)]
    first = min(leaves, key=lambda node: (node.lineno, node.col_offset), default=None)
    return all(isinstance(node, plain) for node in nodes) and isinstance(first, ast.Constant)
