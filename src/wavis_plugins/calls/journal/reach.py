"""Every value that a Python model can reach from its code, each under the name by which the code knows it.

The fingerprint must stay as it was released, and it passes over much: the attributes of a library's objects,
properties, slots, and anything that the model also writes to. This walk leaves none of those out.
"""

import argparse
import functools
import hashlib
import inspect
import io
import logging
import os
import random
import sys
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import PurePath
from types import FunctionType, MemberDescriptorType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from wavis_plugins.host.contracts import EvaluatorTraits
from wavis_plugins.host.fingerprint import (
    DECLARED,
    LOADS,
    changed_names,
    code_digest,
    fingerprint,
    instructions,
    is_library,
    is_the_users,
)

# These bound the work on a web of objects, such as a whole mesh, and the number of names that are stored.
MOST_OBJECTS, MOST_NAMED_KEYS, LONGEST_NAME = 50_000, 100, 5
# These differ from one run to the next in a model that is the same.
INCIDENTAL = (
    Iterator,
    io.IOBase,
    logging.Logger,
    random.Random,
    np.random.Generator,
    np.random.RandomState,
    type(os.environ),
)
# The objects of these hold nothing but their data, as an interpolant does, so all that they hold is read.
NUMERICAL_LIBRARIES = ("numpy", "scipy", "pandas", "sklearn")
NUMBERS = (int, float, complex, np.number, np.bool_)

Name = tuple[str, ...]
"""A variable of the code, followed by the attributes or keys that lead from it to a value."""


class Digests(NamedTuple):
    """Two digests of one value."""

    whole: str
    numbers: str | None
    """The digest of its numbers and code alone. It is None unless the code reads the value by name."""


