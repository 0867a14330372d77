"""A digest of a model, by which a journal knows that its calls still hold.

What goes into it must not change between releases, or old journals would be refused.
"""

import dis
import functools
import hashlib
import inspect
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from wavis_plugins.errors import PACKAGE_FOLDER
from wavis_plugins.host.contracts import EvaluatorTraits

# Beyond this, a model's data is more likely a web of objects than its parameters.
DEEPEST = 8
DECLARED = ("variables", "correlation", "correlation_kind", "system")
GROWING = {"append", "add", "extend", "update", "setdefault", "insert", "clear", "pop", "put"}
LOADS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF", "LOAD_ATTR")


def digest(parts: Iterable[object]) -> str:
    return hashlib.sha256("\0".join(map(str, parts)).encode(errors="backslashreplace")).hexdigest()


def fingerprint(evaluator: Any) -> str:
    """The evaluator's own, or else a digest of its code and of the values that the code reads."""
    own = EvaluatorTraits.of(evaluator).fingerprint
    if own is not None:
        return digest([own() if callable(own) else own])
    return digest(_Walk(evaluator).parts(evaluator, 0))


@functools.cache
def is_library(file: str | None) -> bool:
    """Whether the file belongs to Python or to an installed package, rather than to the user."""
    if not file:
        return True
    path = Path(file)
    installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return installed or path.is_relative_to(sysconfig.get_path("stdlib")) or file.startswith(PACKAGE_FOLDER)


def is_the_users(evaluator: Any, item: Any) -> bool:
    """Say whether a function or a class is the user's own, or comes from the evaluator's package."""
    module = getattr(item, "__module__", None) or ""
    package = str(getattr(evaluator, "__module__", "")).partition(".")[0]
    if module.partition(".")[0] in (package, "__main__"):
        return True
    return module not in sys.modules or not is_library(getattr(sys.modules[module], "__file__", None))


def code_digest(steps: Iterable[dis.Instruction]) -> str:
    return digest(f"{step.opname} {_argument(step)}" for step in steps)


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Those of the code and of all that is nested in it."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from instructions(constant)


class _Walk:
    def __init__(self, evaluator: Any) -> None:
        self._seen: set[int] = set()
        self._is_the_users = functools.partial(is_the_users, evaluator)

    def parts(self, value: Any, depth: int) -> Iterator[object]:
        if isinstance(value, str | bytes | int | float | complex | Path | np.generic | None):
            yield value
        elif isinstance(value, np.ndarray):
            yield hashlib.sha256(value.tobytes()).hexdigest() if value.dtype != object else value.shape
        elif depth < DEEPEST and id(value) not in self._seen:
            self._seen.add(id(value))
            for child in list(self._children(value)):
                yield from self.parts(child, depth + 1)
            self._seen.discard(id(value))

    def _children(self, value: Any) -> Iterator[object]:
        if isinstance(value, Mapping):
            yield from (part for item in value.items() for part in item)
        elif isinstance(value, list | tuple):
            yield from value
        elif isinstance(value, set | frozenset):
            yield from sorted(map(repr, value))
        elif isinstance(value, functools.partial):
            yield from (value.func, value.args, value.keywords)
        elif isinstance(value, MethodType):
            yield from (value.__func__, value.__self__)
        elif isinstance(value, FunctionType):
            yield from self._of_function(value) if self._is_the_users(value) else [value.__qualname__]
        elif isinstance(value, type):
            yield from _methods(value) if self._is_the_users(value) else [value.__qualname__]
        elif self._is_the_users(type(value)) and not isinstance(value, ModuleType):
            methods = _methods(type(value))
            changed = {
                name for m in methods if m.__name__ != "__init__" for name in changed_names(m.__code__)
            }
            state = {**vars(type(value)), **getattr(value, "__dict__", {})}
            yield {
                k: v for k, v in state.items() if k not in {*changed, *DECLARED} and not k.startswith("__")
            }
            yield methods
        else:
            yield getattr(value, "__wrapped__", None) or getattr(value, "__name__", type(value).__name__)

    def _of_function(self, function: FunctionType) -> Iterator[object]:
        code = function.__code__
        steps = list(instructions(code))
        yield code_digest(steps)
        yield function.__defaults__, function.__kwdefaults__
        reach = inspect.getclosurevars(function).nonlocals
        names = dict.fromkeys(step.argval for step in steps if step.opname in LOADS)
        changed = changed_names(code)
        for name in (name for name in names if name not in changed):
            value = reach.get(name, function.__globals__.get(name))
            if isinstance(value, ModuleType) and not is_library(getattr(value, "__file__", None)):
                yield [vars(value)[attribute] for attribute in names if attribute in vars(value)]
            else:
                yield value


def _argument(step: dis.Instruction) -> object:
    if isinstance(step.argval, frozenset):
        return sorted(map(repr, step.argval))
    return "" if isinstance(step.argval, CodeType) else repr(step.argval)


def _methods(kind: type) -> list[FunctionType]:
    return [item for base in kind.__mro__ for item in vars(base).values() if isinstance(item, FunctionType)]


def changed_names(code: CodeType) -> set[str]:
    """What the code writes to, such as a counter or a cache. That is its state, not its definition."""
    steps = list(instructions(code))
    changed = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR")}
    for position, step in enumerate(steps):
        after = [(later.opname, later.argval) for later in steps[position + 1 : position + 3]]
        if step.opname in LOADS and len(after) == 2:
            grows = after[0][0] in ("LOAD_METHOD", "LOAD_ATTR") and after[0][1] in GROWING
            is_assigned_into = after[0][0] in ("STORE_ATTR", "COPY") or after[1][0] in (
                "STORE_SUBSCR",
                "COPY",
            )
            if grows or is_assigned_into:
                changed.add(step.argval)
    return changed
