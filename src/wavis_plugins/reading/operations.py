"""All that a formula can compute, on floats and arrays alike."""

import ast
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np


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


def item(items: Any, key: Any) -> Any:
    return items[key if isinstance(key, str) else int(key)]
