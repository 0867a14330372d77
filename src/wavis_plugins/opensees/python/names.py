"""What the syntax of a project's Python files says about a name."""

import ast
import warnings
from collections.abc import Collection, Sequence
from types import CodeType

from wavis_plugins.opensees.python.modules import Modules
from wavis_plugins.opensees.source import Source
from wavis_plugins.toolkit import instructions

# With any of these, the code may read or set a name in a way that its syntax does not show.
DYNAMIC = {"exec", "eval", "globals", "locals", "vars", "run_path", "getattr"}
LOADS = ("LOAD_NAME", "LOAD_GLOBAL", "LOAD_ATTR", "IMPORT_FROM")


class PythonNames:
    def __init__(self, modules: Modules) -> None:
        steps = [step for tree in modules.trees for step in instructions(_compiled(tree))]
        self._read = {step.argval for step in steps if step.opname in LOADS}
        self._stored = {step.argval for step in steps if step.opname in ("STORE_NAME", "STORE_GLOBAL")}
        self.has_magics = any("get_ipython" in source.code for source in modules.sources)
        """A magic reads names from inside a text, as in `!solver {load}`."""
        self.is_dynamic = self.has_magics or not self._read.isdisjoint(DYNAMIC)
        # OpenSees aside, whose names are all functions.
        self._imports_all_of_a_library = any(
            isinstance(node, ast.ImportFrom)
            and node.names[0].name == "*"
            and node.module in modules.libraries
            and not node.module.startswith("openseespy")
            for tree in modules.trees
            for node in ast.walk(tree)
        )
        self._trees = {source.path: tree for source, tree in zip(modules.sources, modules.trees, strict=True)}

    @property
    def stored(self) -> Collection[str]:
        return self._stored

    def may_read(self, name: str) -> bool:
        return name in self._read or self.is_dynamic

    def may_set(self, name: str) -> bool:
        return name in self._stored or self.is_dynamic or self._imports_all_of_a_library

    def overwriting_line(self, source: Source, name: str) -> int | None:
        if self.has_magics:
            return None
        tree = self._trees[source.path]
        functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef | ast.Lambda)]
        a_call_may_read = any(_reads(function, {name}) for function in functions)
        for statement in _after_first_assignment(tree.body, name) or []:
            has_call = any(isinstance(n, ast.Call | ast.Import | ast.ImportFrom) for n in ast.walk(statement))
            if _reads(statement, {name, *DYNAMIC}) or (a_call_may_read and has_call):
                return None
            if _assigns(statement, name):
                return statement.lineno
        return None


def _compiled(tree: ast.Module) -> CodeType:
    with warnings.catch_warnings(action="ignore"):
        return compile(tree, "", "exec")


def _after_first_assignment(block: Sequence[ast.stmt], name: str) -> Sequence[ast.stmt] | None:
    for position, statement in enumerate(block):
        if _assigns(statement, name):
            return block[position + 1 :]
        if isinstance(statement, ast.If | ast.With | ast.Try):
            for field in "body", "orelse", "finalbody":
                if (rest := _after_first_assignment(getattr(statement, field, []), name)) is not None:
                    return rest
    return None


def _assigns(statement: ast.stmt, name: str) -> bool:
    has_value = isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value is not None
    return has_value and any(
        _is_store(node) and getattr(node, "id", "") == name for node in ast.walk(statement)
    )


def _reads(node: ast.AST, names: Collection[str]) -> bool:
    used = (n.target if isinstance(n, ast.AugAssign) else n for n in ast.walk(node) if not _is_store(n))
    return any(isinstance(n, ast.Name) and n.id in names for n in used)


def _is_store(node: ast.AST) -> bool:
    return isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
