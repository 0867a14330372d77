"""The `unit` and the `source` that any variable takes. They go into the report, and change no number."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from wavis_plugins.errors import StudyError

T = TypeVar("T")
NOTES = ("unit", "source")


class Noted:
    """A subclass's constructor, and its `fit`, take `unit` and `source` besides their own arguments."""

    unit = source = ""

    def __init_subclass__(cls) -> None:
        own = vars(cls)
        if "__init__" in own:
            cls.__init__ = _taking_notes(own["__init__"])  # type: ignore[method-assign]
        if "fit" in own:
            cls.fit = classmethod(_taking_notes(own["fit"].__func__))  # type: ignore[attr-defined]


def with_notes(variable: T, notes: dict[str, Any]) -> T:
    for key, text in notes.items():
        if not isinstance(text, str):
            raise StudyError(f"{key} should be a text, not {text!r:.60}")
        setattr(variable, key, text)
    return variable


def _taking_notes(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def taking(first: Any, *positional: Any, **named: Any) -> Any:
        notes = {key: named.pop(key) for key in NOTES if key in named}
        made = function(first, *positional, **named)
        with_notes(first if made is None else made, notes)
        return made

    signature = inspect.signature(function)
    added = [
        inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default="", annotation=str) for key in NOTES
    ]
    every = sorted([*signature.parameters.values(), *added], key=lambda parameter: parameter.kind)
    vars(taking)["__signature__"] = signature.replace(parameters=every)
    return taking
