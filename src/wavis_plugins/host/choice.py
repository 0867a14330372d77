"""A plugin that a study has chosen."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from wavis_plugins.errors import StudyError, WavisError, explained, located


@dataclass(frozen=True)
class Choice:
    kind: str
    name: str
    plugin: Any
    options: Mapping[str, Any]

    @property
    def label(self) -> str:
        return f"{self.name} {sorted(self.options.items())}"

    @property
    def shown(self) -> str:
        return ", ".join([self.name, *(f"{key} = {value}" for key, value in self.options.items())])

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Name the plugin in whatever goes wrong inside it."""
        with located(f"{self.kind} {self.name!r}"):
            try:
                yield
            except WavisError:
                raise
            except Exception as error:
                raise StudyError(explained(error)) from error
