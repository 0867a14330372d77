"""A hazard curve from OpenQuake's or the USGS's own files, or from a plain table."""

import csv
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from wavis_plugins.errors import StudyError, listed, located, unknown
from wavis_plugins.reading.data_files import table_with_numbers
from wavis_plugins.reading.files import read_text
from wavis_plugins.reading.tables import Table, filled_rows
from wavis_plugins.reading.workbooks import is_workbook
from wavis_plugins.seismic.hazard import Hazard
from wavis_plugins.seismic.hazard_tables import Pairs, from_table, yearly_rates
from wavis_plugins.seismic.measure import Measure
from wavis_plugins.variables.marginals import number

KEYS = ("file", "site", "imt", "years")
LEVEL = re.compile(r"(poe-)?(\d*\.?\d+(?:[eE][-+]?\d+)?)")
INVESTIGATION_TIME = re.compile(r"investigation_time=(\d+\.?\d*)")
IMT = re.compile(r"""imt=['"]*([^'",]+)""")
# In degrees.
SAME_PLACE = 1e-3
SAME_MEASURE = "Give the records the hazard's intensity and period, or get the hazard for theirs"


class HazardPairs(list[tuple[float, float]]):
    """They keep their measure, so that a study can hold it against its records'."""

    measure: Measure | None = None


class _Curve(NamedTuple):
    name: str
    place: tuple[float, float]
    measure: Measure | None
    pairs: Pairs
    years: float | None = None
    """Over which its values are probabilities. None for yearly rates, and 0 where the file does not say."""


def read_hazard(
    path: str | PathLike[str], site: Any = None, imt: str | None = None, years: float | None = None
) -> list[tuple[float, float]]:
    """Read a hazard curve, for the `hazard` of `curve`.

    Parameters
    ----------
    path : str or path
        A hazard curve as OpenQuake or the USGS exports it, or a plain table of intensities and their yearly
        rates, return periods or probabilities, as its headings say.
    site : int, str or pair of float, optional
        Which of several sites: a position from 0, a name, or a longitude and a latitude.
    imt : str, optional
        Which of several intensity measures, such as ``"PGA"`` or ``"SA(1.0)"``.
    years : float, optional
        The period over which the file's values are probabilities, where it does not say.

    Returns
    -------
    list of tuple of float
        Pairs of an intensity and its yearly rate of exceedance.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "hazard.csv")
    ...     _ = path.write_text("PGA (g),return period\\n0.1,100\\n0.3,500\\n0.6,2500\\n")
    ...     wavis.read_hazard(path)
    [(0.1, 0.01), (0.3, 0.002), (0.6, 0.0004)]
    """
    wanted = None if imt is None else Measure.named_in(str(imt))
    if imt is not None and not wanted:
        raise StudyError(f'imt should be a measure such as "PGA", "SA(1.0)" or "AvgSA", not {imt!r:.60}')
    return _read(Path(path), site, wanted, years)


def _read(path: Path, site: Any, wanted: Measure | None, years: float | None) -> HazardPairs:
    if years is not None and number("years", years) <= 0:
        raise StudyError(f"years should be above 0, not {years}")
    if not (curves := [] if is_workbook(path) else _exported(path)):
        pairs, measure = from_table(table_with_numbers(path, "rate", has_pairs=True), years)
        curves, years = [_Curve("", (0, 0), measure, pairs)], None
    with located(path):
        curve = _at_site(_of_measure(curves, wanted), site)
        if years and curve.years != 0 and years != curve.years:
            held = f"probabilities in {curve.years:g} years" if curve.years else "yearly rates"
            raise StudyError(f"it holds {held}, but years is {years:g}")
        if curve.years == 0 and not years:
            raise StudyError(
                "it holds probabilities, and has lost its investigation_time. Give that as years"
            )
        found = HazardPairs(
            curve.pairs if curve.years is None else yearly_rates(curve.pairs, years or curve.years)
        )
        checked = Hazard(found)
    found[:], found.measure = (
        checked.pairs,
        curve.measure if curve.measure and curve.measure.period else wanted or curve.measure,
    )
    return found


def hazard_of(given: Any, of_records: Measure | None) -> Hazard:
    """From a study's `hazard`: pairs, a data frame, a file, or a table of the file and its choices."""
    given = {"file": given} if isinstance(given, str | PathLike) else given
    if isinstance(given, Mapping) and any(isinstance(key, str) for key in given):
        for key in given.keys() - set(KEYS):
            raise StudyError(unknown("key", key, KEYS))
        if not isinstance(given.get("file"), str | PathLike):
            raise StudyError('file should name the hazard\'s file, as in { file = "hazard.csv", site = 0 }')
        site, imt, years = (given.get(key) for key in KEYS[1:])
        path = Path(given["file"])
        given = _read(path, site, of_records, years) if imt is None else read_hazard(path, site, imt, years)
    elif hasattr(given, "columns") and any(isinstance(heading, str) for heading in given.columns):
        rows = [(line, list(map(repr, row))) for line, row in enumerate(given.values.tolist(), start=1)]
        pairs, measure = from_table(
            Table(Path("the data frame"), [], list(map(str, given.columns)), rows, "."), None
        )
        given = HazardPairs(pairs)
        given.measure = measure
    hazard = Hazard(given, given.measure if isinstance(given, HazardPairs) else None)
    if hazard.measure and of_records and not hazard.measure.agrees_with(of_records):
        raise StudyError(
            f"it is for {hazard.measure}, and the records are scaled to {of_records}. {SAME_MEASURE}"
        )
    return hazard


