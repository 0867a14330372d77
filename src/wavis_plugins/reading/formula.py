"""Arithmetic that a user wrote, checked on its syntax tree. It reaches no object, import or file."""

import ast
import functools
import math
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from wavis_plugins.errors import StudyError, located, unknown
from wavis_plugins.reading import operations
from wavis_plugins.reading.operations import ANY_NUMBER, CONSTANTS, FUNCTIONS, OPERATORS, OVER_A_LIST

MOST_CHARACTERS = 100_000
MOST_NESTING = 100
KEYWORDS = ("and", "or", "not", "if", "else")
TYPESET = str.maketrans({"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="})
NAME_OR_TEXT = re.compile(r"""(?<![\w.])[^\W\d]\w*|'[^']*'|`[^`]*`|"[^"]*\"""")
EXTREMES = ("peak", "least")
"""Queries whose argument is a formula of its own, which the caller works out at every step."""


class Apply(NamedTuple):
    function: Callable[..., Any] | str
    """A name stands for a query, which the caller supplies."""
    arguments: int


class Term(NamedTuple):
    """What `Formula.parted` says of a part of a formula."""

    names: frozenset[str]
    is_query: bool
    """It holds a query, a text or a list, which only a solver's evaluator can work out."""
    is_indivisible: bool
    """It is a name or a query, or makes one number of a list."""


