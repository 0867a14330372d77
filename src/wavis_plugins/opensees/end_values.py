"""`final`, and the doubt about a value that is read at the end of an analysis without it."""

import ast
import copy
import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from wavis_plugins import StudyError
from wavis_plugins.contracts import Rejection
from wavis_plugins.opensees.queries import RESPONSES
from wavis_plugins.opensees.watch import Watch
from wavis_plugins.toolkit import EXTREMES, Formula

FINAL, RECORDED = "final", "recorded"
# A printed value has about six digits.
SAME = 1e-5
# An engineer's words for what is left at the end. A name with one of them says as much as `final` does.
MEANS_THE_END = re.compile(r"residual|permanent", re.IGNORECASE)


def without_final(formula: Formula) -> str:
    """Give the text that is worked out. A query or a name is read at the end anyway, and a recorder is not.

    A response thus has the same name with `final` as without, and the same stored calls.
    """

    def last_rows(node: ast.expr) -> ast.expr:
        match node:
            case ast.Subscript(table, ast.Tuple([ast.Slice(), column])) if (
                _called(formula, table) == RECORDED
            ):
                return ast.Subscript(table, ast.Tuple([ast.Constant(-1), column]))
            case ast.Subscript(table) if _called(formula, table) == RECORDED:
                return node
        if _called(formula, node) == RECORDED:
            return ast.Subscript(node, ast.Constant(-1))
        return _with_operands(node, last_rows)

    def unwrapped(node: ast.expr) -> ast.expr:
        if isinstance(node, ast.Call) and _called(formula, node) == FINAL:
            return last_rows(unwrapped(node.args[0]))
        return _with_operands(node, unwrapped)

    return formula.text_of(unwrapped(formula.tree)) if under_final(formula) else formula.text


def under_final(formula: Formula) -> list[str]:
    """Give the text under each `final`."""
    found = []
    for node in ast.walk(formula.tree):
        if isinstance(node, ast.Call) and _called(formula, node) == FINAL:
            if len(node.args) != 1:
                raise StudyError(f"final takes 1 argument, not {len(node.args)}. Write final(max(a, b))")
            found.append(formula.text_of(node.args[0]))
    return found


def bare_names(formula: Formula) -> list[str]:
    """Give the names that stand under none of `peak`, `least` and `final`."""
    found = {formula.text_of(node).strip("`") for node in _bare(formula) if isinstance(node, ast.Name)}
    return [name for name in formula.outer_names if name in found]


def bare_response(formula: Formula) -> str | None:
    """Give the least part that holds every query which stands under none of `peak`, `least` and `final`."""
    bare = list(_bare(formula))
    queries = [node for node in bare if _called(formula, node) in RESPONSES]
    if not queries:
        return None
    holding = [node for node in bare if set(queries) <= set(ast.walk(node))][-1]
    if any(_called(formula, node) in (*EXTREMES, FINAL, RECORDED) for node in ast.walk(holding)):
        holding = queries[0]
    return formula.text_of(holding)


def of_query(watch: Watch, query: str) -> Rejection | None:
    return _doubt(watch, query, query)


def of_names(
    watch: Watch, read: Mapping[str, Any], others: list[Any], *, is_all: bool, may_read_files: bool
) -> Rejection | None:
    """Find a name that holds only an end value.

    `read` holds the script's results that one formula reads bare, and `is_all` says that it reads no peak
    and no recorder. `others` are the results that the whole study reads.
    """
    suspects = [name for name in read if not MEANS_THE_END.search(name)]
    if not suspects or not watch.stages:
        return None
    stage = watch.stages[-1]
    is_blind = stage.is_transient and not watch.has_looked_meanwhile
    for (command, arguments), look in watch.looks.items():
        last = [name for name in suspects if _is_same(read[name], look.last)]
        has_largest = any(
            _is_same(x, look.largest) for x in (read.values() if stage.is_transient else others)
        )
        spans_them = stage.is_transient or look.first_model < stage.model
        if last and (is_blind or (spans_them and not has_largest)):
            return _doubt(watch, last[0], f"{command}({', '.join(map(repr, arguments))})")
    has_recorded = watch.recorded_at and may_read_files
    if is_all and is_blind and watch.has_looked_since and not has_recorded and not watch.has_other_processes:
        return _doubt(watch, suspects[0], "nodeDisp(...)")
    return None


def of_derived(watch: Watch, read: Mapping[str, Any], queries: Mapping[str, str | None]) -> Rejection | None:
    """Find a name, such as a drift, that the script's text works out from the last answers of `queries`."""
    for name, value in read.items():
        if queries[name] and isinstance(value, float) and not MEANS_THE_END.search(name):
            return _doubt(watch, name, f"{queries[name]}(...)")
    return None


def _doubt(watch: Watch, read: str, query: str) -> Rejection | None:
    if watch.stages and watch.stages[-1].is_transient:
        where = "at the end of a transient analysis, and not at its worst"
    elif watch.models > 1:
        where = "from the last of several models that the script analyses, so the others cannot fail"
    else:
        return None
    worst = f"write peak(abs({query})) in its place"
    if query.endswith("(...)"):
        worst = f"write the script's formula for it under peak, as in peak(abs({query}) / height)"
    return Rejection(
        "end-value",
        f"{read} is read {where}. For the worst value, {worst}. "
        f"If you mean the last value, write final({read}).",
    )


def _is_same(a: Any, b: float) -> bool:
    return isinstance(a, float) and a != 0 and math.isclose(abs(a), abs(b), rel_tol=SAME)


def _called(formula: Formula, node: ast.AST) -> str:
    """Give the name of the function that a node calls, or an empty text."""
    return formula.text_of(node.func).rpartition(".")[2] if isinstance(node, ast.Call) else ""


def _bare(formula: Formula) -> Iterator[ast.expr]:
    """Walk the formula from the outside in, but for what is under `peak`, `least` and `final`."""
    nodes = [formula.tree]
    for node in nodes:
        if _called(formula, node) not in (*EXTREMES, FINAL):
            yield node
            operands = node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node)
            nodes += [each for each in operands if isinstance(each, ast.expr)]


def _with_operands(node: ast.expr, changed: Callable[[ast.expr], ast.expr]) -> ast.expr:
    """Give a copy of the node in which each operand is changed."""
    other = copy.copy(node)
    for field, value in ast.iter_fields(node):
        if isinstance(value, ast.expr):
            setattr(other, field, changed(value))
        elif isinstance(value, list):
            setattr(other, field, [changed(each) if isinstance(each, ast.expr) else each for each in value])
    return other