class Reach:
    """The values that an evaluator's code can reach. It has none if it states its own fingerprint."""

    def __init__(self, evaluator: Any) -> None:
        self.texts: set[str] = set()
        """The texts among them, any of which may name a file or an environment variable."""
        self._wholes: dict[Name, Any] = defaultdict(hashlib.sha256)
        self._numbers: dict[Name, Any] = defaultdict(hashlib.sha256)
        self._mentioned: set[str] = set()
        self._functions: dict[int, FunctionType] = {}
        self._code = _code_of(evaluator)
        self._variables: deque[tuple[str, Any]] = deque()
        if self._code is not None:
            self._variables.append(("model", self._code))
        while self._variables:
            self._walk(*self._variables.popleft())

    def digests(self) -> dict[str, Digests]:
        """Give the digests of each value, under a name such as `model.section.area`."""
        written = {name for function in self._called() for name in changed_names(function.__code__)}
        found = {}
        for name, whole in self._wholes.items():
            is_read = self._mentioned.issuperset(name[1:]) and name[-1] not in written
            numbers = self._numbers[name].hexdigest()[:16] if is_read else None
            found[".".join(name)] = Digests(whole.hexdigest()[:16], numbers)
        return found

    def _called(self) -> Iterator[FunctionType]:
        """Give the functions that a call may run, and no method that only the user calls."""
        for function in self._functions.values():
            if function is self._code or function.__name__ in (*self._mentioned, "__call__"):
                yield function

    def _walk(self, variable: str, start: Any) -> None:
        """Digest the value of one variable, and all that it holds, breadth first."""
        seen: dict[int, Any] = {}  # it holds the objects, so that no other takes one's id
        waiting: deque[tuple[Name, Any]] = deque([((variable,), start)])
        while waiting and len(seen) < MOST_OBJECTS:
            name, value = waiting.popleft()
            if self._is_plain(name, value) or isinstance(value, INCIDENTAL) or id(value) in seen:
                continue
            seen[id(value)] = value
            with suppress(Exception):  # an object that cannot be looked into is left to the experiment
                for key, part in list(self._parts(name, value)):
                    is_named = key is not None and len(name) < LONGEST_NAME
                    waiting.append(((*name, str(key)) if is_named else name, part))

    def _is_plain(self, name: Name, value: Any) -> bool:
        """Add the value to its name's digests, if it has no parts."""
        if isinstance(value, NUMBERS):
            self._add(name, repr(value.item() if isinstance(value, np.generic) else value).encode())
        elif isinstance(value, np.ndarray) and value.dtype != object:
            self._add(name, repr(value.shape).encode() + value.tobytes())
        elif type(value) in (list, tuple) and value and {*map(type, value)} <= {int, float}:
            self._add(name, np.array(value, dtype=float).tobytes())
        elif isinstance(value, str | PurePath):
            self.texts.add(str(value))
            self._wholes[name].update(ascii(str(value)).encode())
        elif isinstance(value, bytes | bytearray | None):
            self._wholes[name].update(value or b"None")
        else:
            return False
        return True

    def _add(self, name: Name, number: bytes) -> None:
        digest = hashlib.sha256(number).digest()
        self._wholes[name].update(digest)
        self._numbers[name].update(digest)

    def _parts(self, name: Name, value: Any) -> Iterator[tuple[str | None, Any]]:
        """Give what the value holds, each with the attribute or key that the code would use for it."""
        if isinstance(value, Mapping):
            has_names = len(value) <= MOST_NAMED_KEYS and all(isinstance(key, str) for key in value)
            yield from value.items() if has_names else _unnamed(*value.items())
        elif isinstance(value, list | tuple | deque):
            yield from _unnamed(*value)
        elif isinstance(value, set | frozenset):
            yield from _unnamed(*sorted(value, key=repr))
        elif isinstance(value, FunctionType):
            yield from _unnamed(value.__qualname__)
            self._follow(value)
        elif isinstance(value, MethodType):
            yield from _unnamed(value.__func__, value.__self__)
        elif isinstance(value, property):
            yield from _unnamed(value.fget)
        elif isinstance(value, functools.cached_property):
            yield from _unnamed(value.func)
        elif isinstance(value, staticmethod | classmethod):
            yield from _unnamed(value.__func__)
        elif isinstance(value, ModuleType):
            if not is_library(getattr(value, "__file__", None)):
                yield from ((key, part) for key, part in vars(value).items() if key in self._mentioned)
        elif isinstance(value, type):
            yield from _unnamed(value.__qualname__)
            for base in value.__mro__:
                if is_the_users(self._code, base):
                    yield from _attributes(vars(base))
        elif isinstance(value, SimpleNamespace | argparse.Namespace) or is_the_users(self._code, type(value)):
            yield None, type(value)
            yield from _attributes(getattr(value, "__dict__", {}) | _slots(value))
        elif callable(value) and EvaluatorTraits.of(value).fingerprint is not None:
            self._add(name, fingerprint(value).encode())
        elif "__wrapped__" in getattr(value, "__dict__", {}):
            yield None, value.__wrapped__
        else:
            if type(value).__module__.partition(".")[0] in NUMERICAL_LIBRARIES:
                self._mentioned.update(getattr(value, "__dict__", {}))
            yield from _unnamed(value.__reduce_ex__(4))

    def _follow(self, function: FunctionType) -> None:
        """Queue the variables that the function reads. Of a library's, take only those it encloses."""
        if id(function) in self._functions:
            return
        self._functions[id(function)] = function
        code = function.__code__
        for variable, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # it has no value yet
                self._variables.append((variable, cell.cell_contents))
        if not is_the_users(self._code, function):
            return
        steps = list(instructions(code))
        self._add((function.__qualname__,), code_digest(steps).encode())
        self._variables.append((function.__qualname__, [function.__defaults__, function.__kwdefaults__]))
        texts = {
            step.argval for step in steps if step.opname == "LOAD_CONST" and isinstance(step.argval, str)
        }
        self.texts |= texts
        self._mentioned |= texts | {step.argval for step in steps if isinstance(step.argval, str)}
        for variable in dict.fromkeys(step.argval for step in steps if step.opname in LOADS):
            if variable in function.__globals__:
                self._variables.append((variable, function.__globals__[variable]))
        for module in (step.argval for step in steps if step.opname == "IMPORT_NAME"):
            if module in sys.modules:
                self._variables.append((module, sys.modules[module]))


def _code_of(evaluator: Any) -> Any:
    """Find what the evaluator's fingerprint is the bytecode of: itself, or a function that it wraps."""
    own = EvaluatorTraits.of(evaluator).fingerprint
    if own is None:
        return evaluator
    wrapped = [value for value in getattr(evaluator, "__dict__", {}).values() if inspect.isfunction(value)]
    return next((each for each in wrapped if callable(own) and own() == fingerprint(each)), None)


def _unnamed(*parts: Any) -> Iterator[tuple[None, Any]]:
    return ((None, part) for part in parts)


def _attributes(attributes: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Give the attributes that are part of the model, and not Python's own or the study's defaults."""
    for name, value in attributes.items():
        is_pythons_own = name.startswith("__") and not inspect.isfunction(value)
        if not (is_pythons_own or name in DECLARED or isinstance(value, MemberDescriptorType)):
            yield name, value


def _slots(value: Any) -> dict[str, Any]:
    members = (item for base in type(value).__mro__ for item in vars(base).items())
    return {
        name: getattr(value, name, None) for name, kind in members if isinstance(kind, MemberDescriptorType)
    }
