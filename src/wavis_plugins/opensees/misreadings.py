"""Signs that the analysis, or what g reads of it, is not what an engineer means."""

import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from wavis_plugins.contracts import Rejection
from wavis_plugins.opensees.watch import Stage, Watch

# OpenSees prints these words and analyses the model without that part, with the cure for each.
LEFT_OUT = {
    "no ele with tag|load type unknown|does not (?:deal with|accept) load type": (
        "Give eleLoad an element that exists and takes such a load"
    ),
    "load to add of incorrect size": "Give the load one value for each of the node's degrees of freedom",
    "constraint assumed|ignoring constraint": "Use the constraints Transformation, Penalty or Lagrange",
    "ignoring constrained Node": "Give rigidDiaphragm nodes that exist and have its degrees of freedom",
}


def of_printed(printed: str) -> Iterator[Rejection]:
    """A study hides what the script prints, so its user would not see these."""
    for words, cure in LEFT_OUT.items():
        if found := re.search(f"(?:{words}).*", printed):
            said = " ".join(printed[printed.rfind("\n", 0, found.start()) + 1 : found.end()].split())
            yield Rejection(
                "left-out",
                f"OpenSees leaves a load or a constraint out of the model, and goes on: {said!r:.160}. "
                f"{cure}.",
            )


def of_recorders(
    watch: Watch, read_by_g: Collection[Path], read_by_script: Collection[Path]
) -> Iterator[Rejection]:
    for file, was_unread in watch.overwritten.items():
        if file in read_by_g or (was_unread and file in read_by_script):
            yield Rejection(
                "overwritten-recorder",
                f"A recorder begins {file.name} again for a later analysis, and the results of the earlier "
                "ones are lost before they are read, so those cannot fail. For the worst of them all, write "
                "peak(abs(nodeDisp(node, direction))) or another query.",
            )


def of_data_files(edited: Collection[Path], read: Collection[Path]) -> Iterator[Rejection]:
    """The script reads a copy of each file, so they are compared by name."""
    for name in sorted({file.name for file in edited} - {file.name for file in read}):
        yield Rejection(
            "idle-variable",
            f"A place puts a variable into {name}, and the script does not open that file. Give the place "
            "the file that the script takes its number from.",
        )


def of_peak(text: str, peaks: Mapping[Stage, float], *, is_capacity: bool) -> Rejection | None:
    """A `peak` spans every analysis, which is right only for the demand of like ones."""
    pushed = {stage.model for stage in peaks if stage.control}
    if is_capacity and len(pushed) > 1:
        return Rejection(
            "strongest-model",
            f"g takes peak({text}) as a capacity, and the script pushes {len(pushed)} models, so only the "
            "strongest counts. Have the script list each one's capacity, and write min(capacities).",
        )
    governing = max(peaks, key=lambda stage: peaks[stage], default=None)
    if not is_capacity and governing and governing.control and any(stage.is_transient for stage in peaks):
        return Rejection(
            "peak-of-pushover",
            f"peak({text}) comes from a pushover, whose displacement is prescribed, and not from the "
            "transient analysis. To judge that alone, read its recorder, as in "
            'max(abs(recorded("u.out")[:, 1])), or a name that the script gives its peak.',
        )
    return None


def of_spectrum(watch: Watch) -> Rejection | None:
    if watch.spectrum_modes <= 1:
        return None
    return Rejection(
        "uncombined-modes",
        "A response spectrum analysis gives each mode's response alone, and g reads those uncombined. Have "
        "the script work out the SRSS or the CQC, and let g read that name.",
    )
