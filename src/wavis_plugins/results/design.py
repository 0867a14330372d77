"""What `design` returns."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from wavis_plugins.results.spreadsheet import write_csv
from wavis_plugins.results.swept_summary import design_summary
from wavis_plugins.results.swept_values import DesignValues
from wavis_plugins.results.values import as_json_data


@dataclass(frozen=True, kw_only=True)
class Design(DesignValues):
    """The value of a parameter at which β meets the target. Printing it gives a summary."""

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON with the same names, and None for a missing value."""
        return as_json_data(self)

    def to_csv(self, path: str | PathLike[str]) -> Path:
        """Write one row: the value, its interval, the result there and the partial factors."""
        name, (low, high) = self.parameter, self.interval or (None, None)
        cells = [(name, self.value), (f"{name}_low", low), (f"{name}_high", high)]
        cells += [("pf", self.result.pf), ("beta", self.result.beta)]
        cells += [(f"partial_factor_{variable}", factor) for variable, factor in self.partial_factors.items()]
        row = [value if self.usable else None for _, value in cells]
        return write_csv(Path(path), [[heading for heading, _ in cells], row])

    def report(self, path: str | PathLike[str], *, title: str = "") -> Path:
        """Write one self-contained HTML page, which leads with β against the parameter."""
        from wavis_plugins.results.swept_report import design_page  # it loads matplotlib

        Path(path).write_text(design_page(self, title), encoding="utf-8", errors="backslashreplace")
        return Path(path)

    def __str__(self) -> str:
        return design_summary(self)