def _exported(path: Path) -> list[_Curve]:
    """Empty for a plain table."""
    text = read_text(path)
    with located(path):
        try:
            return list(
                _of_usgs_json(json.loads(text)) if text.lstrip()[:1] == "{" else _a_row_a_site(path, text)
            )
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError, csv.Error) as error:
            if isinstance(error, StudyError):
                raise
            raise StudyError(
                f"it is not a whole hazard curve of OpenQuake or the USGS ({error!r:.80})"
            ) from None


def _a_row_a_site(path: Path, text: str) -> Iterator[_Curve]:
    """OpenQuake's headings are poe- and a level, and those of the USGS's nshmp are the bare levels."""
    top = re.search(r"^.*\blon\b.*\blat\b.*$", text[:10_000], re.IGNORECASE | re.MULTILINE)
    if not top:
        return
    (_, header), *rows = filled_rows(text[top.start() :], ";" if ";" in top[0] else ",")
    levels = {column: found for column, cell in enumerate(header) if (found := LEVEL.fullmatch(cell))}
    title, column = text[: top.start()], {cell.casefold(): index for index, cell in enumerate(header)}
    time, imt = INVESTIGATION_TIME.search(title), IMT.search(title)
    years = float(time[1]) if time else 0 if any(found[1] for found in levels.values()) else None
    folder = path.absolute().parent.name
    measure = Measure.named_in(imt[1] if imt else f"{path.stem} {folder if folder.isupper() else ''}")
    measure = measure or (Measure(imt[1]) if imt else None)
    label = next((column[key] for key in ("custom_site_id", "name", "site_id") if key in column), None)
    for _, cells in rows if len(levels) > 1 else ():
        place = float(cells[column["lon"]]), float(cells[column["lat"]])
        pairs = [(float(found[2]), float(cells[index])) for index, found in levels.items()]
        yield _Curve("" if label is None else cells[label], place, measure, pairs, years)


def _of_usgs_json(document: Any) -> Iterator[_Curve]:
    """The Unified Hazard Tool's, or that of the web service which followed it."""

    def total(data: Any) -> list[Any]:
        return [each for each in data if each.get("component", "Total") == "Total"]

    def measure(imt: Any) -> Measure:
        name = imt["value"] if isinstance(imt, dict) else imt
        return Measure.named_in(name) or Measure(name)

    response = document["response"]
    for each in response["hazardCurves"] if isinstance(response, dict) else ():
        [data] = total(each["data"])
        yield _Curve(
            "", (0, 0), measure(each["imt"]), list(zip(*map(data["values"].get, ("xs", "ys")), strict=True))
        )
    for each in response if isinstance(response, list) else ():
        about = each["metadata"]
        for data in total(each["data"]):
            pairs = zip(
                about.get("xvals") or about["xvalues"], data.get("yvals") or data["yvalues"], strict=True
            )
            place = data.get("longitude", about["longitude"]), data.get("latitude", about["latitude"])
            yield _Curve("", place, measure(about["imt"]), list(pairs))


def _of_measure(curves: Sequence[_Curve], wanted: Measure | None) -> list[_Curve]:
    chosen = [each for each in curves if not (wanted and each.measure) or each.measure.agrees_with(wanted)]
    there = listed(dict.fromkeys(each.measure for each in curves))
    if not chosen:
        raise StudyError(f"it is for {there}, and the study for {wanted}. {SAME_MEASURE}")
    if len({each.measure for each in chosen}) > 1:
        raise StudyError(f'it has several intensity measures: {there}. Choose one, as with imt = "PGA"')
    return chosen


def _at_site(curves: Sequence[_Curve], site: Any) -> _Curve:
    chosen = list(curves)
    if isinstance(site, str):
        chosen = [each for each in curves if each.name.casefold() == site.casefold()]
    elif isinstance(site, Sequence) and len(site) == 2:
        lon, lat = (number("site", each) for each in site)
        chosen = [c for c in curves if max(abs(c.place[0] - lon), abs(c.place[1] - lat)) < SAME_PLACE]
    elif site is not None:
        chosen = [each for position, each in enumerate(curves) if position == site]
    if len(chosen) != 1:
        sites = listed(f"{n}: {each.name} {each.place}".replace("  ", " ") for n, each in enumerate(curves))
        cause = (
            f"it has {len(curves)} sites, and none was chosen" if site is None else f"it has no site {site!r}"
        )
        raise StudyError(
            f"{cause}. Give site as a position, a name, or a longitude and a latitude. Its sites are {sites}"
        )
    return chosen[0]
