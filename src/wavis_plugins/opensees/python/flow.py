"""The steps by which values pass through a project's Python files."""

import ast
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from wavis_plugins.opensees.flow import Step
from wavis_plugins.opensees.python.syntax import Positions
from wavis_plugins.opensees.queries import QUERIES
from wavis_plugins.opensees.source import Source

# These give a value and do nothing else, when they stand in an assignment.
CALCULATES = re.compile(
    r"(math|np|numpy)\.\w+|abs|min|max|sum|pow|round|float|int|str|len|range|list|tuple|dict|sqrt|exp|log|sin|cos"
)
PLOTS = re.compile(r"(plt|pyplot)\.\w+")
LENGTHS = ("size", "shape")


class _Scope(NamedTuple):
    source: Source
    positions: Positions
    functions: tuple[tuple[str, frozenset[str]], ...] = ()
    """Those that enclose the code, from the outermost, each with its local names."""
    switched_off_by: frozenset[str] | None = None
    is_conditional: bool = False

    def qualified(self, name: str) -> str:
        for function, local in reversed(self.functions):
            if name in local:
                return f"{function}.{name}"
        return name


def steps_of(sources: Sequence[Source]) -> Iterator[Step]:
    with warnings.catch_warnings(action="ignore"):
        trees = [ast.parse(source.text) for source in sources]
    reader = _Reader(trees)
    for source, tree in zip(sources, trees, strict=True):
        yield from reader.block(tree.body, _Scope(source, Positions(source.text)))


