"""A suite of ground motions as a variable."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from wavis_plugins.errors import StudyError, unknown
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.fingerprint import digest
from wavis_plugins.reading.operations import Item
from wavis_plugins.sandbox.scratch import own_file
from wavis_plugins.seismic.measure import Measure
from wavis_plugins.seismic.record import Record
from wavis_plugins.seismic.record_files import read_record
from wavis_plugins.variables.discrete import MOST_VALUES, Discrete
from wavis_plugins.variables.marginals import number

INTENSITIES = ("sa", "sa-avg", "pga")
# Average Sa is the geometric mean at these multiples of the period, as in Eads, Miranda and Lignos (2015).
AVERAGED_PERIODS = np.linspace(0.2, 3, 29)


class ScaledRecord(Item):
    """The ground motion that a model gets for a `Records` variable. As a text it is the record's name.

    Attributes
    ----------
    values : ndarray
        The scaled accelerations, in g.
    file : str
        The path of a file that has them in one plain column.
    factor : float
        By how much the record was scaled.
    name : str
        That of its file.
    dt, duration : float
        Its time step and its length, in seconds.
    steps : int
        The number of values.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> def model(record: wavis.ScaledRecord, pga: float) -> float:
    ...     return 0.5 - pga * float(record.spectrum(0))
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for name, peak in ("near", 0.4), ("far", 0.1):
    ...         _ = pathlib.Path(folder, f"{name}.txt").write_text(f"0\\n{peak}\\n" * 50)
    ...     suite = wavis.Records(f"{folder}/*.txt", "pga", dt=0.02, units="g")
    >>> far = suite.records[0]
    >>> far.name, round(far.factor), round(model(far, pga=0.2), 2)
    ('far', 10, 0.3)
    """

    motion: Record
    factor: float

    def __new__(cls, motion: Record, factor: float, source: Path, recipe: str) -> Self:
        made = super().__new__(cls, motion.name)
        made.motion, made.factor, made.source, made.recipe = motion, factor, source, recipe
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.motion, self.factor, self.source, self.recipe)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __getattr__(self, name: str) -> Any:
        if name not in ("name", "dt", "steps", "duration"):
            raise AttributeError(f"a record has no {name}, but file, values, dt, steps, duration and name")
        return getattr(self.motion, name)

    @property
    def values(self) -> Array:
        return self.factor * self.motion.values

    def spectrum(self, periods: ArrayLike, damping: float = 0.05) -> Array:
        """Work out the pseudo-spectral acceleration of the scaled motion, as `Record.spectrum` does."""
        return self.factor * self.motion.spectrum(periods, damping)

    @property
    def file(self) -> str:
        """The path of its values in one column. It is written on the machine that asks for it."""
        name = f"{self.recipe[:12]}/{re.sub(r'[^A-Za-z0-9_.-]', '_', self)}.txt"
        return own_file(name, lambda: "".join(map("{:.9e}\n".format, self.values.tolist()))).as_posix()


class Records(Discrete):
    """A suite of ground motions as a variable: all equally likely, and each scaled to an intensity of 1 g.

    The model gets a `ScaledRecord`, and multiplies it by the intensity, and by g in its own units.

    Parameters
    ----------
    files : str, path or list
        Up to 1,000 files that `read_record` reads, by name or by a pattern such as ``"records/*.AT2"``.
    intensity : {"sa", "sa-avg", "pga", None}, default "sa"
        The spectral acceleration at `period`; its geometric mean at 29 periods, evenly from 0.2 to 3 times
        that; or the peak ground acceleration. None leaves the records unscaled.
    period : float, optional
        The structure's first period, in seconds. ``"sa"`` and ``"sa-avg"`` need it.
    damping : float, default 0.05
        The damping ratio of the spectrum.
    dt : float, optional
        The time step in seconds. It is needed where a file does not state it, and must agree where it does.
    units : {"g", "m/s2", "cm/s2", "mm/s2", "in/s2", "ft/s2"}, optional
        Those of the accelerations, under the same rule.
    unit, source : str, optional
        For the report: its unit, and where its figures come from.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for name, peak in ("near", 0.4), ("far", 0.1):
    ...         _ = pathlib.Path(folder, f"{name}.txt").write_text(f"0\\n{peak}\\n" * 50)
    ...     suite = wavis.Records(f"{folder}/*.txt", "pga", dt=0.02, units="g")
    >>> suite
    Records(2 files, each scaled to PGA = 1 g)
    """

    def __init__(
        self,
        files: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
        intensity: str | None = "sa",
        period: float | None = None,
        damping: float = 0.05,
        dt: float | None = None,
        units: str | None = None,
        *,
        unit: str = "",
        source: str = "",
    ) -> None:
        self.measure, self.damping = _measure(intensity, period), number("damping", damping)
        paths, scaled = matching(files), []
        stems = Counter(path.stem for path in paths)
        names = Counter(path.name for path in paths)
        for path in paths:
            read = read_record(path, dt, units)
            name = path.stem if stems[path.stem] == 1 else path.name
            name = name if names[path.name] == 1 else f"{path.parent.name} {name}"
            recipe = digest([read.values.tobytes().hex(), read.dt, self.measure, self.damping])
            factor = 1 / self._intensity_of(read)
            scaled.append(ScaledRecord(Record(name, read.dt, read.values), factor, path.absolute(), recipe))
        super().__init__(scaled, unit=unit, source=source)
        self.records: list[ScaledRecord] = scaled

    def _intensity_of(self, record: Record) -> float:
        if self.measure is None:
            return 1.0
        multiples = AVERAGED_PERIODS if self.measure.kind == "sa-avg" else np.ones(1)
        return float(
            np.exp(np.log(record.spectrum(multiples * (self.measure.period or 0), self.damping)).mean())
        )

    def __repr__(self) -> str:
        scaled = f"each scaled to {self.measure} = 1 g" if self.measure else "unscaled"
        return f"Records({len(self.values)} files, {scaled})"


def _measure(intensity: str | None, period: float | None) -> Measure | None:
    kind = str(intensity).casefold()
    if kind not in (*INTENSITIES, "none"):
        raise StudyError(unknown("intensity", intensity, [*INTENSITIES, "none"]))
    if not kind.startswith("sa"):
        return None if kind == "none" else Measure(kind)
    if period is None or number("period", period) <= 0:
        raise StudyError(f"the intensity {kind!r} needs a period above 0: the structure's first, in seconds")
    return Measure(kind, float(period))


def matching(files: Any, folder: Path = Path()) -> list[Path]:
    """A pattern's files come in the order of their names, and the case of its suffix does not count."""
    found: list[Path] = []
    for given in files if isinstance(files, Iterable) and not isinstance(files, str) else [files]:
        if not isinstance(given, str | os.PathLike):
            raise StudyError(
                f'files should be a pattern such as "records/*.AT2", or a list, not {given!r:.60}'
            )
        text = os.fspath(given).replace("\\", "/")
        pattern = re.sub(r"[a-zA-Z](?=[a-zA-Z\d]*$)", lambda c: f"[{c[0].lower()}{c[0].upper()}]", text)
        names = [text] if (folder / text).is_file() else glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
        if not (own := [folder / name for name in sorted(names) if (folder / name).is_file()]):
            hint = f'. For all in a folder, write "{text.rstrip("/")}/*"' * (folder / text).is_dir()
            raise StudyError(f"files: {text!r} matches no file in {folder.absolute()}{hint}")
        found += own
    if not 1 <= len(found := list(dict.fromkeys(found))) <= MOST_VALUES:
        raise StudyError(f"files: there should be 1 to {MOST_VALUES} records, not {len(found)}")
    return found
