"""Asking OpenSeesPy in this process."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any


class Commands:
    def __init__(self, by_name: Mapping[str, Any]) -> None:
        self._by_name = by_name

    def ask(self, command: str, rows: Sequence[tuple[Any, ...]]) -> list[Any]:
        answers = []
        for row in rows:
            try:
                answer = self._by_name[command](*row)
            except Exception:
                answer = None
            answers.append(None if answer == [] else answer)
        return answers

    def names(self, wanted: Collection[str]) -> dict[str, Any]:
        return {}
