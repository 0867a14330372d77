"""The `unit` and the `source` that any variable takes. They go into the report, and change no number."""

from typing import Any, TypeVar

from wavis_plugins.errors import StudyError

T = TypeVar("T")
NOTES = ("unit", "source")


class Noted:
    """A variable of any kind."""

    unit = source = ""

    def _keep_notes(self, unit: str, source: str) -> None:
        with_notes(self, {"unit": unit, "source": source})


def with_notes(variable: T, notes: dict[str, Any]) -> T:
    for key, text in notes.items():
        if not isinstance(text, str):
            raise StudyError(f"{key} should be a text, not {text!r:.60}")
        setattr(variable, key, text)
    return variable
