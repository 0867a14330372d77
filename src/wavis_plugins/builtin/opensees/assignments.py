"""Putting random variables in place of a script's top-level assignments."""

import ast
import unicodedata
from collections.abc import Collection, Iterator
from types import CodeType

from wavis_plugins.host.fingerprint import instructions

HOOK = "__wavis_value__"
"""A built-in function, `HOOK(name, assigned)`, that gives the variable's value the first time it is asked."""
# With any of these, the code may read a name in a way that its syntax does not show.
DYNAMIC_READS = {"exec", "eval", "globals", "locals", "vars"}


def as_python_reads(name: str) -> str:
    """Python takes the micro sign for the Greek mu, and so on."""
    return unicodedata.normalize("NFKC", name)


def top_level_assignments(tree: ast.Module) -> Iterator[tuple[list[ast.stmt], ast.stmt, list[str]]]:
    """Each with its block and its names. Those under `if`, `with` and `try` count; those in loops do not."""

    def within(block: list[ast.stmt]) -> Iterator[tuple[list[ast.stmt], ast.stmt, list[str]]]:
        for statement in list(block):
            if names := _assigned_names(statement):
                yield block, statement, names
            elif isinstance(statement, ast.If | ast.With | ast.Try):
                for part in statement, *getattr(statement, "handlers", []):
                    for field in "body", "orelse", "finalbody":
                        yield from within(getattr(part, field, []))

    return within(tree.body)


def with_hooks(tree: ast.Module, names: Collection[str]) -> ast.Module:
    """Follow each assignment of one of the names by `name = HOOK("name", name)`, on the same line."""
    for block, statement, assigned in top_level_assignments(tree):
        for name in (name for name in assigned if name in names):
            call = ast.Call(ast.Name(HOOK, ast.Load()), [ast.Constant(name), ast.Name(name, ast.Load())], [])
            hook = ast.copy_location(ast.Assign([ast.Name(name, ast.Store())], call), statement)
            block.insert(block.index(statement) + 1, hook)
    return ast.fix_missing_locations(tree)


def names_read(code: CodeType) -> set[str]:
    """The global names that the code reads, and those that it may read from another module."""
    steps = instructions(code)
    return {s.argval for s in steps if s.opname in ("LOAD_NAME", "LOAD_GLOBAL", "LOAD_ATTR", "IMPORT_FROM")}


def overwriting_line(tree: ast.Module, name: str) -> int | None:
    """Where the first value of `name` is replaced before anything could have read it."""
    block, first = next((b, s) for b, s, names in top_level_assignments(tree) if name in names)
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef | ast.Lambda)]
    a_call_may_read = any(_reads(function, {name}) for function in functions)
    for statement in block[block.index(first) + 1 :]:
        has_call = any(
            isinstance(node, ast.Call | ast.Import | ast.ImportFrom) for node in ast.walk(statement)
        )
        if _reads(statement, {name, *DYNAMIC_READS}) or (a_call_may_read and has_call):
            return None
        if name in _assigned_names(statement):
            return statement.lineno
    return None


def _reads(node: ast.AST, names: Collection[str]) -> bool:
    used = (n.target if isinstance(n, ast.AugAssign) else n for n in ast.walk(node) if not _is_store(n))
    return any(isinstance(n, ast.Name) and n.id in names for n in used)


def _is_store(node: ast.AST) -> bool:
    return isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)


def _assigned_names(statement: ast.stmt) -> list[str]:
    match statement:
        case ast.Assign(targets=targets):
            return [n.id for t in targets for n in ast.walk(t) if isinstance(n, ast.Name) and _is_store(n)]
        case ast.AnnAssign(target=ast.Name(id=name), value=value) if value:
            return [name]
    return []
