"""Signs that g is not what an engineer means, such as the last value in place of the worst."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from wavis_plugins.errors import ModelInputError
from wavis_plugins.opensees.watch import Stage, Watch
from wavis_plugins.seismic.record import Record, end_of_strong_motion

# A printed value has about six digits.
SAME = 1e-5
# OpenSees prints these words and analyses the model without that part, with the cure for each.
LEFT_OUT = {
    "no ele with tag|load type unknown|does not (?:deal with|accept) load type": (
        "Give eleLoad an element that exists and takes such a load"
    ),
    "load to add of incorrect size": "Give the load one value for each of the node's degrees of freedom",
    "constraint assumed|ignoring constraint": "Use the constraints Transformation, Penalty or Lagrange",
    "ignoring constrained Node": "Give rigidDiaphragm nodes that exist and have its degrees of freedom",
}


def of_printed(printed: str) -> Iterator[str]:
    """A study hides what the script prints, so its user would not see these."""
    for words, cure in LEFT_OUT.items():
        if found := re.search(f"(?:{words}).*", printed):
            said = " ".join(printed[printed.rfind("\n", 0, found.start()) + 1 : found.end()].split())
            yield (
                f"OpenSees leaves a load or a constraint out of the model, and goes on: {said!r:.160}. "
                f"So pf may be far too low. {cure}."
            )


def of_query(watch: Watch, query: str) -> str | None:
    return _warning(watch, query, query)


def of_names(watch: Watch, read: Mapping[str, float], *, may_read_files: bool) -> str | None:
    """`read` holds the numbers that g takes from the script's own results."""
    if not read or not watch.stages:
        return None
    for (command, arguments), look in watch.looks.items():
        last = [name for name, value in read.items() if value and _is_same(value, look.last)]
        has_largest = any(_is_same(value, look.largest) for value in read.values())
        is_blind = watch.stages[-1].is_transient and not watch.has_looked_meanwhile
        spans_them = watch.stages[-1].is_transient or look.first_model < watch.stages[-1].model
        if last and (is_blind or (spans_them and not has_largest)):
            return _warning(watch, last[0], f"{command}({', '.join(map(repr, arguments))})")
    saw_only_the_end = watch.has_looked_since and not watch.has_looked_meanwhile
    if watch.stages[-1].is_transient and saw_only_the_end and not (watch.recorded_at and may_read_files):
        return _warning(watch, next(iter(read)), "nodeDisp(node, direction)")
    return None


def of_recorders(watch: Watch, read_by_g: Collection[Path], read_by_script: Collection[Path]) -> list[str]:
    return [
        f"A recorder begins {file.name} again for a later analysis, and the results of the earlier ones are "
        "lost before they are read. Those analyses cannot fail, so pf may be far too low. For the worst of "
        "them all, use peak(abs(nodeDisp(node, direction))) or another query."
        for file, was_unread in watch.overwritten.items()
        if file in read_by_g or (was_unread and file in read_by_script)
    ]


def of_peak(text: str, peaks: Mapping[Stage, float], *, is_capacity: bool) -> str | None:
    """A `peak` spans every analysis, which is right only for the demand of like ones."""
    pushed = {stage.model for stage in peaks if stage.control}
    if is_capacity and len(pushed) > 1:
        return (
            f"g takes peak({text}) as a capacity, and the script pushes {len(pushed)} models. Only the "
            "strongest then counts, so pf may be far too low. Have the script keep each one's capacity, "
            "and read the least."
        )
    governing = max(peaks, key=lambda stage: peaks[stage], default=None)
    if not is_capacity and governing and governing.control and any(stage.is_transient for stage in peaks):
        return (
            f"peak({text}) comes from a pushover, whose displacement is prescribed, and not from the "
            "transient analysis. To judge that alone, read its recorder with recorded, or a name that the "
            "script gives it."
        )
    return None


def of_spectrum(watch: Watch) -> str | None:
    return (
        "A response spectrum analysis gives each mode's response alone, and g reads those. Nothing "
        "combines them, so pf may be too low. Have the script work out the SRSS or the CQC, and let g read "
        "that name."
        if watch.spectrum_modes > 1
        else None
    )


def _is_same(a: float, b: float) -> bool:
    return math.isclose(abs(a), abs(b), rel_tol=SAME)


def _warning(watch: Watch, read: str, query: str) -> str | None:
    cure = f"peak(abs({query}))"
    if watch.stages and watch.stages[-1].is_transient:
        return (
            f"g reads {read} at the end of a transient analysis, and not at its worst, so pf may be far too "
            f"low. Unless you mean the residual value, use {cure}."
        )
    if watch.models > 1:
        return (
            f"g reads {read} from the last of several models that the script analyses, so the others cannot "
            f"fail. For the worst of them all, use {cure}."
        )
    return None


def of_record(watch: Watch, record: Record) -> Iterator[str]:
    """The script must take the record's own step and length."""
    steps = [series.dt for series in watch.series if len(series.values) == record.steps and series.dt]
    if steps and not any(math.isclose(step, record.dt, rel_tol=1e-3) for step in steps):
        raise ModelInputError(
            f"the record {record.name} has a time step of {record.dt:g} s, and the script gives its series "
            f"{steps[0]:g}. Replace that number by {{{{record.dt}}}}, with an entry in places"
        )
    if 0 < watch.shaken_until < end_of_strong_motion(record) and not watch.divergence:
        yield (
            "Some analyses end before their record's strong motion does, so their peaks may be too low. "
            "Unless the script stops at a collapse, replace its length by {{record.duration}} or "
            "{{record.steps}}, with an entry in places."
        )
