"""Where Tcl divides whole numbers, and so rounds down: 16 / 10 is 1, and 16.0 / 10 is 1.6."""

import ast
import operator
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from wavis_plugins.opensees.source import Source

SPOT = "wavis_spot"
OPERATORS: dict[type, Callable[[int, int], int]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.floordiv,
}


class Rounded(Exception):
    """A division that the spot enters has left a remainder."""


def rounding_division(sources: Sequence[Source], file: Path, span: tuple[int, int], value: int) -> str | None:
    """Where that happens, if the text in `span` is this number. Names are followed by their spelling."""
    wholes = {SPOT: (value, True)}
    parts = [
        part for source in sources for part in _arithmetic(source, span if source.path == file else None)
    ]
    for name, tree, source, start in parts * 2:  # a file may be sourced before or after what it reads
        try:
            if (whole := _whole(tree, wholes)) and name:
                wholes.setdefault(name, whole)
        except Rounded:
            return source.where(start)
    return None


def _arithmetic(source: Source, span: tuple[int, int] | None) -> Iterator[tuple[str, ast.expr, Source, int]]:
    spans = [(a.value.start, a.value.end, a.name) for a in source.assignments]
    spans += [
        (c.arguments[0].start, c.arguments[-1].end, "")
        for c in source.commands
        if c.name == "expr" and c.arguments
    ]
    for start, end, name in sorted(spans):
        text = source.code[start:end]
        if span and start <= span[0] and span[1] <= end:
            text = source.code[start : span[0]] + SPOT + source.code[span[1] : end]
        text = re.sub(r'\[\s*expr\b|\$(?:::)?|[{}"\]]', lambda m: {"[": "(", "]": ")"}.get(m[0][0], ""), text)
        with suppress(SyntaxError, ValueError, RecursionError):
            yield name, ast.parse(text.strip(), mode="eval").body, source, start


def _whole(node: ast.AST, wholes: dict[str, tuple[int, bool]]) -> tuple[int, bool] | None:
    """Its value if that is whole, and whether the spot enters it."""
    parts = [_whole(child, wholes) for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]
    match node, parts:
        case ast.Constant(int() as value), _:
            return value, False
        case ast.Name(name), _:
            return wholes.get(name)
        case ast.UnaryOp(ast.USub()), [(value, enters)]:
            return -value, enters
        case ast.BinOp(op=op), [(a, in_a), (b, in_b)] if type(op) in OPERATORS and b:
            if isinstance(op, ast.Div) and a % b and (in_a or in_b):
                raise Rounded
            return OPERATORS[type(op)](a, b), in_a or in_b
    return None