class Formula:
    """`queries` are further functions that the text may call. Their results may be indexed.

    A name between backquotes may hold any other character.
    """

    def __init__(self, text: str, queries: Collection[str] = ()) -> None:
        if len(text) > MOST_CHARACTERS:
            raise StudyError(f"the expression is longer than the limit of {MOST_CHARACTERS} characters")
        self.text, self._queries = text, queries
        self.extremes: dict[tuple[str, str], Formula] = {}
        """The formulas under `peak` and `least`, by that word and their text. A query gets the same two."""
        self.asked: list[str] = []
        """The text of each other query."""
        self.reduced: list[str] = []
        """The text of each list that is reduced to one number."""
        self._spellings: list[str] = []
        self._indices: set[ast.expr] = set()
        tree = self.tree = self._parse()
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
        self.outer_names = list(dict.fromkeys(step for step in self._program if isinstance(step, str)))
        inner = (name for formula in self.extremes.values() for name in formula.names)
        self.names: list[str] = list(dict.fromkeys([*self.outer_names, *inner]))
        """The variables that the text reads. The outer ones are not under `peak` or `least`."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.text, self._queries)

    def parted(
        self, is_part: Callable[[Term], bool], name_of: Callable[[str], str]
    ) -> tuple[str, dict[str, str]]:
        """Its text with a name in the place of each outermost part, and those parts' texts by name."""
        terms: dict[ast.AST, Term] = {}
        nodes = [self.tree]
        for node in nodes:
            nodes += _operands(node)
        for node in reversed(nodes):
            terms[node] = self._term(node, [terms[operand] for operand in _operands(node)])
        found, pending = [], [self.tree]
        while pending:
            node = pending.pop()
            if is_part(terms[node]):
                found.append(node)
            else:
                pending += _operands(node)
        pieces, parts, done = [], {}, self.tree.col_offset
        for node in sorted(found, key=lambda node: node.col_offset):
            name = name_of(text := self.text_of(node))
            parts[name] = text
            pieces += [self._as_written(self._source[done : node.col_offset]), f"`{name}`"]
            done = node.end_col_offset or done
        return "".join(pieces) + self._as_written(self._source[done : self.tree.end_col_offset]), parts

    def _term(self, node: ast.expr, operands: list[Term]) -> Term:
        if isinstance(node, ast.Name):
            return Term(frozenset([self._name(node.id)]), False, True)
        called = ""
        if isinstance(node, ast.Call):
            called = node.func.attr if isinstance(node.func, ast.Attribute) else self.text_of(node.func)
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
        is_query = is_text or isinstance(node, ast.List) or (bool(called) and called not in FUNCTIONS)
        return Term(
            frozenset[str]().union(*(operand.names for operand in operands)),
            is_query or any(operand.is_query for operand in operands),
            is_query or isinstance(node, ast.Subscript) or (called in OVER_A_LIST and len(operands) == 1),
        )

    def require(self, known: Collection[str], kind: str = "variable") -> None:
        for name in self.names:
            if name not in known and name not in CONSTANTS:
                raise StudyError(unknown(kind, name, known))

    def __call__(self, values: Mapping[str, Any], query: Callable[..., Any] | None = None) -> Any:
        """In floating point throughout, so that 9**9**9 is infinite rather than endless."""
        return self._evaluate(values, query, ())

    def over_calls(self, values: Mapping[str, Any]) -> Any:
        """For many calls at once. They are the last axis of each array, and a field's points its first."""
        return self._evaluate(values, None, (), operations.over_calls)

    def over_steps(self, values: Mapping[str, Any], query: Callable[..., operations.Steps]) -> Any:
        """For many steps of an analysis at once, which are the first axis. It must hold a query."""
        return self._evaluate(values, query, (), operations.over_steps).values

    def try_queries(self, values: Mapping[str, Any], query: Callable[..., Any]) -> None:
        self._evaluate(values, query, (Exception,))

    def _evaluate(
        self,
        values: Mapping[str, Any],
        query: Any,
        tolerated: tuple[type[Exception], ...],
        lifted: Callable[[Any], Callable[..., Any]] = lambda function: function,
    ) -> Any:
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
                        value = lifted(step.function)(*stack[first:])
                    stack[first:] = [operations.operand(value)]
                except tolerated:
                    stack[first:] = [math.nan]
        return stack[0]

    def _parse(self) -> ast.expr:
        # Python would refuse a variable called lambda, and would take µ and μ for one name.
        source = self._source = " ".join(
            NAME_OR_TEXT.sub(self._stand_in, self.text).translate(TYPESET).split()
        )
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
        quote = match[0][0] if match[0][0] in "'\"" else ""
        self._spellings.append(match[0][1:-1] if quote else match[0])
        return f"{quote}_{len(self._spellings) - 1}_{quote}"

    def _as_written(self, source: str) -> str:
        spellings = dict(enumerate(self._spellings))
        return re.sub(r"(?<!\w)_(\d+)_(?!\w)", lambda match: spellings.get(int(match[1]), match[0]), source)

    def _name(self, stand_in: str) -> str:
        return self._as_written(stand_in).strip("`")

    def _instruction(self, node: ast.expr) -> tuple[Apply | str | float, list[ast.expr]]:
        match node:
            case ast.Constant(value=int() | float() as value):
                return float(value) if abs(value) < 1e308 else math.inf, []
            case ast.Name(id=name):
                return self._name(name), []
            case ast.BinOp(left, operator, right) if type(operator) in OPERATORS:
                return Apply(OPERATORS[type(operator)], 2), [left, right]
            case ast.UnaryOp(unary, operand) if type(unary) in OPERATORS:
                return Apply(OPERATORS[type(unary)], 1), [operand]
            case ast.BoolOp(boolean, operands):
                return Apply(OPERATORS[type(boolean)], len(operands)), operands
            case ast.IfExp(test, if_true, if_false):
                return Apply(operations.where, 3), [test, if_true, if_false]
            case ast.Compare(left, tests, rights) if all(type(test) in OPERATORS for test in tests):
                return Apply(functools.partial(operations.compare, tests), len(rights) + 1), [left, *rights]
            case ast.Call(ast.Name(id=name), arguments, []):
                return self._call(self._as_written(name), node, arguments)
            case ast.Call(ast.Attribute(ast.Name(), name), arguments, []) if (
                name in self._queries
            ):  # ops.nodeDisp
                return self._call(name, node, arguments)
            case ast.Constant(value=str() as word) if self._queries:
                return Apply(functools.partial(self._as_written, word), 0), []
            case ast.Attribute(ast.Name() as owner, name) if name in operations.ATTRIBUTES:
                return Apply(functools.partial(operations.attribute, name), 1), [owner]
            case ast.Subscript(sequence, index):
                self._indices.add(index)
                return Apply(operations.item, 2), [sequence, index]
            case ast.Tuple(keys) if node in self._indices:
                return Apply(operations.several, len(keys)), keys
            case ast.Slice(lower, upper, step):
                given = tuple(part is not None for part in (lower, upper, step))
                parts = [part for part in (lower, upper, step) if part is not None]
                return Apply(functools.partial(operations.span, given), len(parts)), parts
            case ast.List(values) if self._queries:
                return Apply(operations.listing, len(values)), values
        hints = {
            ast.Tuple: " (is that a decimal comma?)",
            ast.Attribute: " (write sqrt, not math.sqrt. A record has file, dt, steps and duration)",
        }
        culprit = node.func if isinstance(node, ast.Call) and not isinstance(node.func, ast.Name) else node
        raise StudyError(
            f"{self.text_of(node)!r:.60} is not allowed in an expression{hints.get(type(culprit), '')}"
        )

    def text_of(self, node: ast.expr) -> str:
        try:
            return self._as_written(ast.unparse(node))
        except (RecursionError, ValueError):
            return self._as_written(self._source[node.col_offset : node.end_col_offset])

    def _call(self, name: str, node: ast.expr, arguments: list[ast.expr]) -> tuple[Apply, list[ast.expr]]:
        count = len(arguments)
        if name in EXTREMES and name in self._queries:
            return self._extreme(name, arguments)
        if name not in FUNCTIONS:
            if name not in self._queries:
                raise StudyError(unknown("function", name, [*FUNCTIONS, *self._queries]))
            self.asked.append(self.text_of(node).removeprefix("ops."))
            return Apply(name, count), arguments
        function, wanted = FUNCTIONS[name]
        if wanted == ANY_NUMBER and count == 1:  # over a list, such as a time history or a field
            self.reduced.append(self.text_of(arguments[0]))
            return Apply(OVER_A_LIST[name], 1), arguments
        if count != wanted and not (wanted == ANY_NUMBER and count):
            raise StudyError(
                f"{name} takes {'some' if wanted == ANY_NUMBER else wanted} arguments, not {count}"
            )
        return Apply(function, count), arguments

    def _extreme(self, name: str, arguments: list[ast.expr]) -> tuple[Apply, list[ast.expr]]:
        if len(arguments) != 1:
            raise StudyError(f"{name} takes 1 argument, not {len(arguments)}. Write {name}(max(a, b))")
        inner = Formula(self.text_of(arguments[0]), self._queries)
        if inner.extremes:
            raise StudyError("peak and least cannot stand inside each other")
        self.extremes[name, inner.text] = inner
        self._spellings.append(inner.text)
        return Apply(name, 1), [ast.Constant(f"_{len(self._spellings) - 1}_")]


def _operands(node: ast.expr) -> list[ast.expr]:
    if isinstance(node, ast.Call):
        return node.args
    return [child for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]


def substituted(text: str, texts: Mapping[str, str]) -> str:
    """A formula's text, with each of these in the place of its name."""

    def written(match: re.Match[str]) -> str:
        is_function = text[match.end() :].lstrip().startswith(("(", "."))
        name = match[0].strip("`")
        return f"({texts[name]})" if name in texts and not is_function else match[0]

    return NAME_OR_TEXT.sub(written, text) if texts else text


def written_out(named: Mapping[str, str], queries: Collection[str] = ()) -> dict[str, str]:
    """Named responses, each with the formulas of the earlier ones in the place of their names."""
    texts: dict[str, str] = {}
    for name, text in named.items():
        with located(f"responses.{name}"):
            if not isinstance(text, str):
                raise StudyError(f"should be a formula, not {text!r:.60}")
            texts[name] = Formula(substituted(text, texts), queries).text
            for later in (other for other in Formula(text, queries).names if other in named.keys() - texts):
                raise StudyError(f"it reads {later}, which should then stand above it")
    return texts
