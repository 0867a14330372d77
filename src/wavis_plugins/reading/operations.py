"""All that a formula can compute, on floats and arrays alike."""

import ast
import functools
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wavis_plugins.errors import ModelError, described

ATTRIBUTES = ("file", "dt", "steps", "duration")


class Item(str):
    """A discrete variable's value that stands for more than its text, as a ground motion does."""

    __slots__ = ("__dict__",)
    source: Path
    recipe: str
    """A digest of all that the model gets with it."""


def attribute(name: str, items: Any) -> Any:
    if not all(isinstance(each, Item) for each in ([items] if isinstance(items, str) else np.ravel(items))):
        raise ModelError(f"only a variable of records has .{name}")
    return getattr(items, name) if isinstance(items, Item) else [getattr(each, name) for each in items]


def as_text(value: Any) -> Any:
    """Where a record is written into a file, its own file is meant."""
    return attribute("file", value) if isinstance(value, Item) else value


def _fold(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: functools.reduce(function, values)


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    """A comparison as 1 or 0. It is NaN where an operand is, so that NaN never picks a branch."""
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


def where(condition: Any, if_true: Any, if_false: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition, if_true, if_false))


ANY_NUMBER = -1
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    "min": (_fold(np.minimum), ANY_NUMBER),
    "max": (_fold(np.maximum), ANY_NUMBER),
    "sum": (_fold(np.add), ANY_NUMBER),
    "mean": (lambda *values: functools.reduce(np.add, values) / len(values), ANY_NUMBER),
    "where": (where, 3),
    "atan2": (np.arctan2, 2),
    "hypot": (np.hypot, 2),
    **{
        name: (getattr(np, name), 1)
        for name in (
            *("abs", "sign", "sqrt", "exp", "log", "log10", "floor", "ceil", "radians", "degrees"),
            *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
        )
    },
}
OVER_A_LIST: dict[str, Callable[..., Any]] = {"min": np.min, "max": np.max, "sum": np.sum, "mean": np.mean}
CONSTANTS = {"pi": math.pi}
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: lambda value: where(value, 0.0, 1.0),
    ast.And: _fold(_truth(np.logical_and)),
    ast.Or: _fold(_truth(np.logical_or)),
    ast.Lt: _truth(np.less),
    ast.LtE: _truth(np.less_equal),
    ast.Gt: _truth(np.greater),
    ast.GtE: _truth(np.greater_equal),
    ast.Eq: _truth(np.equal),
    ast.NotEq: _truth(np.not_equal),
}


def compare(tests: list[ast.cmpop], *values: Any) -> Any:
    pairs = zip(tests, values, values[1:], strict=False)
    return OPERATORS[ast.And](*(OPERATORS[type(test)](a, b) for test, a, b in pairs))


class Key(NamedTuple):
    """What stands between square brackets, where that is not one number or one text."""

    key: Any


def span(given: tuple[bool, ...], *values: Any) -> Key:
    """A slice. `given` says which of its start, its stop and its step are among the values."""
    rest = iter(values)
    return Key(slice(*(_as_key(next(rest)) if is_given else None for is_given in given)))


def several(*keys: Any) -> Key:
    return Key(tuple(map(_as_key, keys)))


def listing(*values: Any) -> Any:
    return np.array(values, dtype=float)


def item(items: Any, key: Any) -> Any:
    """A number is its own first entry, since in Tcl a list of one is just that."""
    try:
        return (np.atleast_1d(items) if isinstance(items, np.ndarray) else items)[_as_key(key)]
    except (IndexError, KeyError) as error:
        raise ModelError(f"g asks for an entry that is not there: {described(error)}") from None


def _item_over_calls(items: Any, key: Any) -> Any:
    if np.ndim(items) < 2:
        raise ModelError("g takes an entry of something that is no field")
    if isinstance(key, Key) or not np.ndim(key):
        return item(items, key)
    return item(items, Key((_as_key(key), np.arange(items.shape[1]))))


def _reduced_over_calls(function: Callable[..., Any], values: Any) -> Any:
    return function(values, axis=0) if np.ndim(values) > 1 else values


_OVER_CALLS: dict[Any, Callable[..., Any]] = {
    item: _item_over_calls,
    **{function: functools.partial(_reduced_over_calls, function) for function in OVER_A_LIST.values()},
}


def over_calls(function: Callable[..., Any]) -> Callable[..., Any]:
    """What stands in for a function where each value is an array of calls."""
    return _OVER_CALLS.get(function, function)


class Steps(NamedTuple):
    """A value at each of many steps of an analysis, which are the first axis."""

    values: Any


def over_steps(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function for all the steps at once, where some of its operands are `Steps`."""

    def lifted(*operands: Any) -> Any:
        if not (varying := [each.values for each in operands if isinstance(each, Steps)]):
            return function(*operands)
        first, count = varying[0], len(varying[0])
        if function in OVER_A_LIST.values():
            return Steps(function(first.reshape(count, -1), axis=1))
        if function is item and isinstance(operands[1], np.ndarray):
            return Steps(
                item(first[:, None] if first.ndim == 1 else first, several(Key(slice(None)), operands[1]))
            )
        if function is item:
            steps = (
                [e.values[step] if isinstance(e, Steps) else e for e in operands] for step in range(count)
            )
            return Steps(np.array([function(*each) for each in steps]))
        arrays = [each.values if isinstance(each, Steps) else np.asarray(each)[None] for each in operands]
        rank = max(array.ndim for array in arrays)
        aligned = [
            array.reshape(len(array), *[1] * (rank - array.ndim), *array.shape[1:]) for array in arrays
        ]
        return Steps(
            np.stack(np.broadcast_arrays(*aligned), axis=1) if function is listing else function(*aligned)
        )

    return lifted


def single(text: str, value: Any) -> float | str:
    """The value of the formula `text`, where one number or one text is to be written."""
    if np.ndim(value):
        raise ModelError(f"{text} has a value for each point of a field. Take one, as in E[0] or mean(E)")
    return as_text(value) if isinstance(value, str) else float(value)


def operand(value: Any) -> Any:
    """Floats, where a value is numbers alone. A dict, a data frame or a ragged list waits for its index."""
    if isinstance(value, (str, Key, Steps, Mapping)) or hasattr(value, "columns"):
        return value
    if (
        isinstance(value, np.ndarray)
        and value.dtype == object
        and isinstance(value.flat[0] if value.size else 0, Item)
    ):
        return value
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        if isinstance(value, list | tuple):
            return value
        raise


def _as_key(key: Any) -> Any:
    if isinstance(key, Key | str):
        return key.key if isinstance(key, Key) else key
    return np.asarray(key, dtype=int) if np.ndim(key) else int(key)
