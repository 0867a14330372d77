"""A ground motion from a file: PEER's AT2, ESM's ASCII, or one or two columns."""

import re
import unicodedata
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from wavis_plugins.errors import StudyError, located, unknown
from wavis_plugins.host.contracts import Array
from wavis_plugins.reading.files import read_text
from wavis_plugins.seismic.record import Record
from wavis_plugins.variables.marginals import number

GRAVITY_BY_UNIT = {
    "g": 1.0,
    "m/s2": 9.80665,
    "cm/s2": 980.665,
    "mm/s2": 9806.65,
    "in/s2": 386.0886,
    "ft/s2": 32.17405,
}
"""In each unit."""
MOST_VALUES, FEWEST_VALUES, MOST_HEADING_LINES = 1_000_000, 10, 200
# No ground has shaken harder, so a larger peak shows a wrong unit. In g.
LARGEST_PGA = 10
# Of the step of a time column, which is often written with few digits.
EVEN_WITHIN = 0.05
# In seconds. A longer step is a count of rows, or is in milliseconds.
LONGEST_STEP = 0.5

NUMBER = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eEdD][-+]?\d++)?+"
# In fields of a fixed width, a negative number may touch the one before.
DATA_LINE = re.compile(rf"[\s,;|\"]*+(?:{NUMBER}(?:[\s,;|\"]++|(?=-)|$))++")
DECIMAL_COMMAS = re.compile(
    r"\s*-?\d+,\d+(?:[eE][-+]?\d+)?(?:\s*[;|\s]\s*-?\d+(?:,\d+)?(?:[eE][-+]?\d+)?)*;?\s*"
)
COUNT_THEN_STEP = re.compile(rf"^\s*(\d+)[\s,]+({NUMBER})[\s,]+NPTS\W+DT", re.IGNORECASE | re.MULTILINE)
COUNT = re.compile(
    r"\b(?:NPTS|NDATA|(?:number|no\.?) of (?:data )?(?:points|samples|values))\s*[=:]\s*(\d+)", re.IGNORECASE
)
STEP = re.compile(
    rf"\b(?:DT|SAMPLING_INTERVAL_S|time[ _]?step)\s*(?:\(s\))?\s*[=:]\s*({NUMBER})", re.IGNORECASE
)
UNIT = r"g|gals?|(?:[cm]?m|in|ft) ?/ ?s(?:ec)? ?(?:\^? ?2|²|/ ?s(?:ec)?|\*\*2)"
STATED_UNIT = re.compile(
    rf"(?:\bunits?\b(?: of| are)?[\s:=]*|\bacc\w*(?: in |_)|(?:\bacc\w*|\bag?)[ _]*[(\[] ?)"
    rf"\(?({UNIT})(?![\w/])",
    re.IGNORECASE,
)
# A unit with no number beside it heads a column. One with a number is that of a remark, such as the peak.
BARE_UNIT = re.compile(rf"(?<![\w/%])(?<![\d%] )({UNIT})(?![\w/^])[)\]\" ]*$", re.IGNORECASE | re.MULTILINE)
MULTIPLE_OF_G = re.compile(r"(?:% ?|\bm|\bmilli-?|µ)g[)\]]|\bg ?[*/×x] ?\d+", re.IGNORECASE)
OTHER_QUANTITY = re.compile(
    r"(?:^|DATA_TYPE:)[ #]*(?:displacement|velocity|\w* ?response spectrum)\b|\b(?:disp|vel)\w* ?[(\[]",
    re.IGNORECASE | re.MULTILINE,
)
# In a heading that never names the acceleration, the name or the unit of another quantity is enough.
OTHER_MENTION = re.compile(
    r"^(?!.*(?:peak|max|wave)).*?(?:(?<![a-z])(?:displacements?|disp|velocity|vel)(?![a-z])"
    r"|[(\[](?:[cm]?m|in|ft)(?:/s(?:ec)?)?[)\]][\" ]*$)",
    re.IGNORECASE | re.MULTILINE,
)
COUNTS = re.compile(r"\bunits?\W+counts?\b|\bin counts\b|[(\[]counts?[)\]]", re.IGNORECASE)
# Their headings hold numbers, or their values need a factor, so they must not pass for plain columns.
OTHER_FORMATS = {
    "K-NET and KiK-net": r"\nScale Factor +\d+\(gal\)/\d+",
    "COSMOS": r"\A.*\(Format v\d+\.\d+ with +\d+ text lines",
    "GeoNet": r"\A\w*corrected accelerogram .*GNS Science",
    "CSMIP (V1 or V2)": r"\A\w*corrected accelerogram .*\n(?:.*\n)*?chan +\d+:",
    "the USGS's SMC": r"\A\d \w*corrected accelerogram *\n",
    "the JMA": r"\ASITE CODE *=.*\n(?:.*\n)*? *NS *, *EW *, *UD",
    "Taiwan's CWA": r"#DataSequence: *Time",
    "SAC": r"\A(?:[-+.\deE ]{50,}\n){14}(?:[-\d ]{50}\n){8}.*\n.*-12345",
}
FORMAT_SHOWS_WITHIN = 5000
CONVERT = 'Save one component as two columns, under the heading "time (s),acceleration (g)"'


