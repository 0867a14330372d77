"""What a study returns."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from wavis_plugins.errors import StudyError
from wavis_plugins.results.spreadsheet import write_csv
from wavis_plugins.results.summary import summary
from wavis_plugins.results.values import ResultValues, as_json_data, record_of


@dataclass(frozen=True, kw_only=True)
class Result(ResultValues):
    """The failure probability, how far to trust it, and what it cost. Printing it gives a summary."""

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON with the same names, and None for a missing value."""
        return as_json_data(self)

    def to_csv(self, path: str | PathLike[str]) -> Path:
        """Write one row. Its numbers are left out unless the estimate is usable."""
        numbers = [self.pf, *(self.interval or (None, None)), self.cov, self.beta]
        row = [*(number if self.usable else None for number in numbers), self.verdict]
        return write_csv(Path(path), [["pf", "pf_low", "pf_high", "cov", "beta", "verdict"], row])

    def samples(self) -> dict[str, Any]:
        """Every call's variables and components, as arrays that `pandas.DataFrame` takes.

        A field is one column, with an array a call. The calls gather where g is near 0, so they are no
        sample of the variables' distribution.
        """
        if (record := record_of(self)) is None:
            raise StudyError("this result does not come from `run`, so it has no samples")
        return record.samples.as_columns()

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
