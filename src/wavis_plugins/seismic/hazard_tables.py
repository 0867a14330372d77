"""A hazard curve from a plain table. Its words say whether it holds yearly rates."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from wavis_plugins.errors import StudyError, listed, located
from wavis_plugins.reading.tables import NOTHING, Table, is_comment, is_counter
from wavis_plugins.reading.written_numbers import decimal_mark, is_number, parsed
from wavis_plugins.seismic.hazard import Pairs, needs_a_linear_axis
from wavis_plugins.seismic.measure import ACCELERATIONS, DAMPING, Measure

RATE = re.compile(r"rate|freq|lambda|λ|\b(mafe?|afe)\b|per year|1 ?/ ?y", re.IGNORECASE)
RETURN_PERIOD = re.compile(r"return|\b(rp|t_?r|mri)\b", re.IGNORECASE)
PROBABILITY = re.compile(r"prob|chance|(?<![a-z])(a?poes?|aep|pe)(?![a-z])|\bp ?[(\[]", re.IGNORECASE)
# A heading with one of these holds no yearly rates as they stand, and is not converted.
UNREAD = re.compile(
    r"(?<![a-z])(?:(?:centur|decade|millenni|month|week|life|non[ -]?exceed|per ?mille?)\w*|days?|daily"
    r"|(?:[a-z]+ty|[a-z]*ten|five|hundred|thousand)[ -]y(?:ea)?rs?|log|ln)(?![a-z])"
    r"|‰|\b10 ?(?:\^|\*\*|[-−⁻]) ?-?\w+|\b1e[-+]?\d+|[x×*] ?100+\b|\bg ?[/x×*] ?\d|[(\[][\d./]+ ?g[)\]]",
    re.IGNORECASE,
)
YEARLY = re.compile(r"annu|yearly|per y|/ ?(y|a\b)|\b(mafe?|afe|aep|apoe)\b", re.IGNORECASE)
EXCEEDANCE = re.compile(r"exceed|annu|yearly", re.IGNORECASE)
YEARS = re.compile(
    r"(?<![\d.])(\d+(?:\.\d+)?)[ _-]?(?:y(?:ea)?rs?|y|a|jahren?|ans|anni|años)(?![a-z])"
    r"|(?:investigation[ _]time|exposure(?:[ _](?:time|period))?|poes?|\bpe|\bt(?= ?= ?\d\d))"
    r"[ _:=(]*(\d+(?:\.\d+)?)",
    re.IGNORECASE,
)
PERCENT = re.compile(r"%(?! ?g\b)|percent(?!ile)", re.IGNORECASE)
# These are measured from a datum, which a logarithm would depend on.
FROM_A_DATUM = re.compile(
    r"(?<![a-z])(?:water|sea|river|flood|tide|surge|stage|elevation|datum|temperature)|°[CF]", re.IGNORECASE
)
# Probabilities over a design life start above this, which is 10% in 50 years. Yearly rates seldom do.
LEAST_PROBABILITY = 0.1
SAY_WHICH = (
    "If they are probabilities over some years, give those, as in hazard = { file = ..., years = 50 }. "
    'If they are yearly rates, head the two columns as in "intensity,yearly rate"'
)


class HazardPairs(list[tuple[float, float]]):
    """Pairs that keep what their file said of the intensity, so that a study can check it."""

    def __init__(
        self, pairs: Iterable[tuple[float, float]] = (), measure: Measure | None = None, heading: str = ""
    ) -> None:
        super().__init__(pairs)
        self.measure, self.heading = measure or Measure(), heading

    def is_linear(self, parameter: str = "") -> bool:
        """Whether the intensity's axis is linear, as a water level's is, rather than logarithmic."""
        if self.measure.is_seismic:
            return False
        is_length = self.measure.unit in ("m", "cm", "mm", "ft", "in")
        return (
            is_length or bool(FROM_A_DATUM.search(f"{self.heading} {parameter}")) or needs_a_linear_axis(self)
        )


def yearly_rates(pairs: Pairs, years: float) -> Pairs:
    """Convert probabilities over so many years. One that was rounded to 1 says nothing of its rate."""
    for intensity, p in pairs:
        if not 0 <= p <= 1:
            raise StudyError(f"{p:g}, at {intensity:g}, is not a probability")
    return [(intensity, -math.log1p(-p) / years) for intensity, p in pairs if p < 1]


def from_table(table: Table, years: float | None) -> HazardPairs:
    intensity, rate = _columns(table)
    pairs, has_percents = _pairs(table, intensity, rate)
    remarks = [
        *table.titles,
        *(cell for _, cells in table.rows if not any(map(is_number, cells)) for cell in cells),
    ]
    heading = f"{table.header[rate]} %" if has_percents else table.header[rate]
    around = DAMPING.sub("", " ".join(remarks))
    measure = _measure(table.header[intensity], table.header[rate], " ; ".join(table.titles))
    with located(table.path):
        if unread := UNREAD.search(f"{table.header[intensity]}, {heading}"):
            raise StudyError(
                f"a heading has {unread[0]!r}, which is not converted. Give plain intensities, and yearly "
                'rates or probabilities under a heading such as "PoE in 50 years"'
            )
        rates = _as_rates(pairs, DAMPING.sub("", heading).strip(), around, years, table.path.stem)
    return HazardPairs(rates, measure, table.header[intensity])


def _measure(heading: str, beside: str, title: str) -> Measure:
    """The other heading and the title may state what the intensity's own heading does not."""
    measure = Measure.named_in(heading)
    for text in beside, title:
        # A unit after a number is that of a remark, as in "g = 9.81 m/s2".
        unit = Measure.named_in(re.sub(r"(?<![\w.])\d[\d.,]* ?[^\s;]+", "", text)).unit
        measure = measure.completed_by(
            Measure.named_in(text)._replace(unit=unit if unit in ACCELERATIONS else "")
        )
    return measure