class _Reader:
    def __init__(self, trees: Sequence[ast.Module]) -> None:
        nodes = [node for tree in trees for node in ast.walk(tree)]
        bound = Counter(name for node in nodes for name in _bound_by(node))
        tops = [statement for tree in trees for statement in tree.body]
        self._functions = {
            node.name: node
            for node in tops
            if isinstance(node, ast.FunctionDef) and bound[node.name] == 1 and not node.decorator_list
        }
        self._mentioned = {node.id for node in nodes if isinstance(node, ast.Name)}
        self._mentioned |= {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        self._switches: dict[str, object] = {}
        for statement in tops:
            match statement:
                case ast.Assign([ast.Name(name)], ast.Constant(value)) if bound[name] == 1:
                    self._switches[name] = value

    def block(self, statements: Sequence[ast.stmt], scope: _Scope) -> Iterator[Step]:
        for statement in statements:
            if isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef):
                yield from self._function(statement, scope)
            elif isinstance(statement, ast.If):
                yield from self._branches(statement, scope)
            else:
                yield from self._statement(statement, scope)

    def _function(self, node: ast.FunctionDef | ast.AsyncFunctionDef, scope: _Scope) -> Iterator[Step]:
        within = list(_own_nodes(node))
        shared = {
            name for each in within if isinstance(each, ast.Global | ast.Nonlocal) for name in each.names
        }
        local = {each.arg for each in ast.walk(node.args) if isinstance(each, ast.arg)}
        local |= {
            each.id for each in within if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Store)
        }
        inner = scope._replace(functions=(*scope.functions, (node.name, frozenset(local - shared))))
        if self._functions.get(node.name) is node and node.name not in self._mentioned:
            inner = inner._replace(switched_off_by=frozenset())
        for header in filter(None, [*node.args.defaults, *node.args.kw_defaults, *node.decorator_list]):
            yield from self._steps(header, [header], set(), "acts", scope)
        yield from self.block(node.body, inner)

    def _branches(self, node: ast.If, scope: _Scope) -> Iterator[Step]:
        yield from self._steps(node.test, [node.test], set(), "acts", scope)
        taken = self._is_true(node.test) if scope.switched_off_by is None else None
        switches = frozenset(each.id for each in ast.walk(node.test) if isinstance(each, ast.Name))
        scope = scope._replace(is_conditional=scope.is_conditional or switches != {"__name__"})
        off = scope._replace(switched_off_by=switches)
        yield from self.block(node.body, off if taken is False else scope)
        yield from self.block(node.orelse, off if taken else scope)

    def _is_true(self, test: ast.expr) -> bool | None:
        """Decide a test of a constant that is set once, as in ``if kind == "elastic"``."""
        match test:
            case ast.Name(name) if name in self._switches:
                return bool(self._switches[name])
            case ast.Compare(ast.Name(name), [ast.Eq()], [ast.Constant(value)]) if name in self._switches:
                return self._switches[name] == value
        return None

    def _statement(self, node: ast.stmt, scope: _Scope) -> Iterator[Step]:
        parts = [node, *getattr(node, "handlers", []), *getattr(node, "cases", [])]
        head = [child for part in parts for child in ast.iter_child_nodes(part) if child not in parts]
        head = [child for child in head if not isinstance(child, ast.stmt)]
        stored = [each for part in head for each in ast.walk(part) if _is_stored(each)]
        targets = {scope.qualified(name) for each in stored for name in _bases(each)}
        effect: Literal["none", "prints", "acts"] = "acts"
        match node:
            case ast.Assign() | ast.AnnAssign() | ast.AugAssign():
                # What goes into an entry or an attribute may be read under another name.
                if all(isinstance(each, ast.Name) for each in stored) and self._only_calculates(node):
                    effect = "none"
            case ast.Return() if scope.functions:
                targets = {scope.functions[-1][0]}
                if targets <= self._functions.keys() and self._only_calculates(node):
                    effect = "none"
            case ast.Expr(ast.Call(ast.Name("print"), arguments, keywords)):
                if all(each.arg != "file" for each in keywords) and all(
                    map(self._only_calculates, arguments)
                ):
                    effect = "prints"
            case ast.Expr(ast.Call(function, arguments)):
                if PLOTS.fullmatch(ast.unparse(function)) and all(map(self._only_calculates, arguments)):
                    effect = "none"
                elif isinstance(function, ast.Attribute) and function.attr in ("append", "extend", "insert"):
                    targets = set(map(scope.qualified, _bases(function)))
        # A function that sets a global name may be called under a condition.
        sets_a_global = scope.functions and any(name in targets for each in stored for name in _bases(each))
        is_plain = self._is_plain(node) and not scope.is_conditional and not sets_a_global
        for step in self._steps(node, head, targets, effect, scope):
            yield step._replace(is_plain=is_plain)
        if any(isinstance(each, ast.Continue) for each in ast.walk(node)):
            scope = scope._replace(is_conditional=True)
        for part in parts:
            for field in "body", "orelse", "finalbody":
                yield from self.block(getattr(part, field, []), scope)

    def _only_calculates(self, node: ast.AST) -> bool:
        calls = (each for each in ast.walk(node) if isinstance(each, ast.Call))
        return all(
            self._bound_arguments(c) is not None or CALCULATES.fullmatch(ast.unparse(c.func)) for c in calls
        )

    def _is_plain(self, node: ast.stmt) -> bool:
        """Whether the statement gives a value only by calculation, queries and the script's functions."""
        parts = list(ast.walk(node))
        called = {
            ast.unparse(each.func) for each in parts if isinstance(each, ast.Call)
        } - self._functions.keys()
        return (
            isinstance(node, ast.Assign | ast.AnnAssign | ast.Return)
            and all(isinstance(each, ast.Name) for each in parts if _is_stored(each))
            and all(CALCULATES.fullmatch(name) or name.rpartition(".")[2] in QUERIES for name in called)
        )

    def _bound_arguments(self, call: ast.Call) -> list[tuple[str, ast.expr]] | None:
        """Give each argument of a plain call to the script's own function, with its parameter."""
        if not isinstance(call.func, ast.Name) or not (function := self._functions.get(call.func.id)):
            return None
        own = function.args
        is_unpacked = any(isinstance(each, ast.Starred) for each in call.args)
        if own.vararg or own.kwarg or is_unpacked or not all(each.arg for each in call.keywords):
            return None
        names = (each.arg for each in [*own.posonlyargs, *own.args])
        pairs = [*zip(names, call.args, strict=False), *((each.arg, each.value) for each in call.keywords)]
        return [(f"{function.name}.{name}", value) for name, value in pairs]

    def _steps(
        self,
        node: ast.stmt | ast.expr,
        parts: Sequence[ast.AST],
        targets: set[str],
        effect: Literal["none", "prints", "acts"],
        scope: _Scope,
    ) -> Iterator[Step]:
        reads, counts, pending = [], [], list(parts)
        while pending:
            part = pending.pop()
            match part:
                case ast.Call(ast.Name("len"), [ast.Name(name)]):
                    counts.append(scope.qualified(name))
                    continue
                case ast.Attribute(ast.Name(name), attribute) if attribute in LENGTHS:
                    counts += [scope.qualified(name), attribute]
                    continue
                case ast.Call(function) if (arguments := self._bound_arguments(part)) is not None:
                    for parameter, value in arguments:
                        kind: Literal["none", "acts"] = "none" if self._only_calculates(value) else "acts"
                        yield from self._steps(value, [value], {parameter}, kind, scope)
                    pending.append(function)
                    continue
                case ast.Name(name, ast.Load()):
                    reads.append((scope.qualified(name), scope.positions.span(part)[0]))
                case ast.Attribute(attr=name) | ast.Constant(str() as name):
                    reads.append((name, scope.positions.span(part)[0] + 1))
                case ast.alias(name, asname) if asname:
                    reads.append((name, scope.positions.span(node)[0]))
            pending += ast.iter_child_nodes(part)
        span = (scope.source.path, *scope.positions.span(node))
        yield Step(span, frozenset(targets), reads, effect, counts, scope.switched_off_by)


def _bound_by(node: ast.AST) -> list[str]:
    match node:
        case ast.Name(name, ast.Store()) | ast.Attribute(_, name, ast.Store()) | ast.arg(name):
            return [name]
        case ast.FunctionDef(name) | ast.ClassDef(name):
            return [name]
        case ast.alias(name, str() as other):
            return [name, other]
    return []


def _is_stored(node: ast.AST) -> bool:
    return isinstance(node, ast.Name | ast.Attribute | ast.Subscript) and isinstance(node.ctx, ast.Store)


def _bases(node: ast.AST) -> list[str]:
    """Give the name whose value changes when this is assigned, such as ``u`` for ``u[i].x``."""
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return [node.id] if isinstance(node, ast.Name) else []


def _own_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """Walk a function, but for what is in it that has names of its own."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.FunctionDef | ast.ClassDef | ast.Lambda | ast.comprehension):
            yield child
            yield from _own_nodes(child)
