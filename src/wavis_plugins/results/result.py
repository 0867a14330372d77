"""What a study returns."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from wavis_plugins.results.summary import summary
from wavis_plugins.results.values import ResultValues, as_json_data


@dataclass(frozen=True, kw_only=True)
class Result(ResultValues):
    """The failure probability, how far to trust it, and what it cost. Printing it gives a summary."""

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON with the same names, and None for a missing value."""
        return as_json_data(self)

    def report(self, path: str | PathLike[str], *, title: str = "") -> Path:
        """Write one self-contained HTML page, fit to attach to a design review."""
        from wavis_plugins.results.report import page  # it loads matplotlib

        Path(path).write_text(page(self, title), encoding="utf-8", errors="backslashreplace")
        return Path(path)

    def _repr_html_(self) -> str:
        from wavis_plugins.results.report import notebook_output

        return notebook_output(self)

    def __str__(self) -> str:
        return summary(self)
