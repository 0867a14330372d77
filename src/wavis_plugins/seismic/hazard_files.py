"""A hazard curve from the files of OpenQuake, the USGS or New Zealand's NSHM, or from a plain table."""

import csv
import json
import re
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from wavis_plugins.errors import StudyError, listed, located
from wavis_plugins.reading.data_files import table_with_numbers
from wavis_plugins.reading.files import read_text
from wavis_plugins.reading.tables import filled_rows
from wavis_plugins.reading.workbooks import is_workbook
from wavis_plugins.reading.written_numbers import decimal_mark, parsed
from wavis_plugins.seismic.hazard import Hazard, Pairs, checked_pairs
from wavis_plugins.seismic.hazard_tables import HazardPairs, from_table, yearly_rates
from wavis_plugins.seismic.measure import USUAL_DAMPING, Measure
from wavis_plugins.variables.marginals import number

LEVEL = re.compile(r"(poe-|annual poe - )?(\d*[.,]?\d+(?:e[-+]?\d+)?)(?: g)?")
LABELS = ("custom_site_id", "name", "site_id", "vs30")
OTHER_COLUMNS = ("lon", "lat", "depth", "period", "statistic", *LABELS)
INVESTIGATION_TIME = re.compile(r"investigation_time=(\d+\.?\d*)", re.IGNORECASE)
IMT = re.compile(r"""imt=['"]*([^'",]+)""", re.IGNORECASE)
# In degrees.
SAME_PLACE = 1e-3
SAME_MEASURE = "Give the records the hazard's intensity and period, or get the hazard for theirs"


class _Curve(NamedTuple):
    name: str
    place: tuple[float, float]
    measure: Measure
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
        A hazard curve as OpenQuake, the USGS or New Zealand's NSHM exports it, or a plain table of
        intensities and their yearly rates, return periods or probabilities, as its headings say.
    site : int, str or pair of float, optional
        Which of several sites: a position from 0, a name, or a longitude and a latitude.
    imt : str, optional
        Which of several intensity measures, such as ``"PGA"`` or ``"SA(1.0)"``.
    years : float, optional
        The period over which the file's values are probabilities, where it does not say.

    Returns
    -------
    list of tuple of float
        Pairs of an intensity, in the file's own unit, and its yearly rate of exceedance.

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
    wanted = measure_named(imt)
    found = hazard_in_file(Path(path), site, wanted, years)
    found.measure = found.measure.completed_by(wanted or Measure())
    found[:] = Hazard(found, is_linear=found.is_linear()).pairs
    return found


def measure_named(imt: Any) -> Measure | None:
    if imt is None:
        return None
    if not (measure := Measure.named_in(str(imt))).is_seismic:
        raise StudyError(f'imt should be a measure such as "PGA", "SA(1.0)" or "AvgSA", not {imt!r:.60}')
    return measure


def hazard_in_file(path: Path, site: Any, wanted: Measure | None, years: float | None) -> HazardPairs:
    """Give the yearly rates of the one curve in the file that is for this site and this measure."""
    if years is not None and number("years", years) <= 0:
        raise StudyError(f"years should be above 0, not {years}")
    if curves := [] if is_workbook(path) else _exported(path):
        with located(path):
            curve = _at_site(_of_measure(curves, wanted), site)
            found = HazardPairs(_as_rates(curve, years), curve.measure)
    else:
        found = from_table(table_with_numbers(path, "rate", has_pairs=True), years)
        with located(path):
            _at_site(_of_measure([_Curve("", (0, 0), found.measure, found)], wanted), site)
    with located(path):
        Hazard(found, is_linear=found.is_linear())
    return found


def _as_rates(curve: _Curve, years: float | None) -> Pairs:
    if years and curve.years != 0 and years != curve.years:
        held = f"probabilities in {curve.years:g} years" if curve.years else "yearly rates"
        raise StudyError(f"it holds {held}, but years is {years:g}")
    if curve.years == 0 and not years:
        raise StudyError(
            "it holds probabilities, and has lost its investigation_time. Give that as years, as in "
            "hazard = { file = ..., years = 50 }"
        )
    pairs = checked_pairs(curve.pairs)
    return pairs if curve.years is None else yearly_rates(pairs, years or curve.years)


