"""A suite of ground motions as a variable."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from wavis_plugins.errors import StudyError, listed, unknown
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.fingerprint import digest
from wavis_plugins.reading.operations import Item
from wavis_plugins.sandbox.scratch import own_file
from wavis_plugins.seismic.measure import Measure
from wavis_plugins.seismic.record import Record, peak_at_values, require_a_ratio, rotd50
from wavis_plugins.seismic.record_files import read_with_heading
from wavis_plugins.seismic.stations import sort_into_stations
from wavis_plugins.variables.discrete import MOST_VALUES, Discrete
from wavis_plugins.variables.marginals import number

INTENSITIES = ("sa", "sa-avg", "pga")
COMPONENTS = ("geomean", "rotd50", "own")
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

    The model gets a `ScaledRecord`, and multiplies it by the intensity, and by g in its own units. Vertical
    records are left out, unless there are no others.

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
    component : {"geomean", "rotd50", "own"}, optional
        What the intensity is of: the geometric mean or the RotD50 of a station's two horizontal records,
        which then share one scale factor, or each record by itself. The default is ``"geomean"`` where every
        record has its partner, by their headings or their names, and otherwise ``"own"``.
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
        component: str | None = None,
        unit: str = "",
        source: str = "",
    ) -> None:
        self.damping = number("damping", damping)
        require_a_ratio(self.damping)
        self.measure = _measure(intensity, period, self.damping)
        read = {path: read_with_heading(path, dt, units) for path in matching(files)}
        stations = sort_into_stations({path: heading for path, (_, heading) in read.items()})
        self.left_out = stations.vertical if len(stations.vertical) < len(read) else []
        """The files of vertical records."""
        names = _names([path for path in read if path not in self.left_out])
        motions = {path: Record(name, read[path][0].dt, read[path][0].values) for path, name in names.items()}
        partners = dict(stations.pairs) | {second: first for first, second in stations.pairs}
        self.lone = [name for path, name in names.items() if path not in partners]
        """The names of the records that have no partner."""
        self.is_component_stated = component is not None
        self.component = _component(component, self.lone)
        groups = [(path,) for path in names] if self.component == "own" else stations.pairs
        scaled = {}
        for group in groups:
            factor = 1 / self._intensity_of([motions[path] for path in group])
            for path in group:
                recipe = self._recipe(motions[path], factor)
                scaled[path] = ScaledRecord(motions[path], factor, path.absolute(), recipe)
        self.records: list[ScaledRecord] = [scaled[path] for path in names]
        self.scaled_together = [tuple(scaled[path] for path in group) for group in groups]
        """The records that share each scale factor: a station's two, or one alone."""
        super().__init__(self.records, unit=unit, source=source)

    def _periods(self) -> Array:
        assert self.measure
        multiples = AVERAGED_PERIODS if self.measure.kind == "sa-avg" else np.ones(1)
        return multiples * (self.measure.period or 0)

    def _intensity_of(self, motions: Sequence[Record]) -> float:
        if self.measure is None:
            return 1.0
        if self.component == "rotd50":
            first, second = motions
            return _geometric_mean([rotd50(first, second, each, self.damping) for each in self._periods()])
        return _geometric_mean([each.spectrum(self._periods(), self.damping) for each in motions])

    def _recipe(self, motion: Record, factor: float) -> str:
        """Digest what the model gets. The factor is a part only where it does not follow from the others."""
        parts = [motion.values.tobytes().hex(), motion.dt, self.measure and self.measure.name, self.damping]
        if self.measure:
            own = _geometric_mean([peak_at_values(motion, each, self.damping) for each in self._periods()])
            if factor != 1 / own:
                parts.append(f"{factor:.6e}")
        return digest(parts)

    def __repr__(self) -> str:
        if not self.measure:
            scaled = "unscaled"
        elif self.component == "own":
            scaled = f"each scaled to {self.measure} = 1 g"
        else:
            mean = "a geometric mean" if self.component == "geomean" else "a RotD50"
            scaled = f"each station's two scaled to {mean} of {self.measure} = 1 g"
        if self.left_out:
            scaled += f"; left out as vertical: {listed(path.name for path in self.left_out)}"
        return f"Records({len(self.values)} files, {scaled})"


def step_of(suite: Records | None) -> float:
    """Give the step that one record makes in a fragility, by failing at about one intensity."""
    return 1 / len(suite.records) if suite and len(suite.records) > 1 else 0


def _geometric_mean(values: ArrayLike) -> float:
    return float(np.exp(np.log(values).mean()))


def _names(paths: Sequence[Path]) -> dict[Path, str]:
    """Name each record by its file's stem, with the suffix or the folder where those tell files apart."""
    stems, whole = Counter(path.stem for path in paths), Counter(path.name for path in paths)
    names = {}
    for path in paths:
        name = path.stem if stems[path.stem] == 1 else path.name
        names[path] = name if whole[path.name] == 1 else f"{path.parent.name} {name}"
    return names


def _component(given: str | None, lone: Sequence[str]) -> str:
    if given is None:
        return "own" if lone else "geomean"
    if (component := str(given).casefold()) not in COMPONENTS:
        raise StudyError(unknown("component", given, COMPONENTS))
    if lone and component != "own":
        raise StudyError(
            f"component: {component!r} is of a station's two horizontal records, but {no_partner(lone)}"
        )
    return component


def no_partner(lone: Sequence[str]) -> str:
    """Say which records are alone, and what the user can do."""
    return (
        f"no partner was found for {listed(lone)}. Add each one's other component, under a name that differs "
        "only in the direction, as with gm1_x and gm1_y, or ELC180 and ELC270. Or, to scale each record by "
        'its own intensity, write component = "own" among the records\' keys'
    )


def _measure(intensity: str | None, period: float | None, damping: float) -> Measure | None:
    kind = str(intensity).casefold()
    if kind not in (*INTENSITIES, "none"):
        raise StudyError(unknown("intensity", intensity, [*INTENSITIES, "none"]))
    if not kind.startswith("sa"):
        return None if kind == "none" else Measure(kind, unit="g")
    if period is None or number("period", period) <= 0:
        raise StudyError(f"the intensity {kind!r} needs a period above 0: the structure's first, in seconds")
    return Measure(kind, float(period), "g", damping)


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