def read_record(path: str | PathLike[str], dt: float | None = None, units: str | None = None) -> Record:
    """Read a ground motion from a file.

    Parameters
    ----------
    path : str or path
        PEER's AT2, ESM's ASCII, a column of accelerations, or columns of times and accelerations.
    dt : float, optional
        The time step in seconds. It is needed where a file does not state it, and must agree where it does.
    units : {"g", "m/s2", "cm/s2", "mm/s2", "in/s2", "ft/s2"}, optional
        Those of the accelerations, under the same rule.

    Returns
    -------
    Record
        Its accelerations in g, with its time step and its spectrum.

    Raises
    ------
    StudyError
        If it is in another format, holds displacements, velocities or counts, is cut short, or has uneven
        times.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pulse.txt")
    ...     _ = path.write_text("0\\n98.0665\\n" * 50)
    ...     record = wavis.read_record(path, dt=0.02, units="cm/s2")
    >>> record.name, record.duration, round(float(record.values.max()), 3)
    ('pulse', 2.0, 0.1)
    """
    return read_with_heading(Path(path), dt, units)[0]


def read_with_heading(path: Path, dt: float | None, units: str | None) -> tuple[Record, str]:
    """Give the record, and the lines above its numbers."""
    text = unicodedata.normalize("NFKC", read_text(path)).replace("−", "-")
    with located(path):
        _refuse_other_formats(text)
        heading, rows = _parted(text.split("\n"))
        _require_accelerations(heading)
        _require_a_whole_last_value(rows, is_ended=text[-1].isspace())
        count, step = _count_and_step(heading)
        values, own_step = _columns(rows, count)
        if not FEWEST_VALUES <= len(values) <= MOST_VALUES:
            raise StudyError(
                f"it has {len(values)} values, and the limits are {FEWEST_VALUES} to {MOST_VALUES}"
            )
        _refuse_counts(heading, values)
        unit = _unit(heading, units)
        peak = np.abs(values).max() / GRAVITY_BY_UNIT[unit]
        if not 0 < peak <= LARGEST_PGA:
            raise StudyError(
                f"read in {unit}, its peak is {peak:.3g} g, which is no ground motion. Check its units"
            )
        return Record(path.stem, _step([step, own_step], dt), values / GRAVITY_BY_UNIT[unit]), heading


def _refuse_other_formats(text: str) -> None:
    for name, mark in OTHER_FORMATS.items():
        if re.search(mark, text[:FORMAT_SHOWS_WITHIN], re.IGNORECASE):
            raise StudyError(f"it is in the format of {name}, which WavIS does not read. {CONVERT}")


def _refuse_counts(heading: str, values: Array) -> None:
    """An instrument's raw counts are whole numbers, and most often lie far to one side of 0."""
    is_offset = abs(values.mean()) > max(2 * values.std(), LARGEST_PGA)
    if COUNTS.search(heading) or (is_offset and (values == values.round()).all()):
        raise StudyError(f"it holds an instrument's raw counts, and not accelerations. {CONVERT}")


def _parted(lines: list[str]) -> tuple[str, list[tuple[int, list[str]]]]:
    """The heading, and each line of numbers with its own number."""
    stated = [i for i, line in enumerate(lines[:MOST_HEADING_LINES]) if "npts" in line.casefold()]
    filled = [i for i, line in enumerate(lines) if line.strip() and i > max(stated, default=-1)]
    data = [i for i in filled if DATA_LINE.fullmatch(lines[i])]
    if not data:
        raise StudyError("it holds no lines of numbers")
    for index in sorted(set(filled) - set(data)):
        is_remark = lines[index].lstrip().startswith(("#", "%", "*"))
        if not is_remark and (
            data[0] < index < data[-1] or (re.match(rf"\s*{NUMBER}", lines[index]) and index > data[0])
        ):
            raise StudyError(f"line {index + 1}: {lines[index].strip()!r:.50} is not a line of numbers")
    has_commas = all("." not in lines[i] for i in data) and any(
        DECIMAL_COMMAS.fullmatch(lines[i]) for i in data
    )
    marks = str.maketrans("dD" + "," * has_commas, "ee" + "." * has_commas)
    return "\n".join(lines[: data[0]]), [(i + 1, re.findall(NUMBER, lines[i].translate(marks))) for i in data]


def _require_accelerations(heading: str) -> None:
    other = OTHER_QUANTITY.search(heading) or (
        "acc" not in heading.casefold() and OTHER_MENTION.search(heading)
    )
    if other:
        raise StudyError(
            f"its heading has {other[0].strip()[-40:]!r}, so it holds displacements, velocities or a "
            "spectrum, and accelerations are needed"
        )


