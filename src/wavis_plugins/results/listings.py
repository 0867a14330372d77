"""The text of a model that is Python code: what it uses of its file, and nothing else of that file."""

import ast
import functools
import inspect
import linecache
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from types import CodeType, FunctionType, MethodType
from typing import Any

from wavis_plugins.host.fingerprint import instructions, is_library

Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda
# Where a decorator, a `partial`, an `opensees_model` and the evaluator `python` keep the function they call.
WRAPPED_IN = ("__wrapped__", "func", "function")


@dataclass
class Listing:
    """A function's text, with that of the user's functions which it uses.

    No other statement of their files is listed, since it may hold anything. A value that they read from
    outside themselves is shown only if it is a number.
    """

    texts: dict[CodeType, str] = field(default_factory=dict)
    """The model's own function comes first. The text is empty for code that has no source."""
    numbers: dict[str, float] = field(default_factory=dict)

    def add(self, value: Any) -> None:
        """List the user's code behind a callable, if there is any."""
        for function, owner in _functions_in(value):
            if function.__code__ not in self.texts:
                self.texts[function.__code__] = _text_of(function)
                for name, used in _used_by(function, owner):
                    if isinstance(used, int | float):
                        self.numbers[name] = used
                    self.add(used)

    def __str__(self) -> str:
        if not any(self.texts.values()):
            return ""
        numbers = "\n".join(f"{name} = {value}" for name, value in self.numbers.items())
        return "\n\n".join(filter(None, [numbers, *self.texts.values()]))


def _functions_in(value: Any) -> Iterator[tuple[FunctionType, Any]]:
    """Find the user's functions that a call of this value runs, each with its object if it is a method."""
    if isinstance(value, MethodType):
        for function, _ in _functions_in(value.__func__):
            yield function, value.__self__
    elif isinstance(value, type):
        yield from _functions_in(_attribute(value, "__init__"))
    elif isinstance(value, functools.partial):
        for part in value.func, *value.args, *value.keywords.values():
            yield from _functions_in(part)
    elif isinstance(value, dict | list | tuple):  # a table of functions, such as one for each failure mode
        for part in filter(callable, value.values() if isinstance(value, dict) else value):
            yield from _functions_in(part)
    elif callable(value):
        for name in WRAPPED_IN:
            yield from _functions_in(getattr(value, "__dict__", {}).get(name))
        if isinstance(value, FunctionType):
            if not is_library(value.__code__.co_filename):
                yield value, None
        elif isinstance(call := _attribute(value, "__call__"), MethodType):
            yield from _functions_in(call)


def _used_by(function: FunctionType, owner: Any) -> Iterator[tuple[str, Any]]:
    """Give the values that a function reads from outside itself, by the names that it has for them."""
    code = function.__code__
    steps = list(instructions(code))
    names = [step.argval for step in steps if step.opname == "LOAD_GLOBAL"]
    outside = {name: function.__globals__[name] for name in names if name in function.__globals__}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # the name was never given a value
            outside[name] = cell.cell_contents
    yield from outside.items()
    if owner is not None:
        outside["self"] = owner
    attributes = [step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")]
    for name, value in outside.items():
        if not (inspect.ismodule(value) and is_library(vars(value).get("__file__"))):
            for attribute in attributes:
                yield f"{name}.{attribute}", _attribute(value, attribute)


def _attribute(owner: Any, name: str) -> Any:
    """Look an attribute up without running any of the user's code, as a property would."""
    value = inspect.getattr_static(owner, name, None)
    if isinstance(value, property):
        value = value.fget
    elif isinstance(value, functools.cached_property):
        value = value.func
    elif isinstance(value, classmethod | staticmethod):
        value = value.__func__
    if isinstance(value, FunctionType) and not inspect.ismodule(owner):
        return MethodType(value, owner)
    return value


def _text_of(function: FunctionType) -> str:
    """Cut a function out of its file or its notebook's cell. The text is empty where there is neither."""
    code = function.__code__
    linecache.checkcache(code.co_filename)
    lines = linecache.getlines(code.co_filename, function.__globals__)
    source = "".join(lines)
    nodes = [node for node in _definitions(source) if _defines(node, code)]
    if not nodes:
        return ""
    # Of several lambdas within one another, all hold the code, and the innermost is the one.
    node = max(nodes, key=lambda each: each.col_offset)
    if isinstance(node, ast.Lambda):
        return ast.get_source_segment(source, node) or ""
    return textwrap.dedent("".join(lines[code.co_firstlineno - 1 : node.end_lineno])).rstrip()


@functools.lru_cache(maxsize=4)
def _definitions(source: str) -> list[Definition]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return [node for node in ast.walk(ast.parse(source)) if isinstance(node, Definition)]
    except SyntaxError:  # the file was edited during the study
        return []


def _defines(node: Definition, code: CodeType) -> bool:
    if not isinstance(node, ast.Lambda):
        first_line = min(each.lineno for each in [node, *node.decorator_list])
        return (node.name, first_line) == (code.co_name, code.co_firstlineno)
    if (code.co_name, code.co_firstlineno) != ("<lambda>", node.lineno):
        return False
    # A line may have several lambdas. This is the one whose body holds the code's instructions.
    body = node.body
    start, end = (body.lineno, body.col_offset), (body.end_lineno or 0, body.end_col_offset or 0)
    return all(
        start <= (line, column) and (end_line, end_column) <= end
        for line, end_line, column, end_column in code.co_positions()
        if line and end_line and column is not None and end_column
    )
