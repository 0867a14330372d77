"""The evaluator `manual`."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, Self

from wavis_plugins import ModelError, StudyError
from wavis_plugins.toolkit import unknown


class Manual:
    """A solver that is run elsewhere, or by hand. The study adds rows to `table`, and you fill them in.

    The table has a column for each variable in `reads`, by default all, and for each of `responses`.
    """

    def __init__(self, table: Path, responses: list[str] | str, reads: list[str] | str | None = None) -> None:
        self.table_of_runs = Path(table)
        self.components = _names("responses", responses)
        self._reads = None if reads is None else _names("reads", reads)
        self.g: dict[str, str] = {}
        self.response_formulas: dict[str, str] = {}

    def reads(self, name: str) -> bool:
        return self._reads is None or name in self._reads

    def responding(
        self, formulas: Mapping[str, str], variables: Collection[str]
    ) -> tuple[Self, Mapping[str, str]]:
        """Check the names against the study's variables. The formulas read the responses as they are."""
        for name in self._reads or ():
            if name not in variables:
                raise StudyError(f"reads: {unknown('variable', name, variables)}")
        for name in self.components:
            if name in variables:
                raise StudyError(f"variables.{name}: a response has the same name. Rename one")
        return self, formulas

    def check_variables(self, names: Collection[str]) -> None:
        for name in names:
            if not self.reads(name):
                raise StudyError(f"variables.{name}: no formula uses it, and it is not in `reads`")

    def __call__(self, /, **variables: Any) -> Any:
        raise ModelError(
            f"this solver is run elsewhere, and only a study can add rows to {self.table_of_runs}"
        )


def _names(option: str, given: list[str] | str) -> list[str]:
    names = [given] if isinstance(given, str) else list(given)
    if not names or not all(name.strip() for name in names) or len(set(names)) < len(names):
        raise StudyError(f"{option} should list one name or more, each once, not {given!r:.60}")
    return names