def _require_a_whole_last_value(rows: Sequence[tuple[int, list[str]]], *, is_ended: bool) -> None:
    """A value that has lost its exponent keeps the count right, and may be the record's largest."""
    *others, last = (word.casefold() for _, words in rows[-FEWEST_VALUES:] for word in words)
    if not is_ended and "e" not in last and others and all("e" in word for word in others):
        raise StudyError(f"line {rows[-1][0]} ends within a number, at {last}. The file is truncated")


def _count_and_step(heading: str) -> tuple[int | None, float | None]:
    if both := COUNT_THEN_STEP.search(heading):
        return int(both[1]), float(both[2])
    count, step = COUNT.search(heading), STEP.search(heading)
    return int(count[1]) if count else None, float(step[1]) if step else None


def _columns(rows: Sequence[tuple[int, list[str]]], count: int | None) -> tuple[Array, float | None]:
    """The accelerations, and the step of a column of times."""
    is_counted = count is not None
    values, width = np.array([word for _, words in rows for word in words], dtype=float), len(rows[0][1])
    is_table = all(len(words) == width for _, words in rows)
    for line, words in () if is_counted else rows[:-1]:
        if len(words) != width:
            raise StudyError(f"line {line} has {len(words)} numbers, and the first has {width}")
    if not is_counted and len(values) - values[0] in (1, 2) and len(values) > FEWEST_VALUES:
        raise StudyError(f"line {rows[0][0]}: {values[0]:g} seems to count the values. Write NPTS= before it")
    step = None
    steps = np.diff(values[::width][: len(rows)])
    if width > 1 and len(rows) > 2 and np.mean(steps > 0) > 0.99 and len(values) != count:
        if width > 2 or not is_table:
            raise StudyError("it should have a column of times and just one of accelerations, in every line")
        step = float(f"{steps.mean():.9g}")
        for row in np.flatnonzero(np.abs(steps - np.median(steps)) > EVEN_WITHIN * step)[:1]:
            raise StudyError(f"line {rows[row + 1][0]}: its times are not evenly spaced. Resample the record")
        values = values[1::2]
    elif width > 1 and not is_counted:
        if width < 4:
            raise StudyError(
                f"it has {width} columns, and the first is not the time. Keep one of accelerations"
            )
        if is_table and not _runs_along_lines(values, width):
            raise StudyError(
                f"its {width} columns may be {width} motions. If so, give each a file of its own. "
                f'If it is one motion that runs along the lines, write "NPTS= {len(values)}" above it'
            )
    # Some writers fill the last line with zeros.
    if count is not None and (len(values) < count or values[count:].any() or len(values) >= count + width):
        cut = ". The file is truncated" * (len(values) < count)
        raise StudyError(f"its heading says {count} values, and it has {len(values)}{cut}")
    return values[:count], step


def _runs_along_lines(values: Array, width: int) -> bool:
    """A motion changes less from one value to the next than it does over a whole line."""
    steps = np.append(np.diff(values), 0).reshape(-1, width)
    down_columns = np.diff(values.reshape(-1, width), axis=0)
    return len(steps) > 1 and bool((steps**2).mean(axis=0).max() < 0.7 * (down_columns**2).mean())


def _step(stated: Sequence[float | None], given: float | None) -> float:
    steps = [step for step in (*stated, None if given is None else number("dt", given)) if step is not None]
    if not steps:
        raise StudyError("it does not state its time step. Give that as dt, in seconds")
    for step in (step for step in steps if not 0 < step <= LONGEST_STEP):
        raise StudyError(
            f"the time step should be above 0 and at most {LONGEST_STEP} s, not {step:g}. Times must be in "
            "seconds, and no column may count the rows"
        )
    if max(steps) > 1.001 * min(steps):
        raise StudyError(f"it has a time step of {steps[0]:g} s, but dt is {steps[-1]:g}")
    return steps[0]


def _unit(heading: str, given: str | None) -> str:
    if multiple := MULTIPLE_OF_G.search(heading):
        raise StudyError(f"its heading has {multiple[0].rstrip(')]')!r}. Give the values in g itself")
    found = STATED_UNIT.search(heading) or BARE_UNIT.search(heading)
    units = [_spelt(unit) for unit in (found and found[1], given) if unit is not None]
    if not units:
        raise StudyError(f"it does not state its units. Give them as units: {', '.join(GRAVITY_BY_UNIT)}")
    if units[0] != units[-1]:
        raise StudyError(f"it is in {units[0]}, but units is {given!r}")
    return units[0]


def _spelt(unit: object) -> str:
    text = str(unit).strip().casefold()
    if not re.fullmatch(UNIT, text):
        raise StudyError(unknown("units", unit, GRAVITY_BY_UNIT))
    return "cm/s2" if text.startswith("gal") else text.partition("/")[0].strip() + "/s2" * ("/" in text)
