"""Arithmetic that a user wrote, checked on its syntax tree. It reaches no attribute, import or file."""

import ast
import functools
import math
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from wavis_plugins.errors import StudyError, unknown
from wavis_plugins.reading.operations import (
    ANY_NUMBER,
    CONSTANTS,
    FUNCTIONS,
    OPERATORS,
    compare,
    item,
    where,
)

MOST_CHARACTERS = 100_000
MOST_NESTING = 100
KEYWORDS = ("and", "or", "not", "if", "else")
TYPESET = str.maketrans({"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="})
NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")


class Apply(NamedTuple):
    function: Callable[..., Any] | str
    """A name stands for a query, which the caller supplies."""
    arguments: int


class Formula:
    """`queries` are further functions that the text may call. Their results may be indexed."""

    def __init__(self, text: str, queries: Collection[str] = ()) -> None:
        if len(text) > MOST_CHARACTERS:
            raise StudyError(f"the expression is longer than the limit of {MOST_CHARACTERS} characters")
        self.text, self._queries = text, queries
        self._spellings: list[str] = []
        tree = self._parse()
        if isinstance(tree, ast.Compare | ast.BoolOp):
            raise StudyError("the expression should be a margin that is 0 or less at failure, as in R - S")
        # Postfix order, so that a sum of a thousand terms needs no recursion.
        self._program: list[Apply | str | float] = []
        pending: list[ast.expr] = [tree]
        while pending:
            instruction, operands = self._instruction(pending.pop())
            self._program.append(instruction)
            pending += operands
        self._program.reverse()
        self.names = list(dict.fromkeys(step for step in self._program if isinstance(step, str)))
        """The variables that the text reads."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.text, self._queries)

    def require(self, known: Collection[str], kind: str = "variable") -> None:
        for name in self.names:
            if name not in known and name not in CONSTANTS:
                raise StudyError(unknown(kind, name, known))

    def __call__(self, values: Mapping[str, Any], query: Callable[..., Any] | None = None) -> Any:
        """In floating point throughout, so that 9**9**9 is infinite rather than endless."""
        return self._evaluate(values, query, ())

    def try_queries(self, values: Mapping[str, Any], query: Callable[..., Any]) -> None:
        self._evaluate(values, query, (Exception,))

    def _evaluate(self, values: Mapping[str, Any], query: Any, tolerated: tuple[type[Exception], ...]) -> Any:
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self._program:
                first = len(stack) - (step.arguments if isinstance(step, Apply) else 0)
                try:
                    if isinstance(step, str):
                        value = values[step] if step in values else CONSTANTS[step]
                    elif not isinstance(step, Apply):
                        value = step
                    elif isinstance(step.function, str):
                        value = query(step.function, *stack[first:])
                    else:
                        value = step.function(*stack[first:])
                    stack[first:] = [
                        value if isinstance(value, str | Mapping) else np.asarray(value, dtype=float)
                    ]
                except tolerated:
                    stack[first:] = [math.nan]
        return stack[0]

    def _parse(self) -> ast.expr:
        # Python would refuse a variable called lambda, and would take µ and μ for one name.
        source = NAME.sub(self._stand_in, " ".join(self.text.translate(TYPESET).split()))
        depths = np.cumsum([(character in "([") - (character in ")]") for character in source])
        if depths.max(initial=0) > MOST_NESTING:
            raise StudyError(f"the expression has more than {MOST_NESTING} levels of brackets")
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(source, mode="eval").body
        except SyntaxError as error:
            rest = self._as_written(source[max((error.offset or 1) - 1, 0) :])
            place = f"at {rest!r:.40}" if rest and error.offset else "at its end"
            reason = error.msg.split(". Perhaps")[0]
            raise StudyError(f"cannot read the expression {place}: {reason}") from None
        except (RecursionError, MemoryError, ValueError):
            raise StudyError(
                "the expression is too long a chain of operations. Group it with brackets"
            ) from None

    def _stand_in(self, match: re.Match[str]) -> str:
        if match[0] in KEYWORDS:
            return match[0]
        self._spellings.append(match[0])
        return f"_{len(self._spellings) - 1}_"

    def _as_written(self, source: str) -> str:
        spellings = dict(enumerate(self._spellings))
        return re.sub(r"(?<!\w)_(\d+)_(?!\w)", lambda match: spellings.get(int(match[1]), match[0]), source)

    def _instruction(self, node: ast.expr) -> tuple[Apply | str | float, list[ast.expr]]:
        match node:
            case ast.Constant(value=int() | float() as value):
                return float(value) if abs(value) < 1e308 else math.inf, []
            case ast.Name(id=name):
                return self._as_written(name), []
            case ast.BinOp(left, operator, right) if type(operator) in OPERATORS:
                return Apply(OPERATORS[type(operator)], 2), [left, right]
            case ast.UnaryOp(unary, operand) if type(unary) in OPERATORS:
                return Apply(OPERATORS[type(unary)], 1), [operand]
            case ast.BoolOp(boolean, operands):
                return Apply(OPERATORS[type(boolean)], len(operands)), operands
            case ast.IfExp(test, if_true, if_false):
                return Apply(where, 3), [test, if_true, if_false]
            case ast.Compare(left, tests, rights) if all(type(test) in OPERATORS for test in tests):
                return Apply(functools.partial(compare, tests), len(rights) + 1), [left, *rights]
            case ast.Call(ast.Name(id=name), arguments, []):
                return self._call(self._as_written(name), len(arguments)), arguments
            case ast.Call(ast.Attribute(ast.Name(), name), arguments, []) if (
                name in self._queries
            ):  # ops.nodeDisp
                return Apply(name, len(arguments)), arguments
            case ast.Constant(value=str() as word) if self._queries:
                return Apply(functools.partial(self._as_written, word), 0), []
            case ast.Subscript(sequence, index) if self._queries:
                return Apply(item, 2), [sequence, index]
        hints = {ast.Tuple: " (is that a decimal comma?)", ast.Attribute: " (write sqrt, not math.sqrt)"}
        culprit = node.func if isinstance(node, ast.Call) and not isinstance(node.func, ast.Name) else node
        try:
            written = repr(self._as_written(ast.unparse(node)))
        except (RecursionError, ValueError):
            written = type(node).__name__
        raise StudyError(f"{written:.60} is not allowed in an expression{hints.get(type(culprit), '')}")

    def _call(self, name: str, count: int) -> Apply:
        if name not in FUNCTIONS:
            if name in self._queries:
                return Apply(name, count)
            raise StudyError(unknown("function", name, [*FUNCTIONS, *self._queries]))
        function, wanted = FUNCTIONS[name]
        if wanted == ANY_NUMBER and count == 1 and self._queries:  # over a list, such as a time history
            return Apply(np.min if name == "min" else np.max, 1)
        if count != wanted and not (wanted == ANY_NUMBER and count):
            raise StudyError(
                f"{name} takes {'some' if wanted == ANY_NUMBER else wanted} arguments, not {count}"
            )
        return Apply(function, count)
