"""What `curve` returns."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from wavis_plugins.results.spreadsheet import write_csv
from wavis_plugins.results.swept_summary import curve_summary
from wavis_plugins.results.swept_values import CurveValues, sweep_record_of
from wavis_plugins.results.values import as_json_data


@dataclass(frozen=True, kw_only=True)
class Curve(CurveValues):
    """The failure probability at each value of a parameter. Printing it gives a summary."""

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON with the same names, and None for a missing value."""
        return as_json_data(self)

    def to_csv(self, path: str | PathLike[str]) -> Path:
        """Write a row for each value. One with no usable estimate has empty cells."""
        rows: list[list[object]] = [[self.parameter, "pf", "pf_low", "pf_high", "cov", "beta"]]
        for index, value in enumerate(self.values):
            numbers = [self.pf[index], *self.intervals[index], self.cov[index], self.beta[index]]
            rows.append([value, *(None if value in self.disowned else number for number in numbers)])
        for row, verdict in zip(rows, ["verdict", *self.verdicts] if self.verdicts else (), strict=False):
            row.append(verdict)
        return write_csv(Path(path), rows)

    def samples(self) -> dict[str, Any]:
        """As `Result.samples`."""
        return sweep_record_of(self).samples.as_columns()

    def report(self, path: str | PathLike[str], *, title: str = "") -> Path:
        """Write one self-contained HTML page, which leads with the curve."""
        from wavis_plugins.results.swept_report import curve_page  # it loads matplotlib

        Path(path).write_text(curve_page(self, title), encoding="utf-8", errors="backslashreplace")
        return Path(path)

    def __str__(self) -> str:
        return curve_summary(self)