def _as_rates(pairs: Pairs, heading: str, around: str, years: float | None, name: str) -> Pairs:
    if RETURN_PERIOD.search(heading) and not RATE.search(heading):
        for intensity, period in pairs:
            if period <= 0:
                raise StudyError(f"a return period should be above 0, not {period:g}, at {intensity:g}")
        return [(intensity, 1 / period) for intensity, period in pairs]
    column = f"the column {heading!r}" if heading else "its second column"
    if re.search(r"\d ?%", heading) and not years and not RATE.search(heading):
        raise StudyError(f"{column} may hold percentages, or be one percentile. {SAY_WHICH}")
    if PERCENT.search(re.sub(r"\d ?%", "", heading)):
        pairs = [(intensity, value / 100) for intensity, value in pairs]
    is_yearly = bool(YEARLY.search(heading)) and not _periods(heading)
    periods = [1.0] if is_yearly else _periods(heading) or _periods(around)
    # The heading has the last word on what the column holds.
    words = heading if RATE.search(heading) or PROBABILITY.search(heading) or is_yearly else around
    is_probability, is_rate = bool(PROBABILITY.search(words)), bool(RATE.search(words) or is_yearly)
    if years:
        if periods and years not in periods:
            raise StudyError(f"it speaks of {periods[0]:g} years, but years is {years:g}")
        return yearly_rates(pairs, years)
    if not periods and YEARLY.search(words):
        periods = [1.0]
    if PERCENT.search(around) and not PERCENT.search(heading) and words is around:
        raise StudyError(
            f"it has a percent sign above {column}. Put that in the heading if it is meant. {SAY_WHICH}"
        )
    if periods[1:] or (is_probability and not periods) or (periods and not is_probability and not is_rate):
        over = (
            f"it speaks of {listed(f'{each:g}' for each in periods)} years" if periods else "names no period"
        )
        raise StudyError(f"{column} holds probabilities, or may, and {over}. {SAY_WHICH}")
    if is_probability:
        return yearly_rates(pairs, periods[0])
    if periods and periods[0] != 1:
        if not _periods(heading):
            raise StudyError(f"it speaks of {periods[0]:g} years above {column}. {SAY_WHICH}")
        return [(intensity, value / periods[0]) for intensity, value in pairs]
    if not is_rate:
        if heading:
            raise StudyError(f"{column} does not say what it holds. {SAY_WHICH}")
        _require_plain_rates(pairs, name)
    return pairs


def _periods(text: str) -> list[float]:
    text = re.sub(r"\d+[ -]?y\w*[ -]return|return period\W*(of )?\d+", "", text, flags=re.IGNORECASE)
    return sorted({float(found[1] or found[2]) for found in YEARS.finditer(text)} - {0})


def _require_plain_rates(pairs: Pairs, name: str) -> None:
    """Columns with no heading are pairs as `hazard` takes them, unless they could well be something else."""
    intensities, values = np.transpose([pair for pair in pairs if min(pair) > 0] or [(1, 0.01)])
    if intensities[0] > intensities[-1] and np.ptp(np.log(intensities)) > np.ptp(np.log(values)):
        raise StudyError(
            'its first column looks like the rates. Head the columns, as with "pga" and "yearly rate"'
        )
    if values.max() >= LEAST_PROBABILITY or _periods(name) or PROBABILITY.search(name):
        raise StudyError(f"its second column has no heading, and may hold probabilities. {SAY_WHICH}")


def _pairs(table: Table, intensity: int, rate: int) -> tuple[Pairs, bool]:
    """Give the numbers of the two columns, and whether the second's cells have percent signs."""
    mark = decimal_mark((cell for _, cells in table.rows for cell in cells), table.usual_mark)
    last = max(line for line, cells in table.rows if is_number(cells[rate]))
    pairs, signs = [], set()
    for line, cells in table.rows:
        given = cells[intensity], cells[rate].removesuffix("%").strip()
        is_remark = is_comment(cells) or (line > last and not any(map(is_number, given)))
        if is_remark or cells == table.header or all(cell.casefold() in NOTHING for cell in given):
            continue
        with located(f"{table.path}, line {line}"):
            pairs.append((parsed(given[0], mark), parsed(given[1], mark)))
            signs.add(cells[rate].endswith("%"))
            if len(signs) > 1:
                raise StudyError("some of the column's cells have a percent sign, and others none")
    return pairs, True in signs


def _columns(table: Table) -> Sequence[int]:
    """Find the columns of the intensity and of the rate, by their headings or else by their order."""
    numbers = {i: [row[i] for _, row in table.rows if is_number(row[i])] for i in range(len(table.header))}
    filled = [column for column, found in numbers.items() if found]
    if len(filled) > 2 and is_counter(numbers[filled[0]]):
        del filled[0]
    kinds = [
        [column for column in filled if kind.search(table.header[column])]
        for kind in (RATE, RETURN_PERIOD, PROBABILITY, YEARS, EXCEEDANCE)
    ]
    unmeasured = [column for column in filled if not Measure.named_in(table.header[column]).is_seismic]
    chosen = next(filter(None, kinds), unmeasured[-1:] or filled[-1:])
    others = [column for column in filled if not any(column in kind for kind in [*kinds, chosen])]
    if len(chosen) != 1 or len(others) != 1:
        raise StudyError(
            f"{table.path} should have one column of intensities and one of yearly rates, but has numbers in "
            f"{listed(repr(table.header[column] or column + 1) for column in filled)}"
        )
    return others[0], chosen[0]
