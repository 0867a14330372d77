"""Checking options and variables against a callable's signature and annotations."""

import inspect
import os
import re
import typing
from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import Annotated, Any, TypeVar

import numpy as np
from annotated_types import Ge, Gt, Lt

from wavis_plugins.errors import StudyError, listed, unknown
from wavis_plugins.host.contracts import ChecksVariables, Evaluator, ReadsVariables, offers

T = TypeVar("T")

Count = Annotated[int, Ge(1)]
Positive = Annotated[float, Gt(0), Lt(float("inf"))]
Fraction = Annotated[float, Gt(0), Lt(1)]

BY_NAME = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
PLAIN_DATA = (str, int, float, list, tuple, dict, type(None))


def parameters(function: Callable[..., Any]) -> tuple[dict[str, inspect.Parameter], bool]:
    """The arguments that `function` takes by name, and whether it takes any others too."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return {}, True
    return {p.name: p for p in found if p.kind in BY_NAME}, any(p.kind is p.VAR_KEYWORD for p in found)


def checked(factory: Callable[..., Any], options: Mapping[str, Any], noun: str = "option") -> dict[str, Any]:
    """The options, each known to `factory` and converted to the type that it declares."""
    known, takes_any = parameters(factory)
    for name in options:
        if name not in known and not takes_any:
            raise StudyError(unknown(noun, name, known))
    missing = [name for name, p in known.items() if p.default is p.empty and name not in options]
    if missing:
        raise StudyError(f"missing {noun} {listed(map(repr, missing))}")
    hints = _annotations(factory) if options else {}
    return {name: converted(name, value, hints.get(name, Any)) for name, value in options.items()}


def _annotations(factory: Callable[..., Any]) -> dict[str, Any]:
    try:
        declaring = factory.__init__ if inspect.isclass(factory) else factory
        return typing.get_type_hints(declaring, include_extras=True)
    except (NameError, TypeError):  # annotations that exist only for a type checker
        return {}


def converted(name: str, value: Any, annotation: Any) -> Any:
    import pydantic  # slow to import, and worker processes never need it

    given = value
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if annotation is Any:
        return given
    if not isinstance(value, PLAIN_DATA):
        return value
    try:
        # Strict for true and false, which would otherwise pass for 1 and 0.
        return _adapter(annotation).validate_python(value, strict=isinstance(value, bool))
    except pydantic.ValidationError as error:
        reasons = dict.fromkeys(re.sub(r"^\w+ (should be|is not) ", "", e["msg"]) for e in error.errors())
        raise StudyError(f"{name} should be {' or '.join(reasons)}, not {value!r:.60}") from None
    except (pydantic.PydanticUserError, TypeError):  # a type that only the plugin can judge
        return value


@cache
def _adapter(annotation: Any) -> Any:
    import pydantic

    return pydantic.TypeAdapter(annotation)


def is_read(evaluator: Evaluator, name: str) -> bool:
    """Whether the evaluator takes a variable of this name."""
    if offers(evaluator, ReadsVariables):
        return evaluator.reads(name)
    known, takes_any = parameters(evaluator)
    return takes_any or name in known


def require_arguments(evaluator: Evaluator, names: Collection[str]) -> None:
    """Raise unless the evaluator can be called with these variables."""
    if offers(evaluator, ChecksVariables):
        evaluator.check_variables(names)
        return
    known, takes_any = parameters(evaluator)
    for name in names:
        if name not in known and not takes_any:
            raise StudyError(
                f"variables.{name}: the model does not take it: {unknown('argument', name, known)}"
            )
    missing = [name for name, p in known.items() if p.default is p.empty and name not in names]
    if missing:
        raise StudyError(f"variables: the model also needs {listed(missing)}")
