"""The assignments and commands of a Python file."""

import ast
import io
import itertools
import re
import tokenize
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from wavis_plugins import StudyError
from wavis_plugins.opensees.python.notebook import as_script, in_plain_python
from wavis_plugins.opensees.source import Assignment, Command, Scope, Source, Value, blanked, place_of
from wavis_plugins.toolkit import read_text

CODING = re.compile(r"\A((?:.*\n)?[ \t\f]*#.*?)coding(?=[:=])")
# Their keywords are no part of a model. They plot, calculate or steer an analysis.
LIBRARY = re.compile(
    r"(plt|pyplot|ax\w*|fig\w*|np|numpy|pd|sp|scipy|ovs|opsv\w*|vfo|veux)\b"
    r"|.*\b(integrator|test|algorithm|analy[sz]e|recorder)\b"
)
FUNCTIONS = ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef


def as_python_reads(name: str) -> str:
    """Python takes the micro sign for the Greek mu, and so on."""
    return unicodedata.normalize("NFKC", name)


def read_python(path: Path) -> tuple[Source, ast.Module]:
    """In the tree, a notebook's magics are plain Python."""
    text, cells = as_script(path) if path.suffix.lower() == ".ipynb" else (read_text(path), [])
    must_be_written = bool(cells) or path.read_bytes().replace(b"\r\n", b"\n") != text.encode()
    text = CODING.sub(r"\1in UTF", text)  # which is how the call's copy is written
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text, path.name)
            compile(tree, path.name, "exec")
        reader = _Reader(text)
        assignments = sorted([*reader.statements(tree.body, "top", set()), *reader.entries(tree)], key=_start)
        with warnings.catch_warnings(action="ignore"):
            plain = ast.parse(CODING.sub(r"\1in UTF", as_script(path, in_plain_python)[0])) if cells else tree
    except SyntaxError as error:
        raise StudyError(f"{place_of(path, error.lineno or 1, cells)}: {error.msg}") from None
    except (RecursionError, MemoryError):
        raise StudyError(f"{path.name} is nested too deeply for Python to read") from None
    code = blanked(text, reader.comments(tree))
    return Source(path, text, code, assignments, list(reader.commands(tree)), cells, must_be_written), plain


def _start(assignment: Assignment) -> int:
    return assignment.start


class Positions:
    """Where the nodes of a tree are in its text."""

    def __init__(self, text: str) -> None:
        self._text, self._lines = text, text.split("\n")
        self._starts = [0, *itertools.accumulate(len(line) + 1 for line in self._lines)]

    def _offset(self, line: int, column: int) -> int:
        """The tree counts columns in bytes."""
        text = self._lines[line - 1]
        return self._starts[line - 1] + (column if text.isascii() else len(text.encode()[:column].decode()))

    def span(self, node: ast.expr | ast.stmt | ast.arg | ast.keyword) -> tuple[int, int]:
        end = self._offset(node.end_lineno or 0, node.end_col_offset or 0)
        return self._offset(node.lineno, node.col_offset), end


class _Reader(Positions):
    def _value(self, node: ast.expr) -> Value:
        return Value(*self.span(node), frozenset(n.id for n in ast.walk(node) if isinstance(n, ast.Name)))

    def statements(
        self, block: list[ast.stmt], scope: Scope, declared_global: set[str]
    ) -> Iterator[Assignment]:
        for statement in block:
            start, end = self.span(statement)
            for target, value in _pairs(statement):
                if isinstance(target, ast.Name):
                    own = "loop" if target.id in declared_global else scope
                    yield Assignment(target.id, own, start, self._value(value), end)
                elif isinstance(target, ast.Attribute | ast.Subscript):
                    name = re.findall(r"\w+", ast.unparse(target))[-1]
                    yield Assignment(name, "local", start, self._value(value), None)
            inner, names = scope, declared_global
            if isinstance(statement, FUNCTIONS):
                inner = "local"
                names = {
                    n for node in ast.walk(statement) if isinstance(node, ast.Global) for n in node.names
                }
            elif scope == "top" and not isinstance(statement, ast.If | ast.With | ast.Try):
                inner = "loop"
            for part in statement, *getattr(statement, "handlers", []), *getattr(statement, "cases", []):
                for field in "body", "orelse", "finalbody":
                    yield from self.statements(getattr(part, field, []), inner, names)

    def entries(self, tree: ast.Module) -> Iterator[Assignment]:
        """Values with a name but no statement of their own: a dict's, keywords and defaults."""
        for node in ast.walk(tree):
            named: list[tuple[str, ast.expr | ast.arg | ast.keyword, ast.expr | None]] = []
            match node:
                case ast.Dict(keys, values):
                    pairs = zip(keys, values, strict=True)
                    named = [(str(k.value), k, v) for k, v in pairs if isinstance(k, ast.Constant)]
                case ast.Call(function, _, keywords) if keywords and not LIBRARY.match(ast.unparse(function)):
                    named = [(keyword.arg, keyword, keyword.value) for keyword in keywords if keyword.arg]
                case ast.arguments():
                    positional = zip(reversed(node.args), reversed(node.defaults), strict=False)
                    defaults = [*positional, *zip(node.kwonlyargs, node.kw_defaults, strict=True)]
                    named = [(argument.arg, argument, default) for argument, default in defaults]
            for name, label, given in named:
                if given is not None:
                    yield Assignment(name, "local", self.span(label)[0], self._value(given), None)

    def commands(self, tree: ast.Module) -> Iterator[Command]:
        for node in ast.walk(tree):
            if isinstance(node, ast.While):
                yield Command("while", self.span(node)[0], [self._value(node.test)])
            elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name | ast.Attribute):
                name = node.func.id if isinstance(node.func, ast.Name) else node.func.attr
                arguments = [*_unpacked(node.args), *(keyword.value for keyword in node.keywords)]
                yield Command(name, self.span(node.func)[1] - len(name), list(map(self._value, arguments)))

    def comments(self, tree: ast.Module) -> list[tuple[int, int]]:
        """And texts that stand alone, which is how people comment a block out."""
        spans = [
            self.span(node)
            for node in ast.walk(tree)
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        ]
        with suppress(tokenize.TokenError, SyntaxError):
            for token in tokenize.generate_tokens(io.StringIO(self._text).readline):
                if token.type == tokenize.COMMENT:
                    start = self._starts[token.start[0] - 1] + token.start[1]
                    spans.append((start, start + len(token.string)))
        return spans


def _pairs(statement: ast.stmt) -> Iterator[tuple[ast.expr, ast.expr]]:
    """Each target, with as small a part of the right-hand side as is known to be its own."""
    match statement:
        case ast.Assign(targets, value):
            pending = [(target, value) for target in targets]
        case ast.AnnAssign(target, value=ast.expr() as value):
            pending = [(target, value)]
        case _:
            return
    while pending:
        whole, value = pending.pop(0)
        if isinstance(whole, ast.Tuple | ast.List):
            parts = getattr(value, "elts", [])
            is_parallel = len(parts) == len(whole.elts)
            pending += zip(whole.elts, parts if is_parallel else itertools.repeat(value), strict=False)
        else:
            yield whole, value


def _unpacked(arguments: list[ast.expr]) -> Iterator[ast.expr]:
    """`f(1, *[2, 3])` has three."""
    for argument in arguments:
        if isinstance(argument, ast.Starred) and isinstance(argument.value, ast.List | ast.Tuple):
            yield from _unpacked(argument.value.elts)
        else:
            yield argument