def _exported(path: Path) -> list[_Curve]:
    """Give the curves of a hazard model's own file. A plain table has none."""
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


def _measure(name: str, *, is_spelt_as_openquake: bool = False) -> Measure:
    """These models give accelerations in g, at 5% damping, for a mean of the two horizontal directions."""
    named = Measure.named_in(name)
    unit = "g" if named.kind in ("pga", "sa", "sa-avg") or not name else ""
    spelling = name if is_spelt_as_openquake else ""
    return named.completed_by(Measure(named.kind or name, None, unit, USUAL_DAMPING, "mean", spelling))


def _a_row_a_site(path: Path, text: str) -> Iterator[_Curve]:
    """A heading is a level: after "poe-" in OpenQuake, "annual poe - " in the NSHM, and bare in nshmp."""
    top = re.search(r"^(?=.*\blon\b).*\blat\b.*$", text[:10_000], re.IGNORECASE | re.MULTILINE)
    if not top:
        return
    title, delimiter = text[: top.start()], max(",;\t", key=top[0].count)
    (_, header), *rows = filled_rows(text[top.start() :], delimiter)
    column = {cell.casefold(): index for index, cell in enumerate(header)}
    levels = {i: found for i, cell in enumerate(header) if (found := LEVEL.fullmatch(cell.casefold()))}
    if len(levels) < 2:
        return
    for index, cell in enumerate(header):
        is_used = cell or any(cells[index : index + 1] not in ([], [""]) for _, cells in rows)
        if is_used and index not in levels and cell.casefold() not in OTHER_COLUMNS:
            raise StudyError(
                f"column {index + 1} is headed {cell!r:.40}, which is no level. Mend it, or delete it"
            )
    time, opening = INVESTIGATION_TIME.search(title), next(found[1] for found in levels.values())
    years = float(time[1]) if time else {None: None, "poe-": 0, "annual poe - ": 1}[opening]
    measure, label = _measure_of_file(path, title), next((key for key in LABELS if key in column), None)
    mark = "." if delimiter == "," else decimal_mark((cell for _, cells in rows for cell in cells), None)
    for line, cells in rows:
        if "statistic" in column and cells[column["statistic"]] != "mean" and len(rows) > 1:
            continue
        if "period" in column:
            period = cells[column["period"]]
            measure = _measure(f"SA({period})" if period[:1].isdigit() else period)
        with located(f"line {line + len(title.splitlines())}"):
            place = parsed(cells[column["lon"]], mark), parsed(cells[column["lat"]], mark)
            pairs = [
                (float(level[2].replace(",", ".")), parsed(cells[i], mark)) for i, level in levels.items()
            ]
        yield _Curve(cells[column[label]] if label else "", place, measure, pairs, years)


def _measure_of_file(path: Path, title: str) -> Measure:
    """OpenQuake names the measure in its title, and nshmp in the name of the file or of its folder."""
    if imt := IMT.search(title):
        return _measure(imt[1], is_spelt_as_openquake=True)
    folder = path.absolute().parent.name
    name = f"{path.stem} {folder if folder.isupper() else ''}"
    return _measure(name) if Measure.named_in(name).kind else _measure("")


def _of_usgs_json(document: Any) -> Iterator[_Curve]:
    """Read the Unified Hazard Tool's document, or that of the web service which followed it."""

    def total(data: Any) -> list[Any]:
        return [each for each in data if each.get("component", "Total") == "Total"]

    def measure(imt: Any) -> Measure:
        return _measure(imt["value"] if isinstance(imt, dict) else imt)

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
    chosen = [each for each in curves if not wanted or each.measure.agrees_with(wanted)]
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
