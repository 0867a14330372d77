"""What a call may say besides its value: warnings, and pictures for the report.

An evaluator adds to `remarks()`, and the worker that runs it sends them home with the value.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from wavis_plugins.host.notices import Rejection
from wavis_plugins.host.time_history import TimeHistory

Acceptable = Literal[
    "assigned-again",
    "ends-early",
    "far-value",
    "gravity-twice",
    "idle-variable",
    "ignored-scale",
    "left-out",
    "no-analysis",
    "old-motion",
    "overwritten-recorder",
    "peak-of-pushover",
    "place-covers-part",
    "place-matches-several",
    "program-failed",
    "record-not-acceleration",
    "rounded-division",
    "steps-left-out",
    "stopped-short",
    "strongest-model",
    "support-motion",
    "unanswered-prompt",
    "uncombined-modes",
    "unconverged",
    "unfollowed-program",
    "wrong-scale",
]
"""The codes of the doubts that a user can lift, by naming them in an evaluator's option `accept`."""


@dataclass(frozen=True)
class Trace:
    """A response through an analysis, for the report to draw.

    Parameters
    ----------
    label, against : str
        What the response is, and what it is drawn against.
    x, y : list of float
        The values of the latter, and of the response.
    read : int or None
        The position of the value that g took, where it took just one.

    Examples
    --------
    >>> from wavis_plugins.contracts import Trace, remarks
    >>> def model(load):
    ...     sags = [load * step / 4000 for step in range(5)]
    ...     remarks().traces.append(Trace("sag", "step", [0, 1, 2, 3, 4], sags, read=4))
    ...     return 0.16 - sags[4]
    >>> round(model(100), 2), remarks().traces.pop().y[-1]
    (0.06, 0.1)
    """

    label: str
    against: str
    x: list[float]
    y: list[float]
    read: int | None


@dataclass(frozen=True)
class Sketch:
    """The model that was analysed, for the report to draw.

    Parameters
    ----------
    tags : list of int
        The solver's number for each node.
    nodes : list of list of float
        The coordinates of each.
    edges : list of pair of int
        The ends of each line, as positions in `nodes`.
    supports : list of int
        The positions in `nodes` of those that are held.
    caption : str
        The words under the picture.
    loads : list of tuple, optional
        For each load at a node: the node's position, the direction from 1, and the value.
    member_loads : list of tuple, optional
        For each loaded line: its two ends, and in a plane its load per length towards its left, or else 0.
    shaken : list of int, optional
        The directions in which the ground moves, from 1.
    displacements : list of list of float, optional
        Those of each node along its coordinates.
    displaced : str, optional
        When they were read, as in "at the end of the analysis".

    Examples
    --------
    >>> from wavis_plugins.contracts import Sketch, remarks
    >>> def column(load):
    ...     if remarks().wants_sketch:
    ...         remarks().sketch = Sketch([1, 2], [[0, 0], [0, 3.2]], [(0, 1)], [0], "A cantilever")
    ...     return 160 - load
    >>> column(100)
    60
    """

    tags: list[int]
    nodes: list[list[float]]
    edges: list[tuple[int, int]]
    supports: list[int]
    caption: str
    loads: list[tuple[int, int, float]] = field(default_factory=list)
    member_loads: list[tuple[int, int, float]] = field(default_factory=list)
    shaken: list[int] = field(default_factory=list)
    displacements: list[list[float]] = field(default_factory=list)
    displaced: str = ""


@dataclass(frozen=True)
class Replacement:
    """A line of the user's files, before and after a variable took its place in it."""

    variables: list[str]
    where: str
    before: str
    after: str
    old: float | None
    new: float | None
    """The two numbers, where they are such."""

    def __str__(self) -> str:
        return f"  {self.where}\n    - {self.before}\n    + {self.after}"


@dataclass
class Remarks:
    wants_sketch: bool = False
    notices: set[str] = field(default_factory=set)
    """Each is shown once, so its words should not vary from call to call."""
    traces: list[Trace] = field(default_factory=list)
    histories: dict[str, TimeHistory] = field(default_factory=dict)
    """By the names of their responses. They are kept even if the call has no value."""
    sketch: Sketch | None = None
    displacements: list[list[float]] = field(default_factory=list)
    """As a sketch has them, but from every call, since any may prove to be the nearest to a design point."""
    findings: Any = None
    """Whatever a call of a `Proposes` evaluator wants back."""
    replacements: list[Replacement] = field(default_factory=list)
    divergence: str = ""
    """How an analysis failed to converge, in a call that gives a value all the same."""
    notices_at_medians: set[Rejection] = field(default_factory=set)
    """These count only at the medians, since among many calls their signs may arise by chance."""
    doubts_if_safe: dict[Rejection, set[str]] = field(default_factory=dict)
    """Each counts only if a limit state does not fail in this call, and reads none of the responses named."""
    accept: Collection[str] | None = None
    """The codes of the doubts that the user has lifted. None if the evaluator has no such option."""
    cure: str = ""
    """What the user can write about a call that has no value, and would have none if it were tried again."""


def unless_accepted(notices: Iterable[str], accept: Collection[str] | None) -> set[str]:
    """Leave out the doubts that the user has lifted, and add to the others how they can be lifted."""
    kept: set[str] = set()
    for notice in notices:
        if accept is None or not isinstance(notice, Rejection) or notice.code not in get_args(Acceptable):
            kept.add(notice)
        elif notice.code not in accept:
            way = f'If it is as you mean it, give the model the option accept = ["{notice.code}"].'
            kept.add(Rejection(notice.code, f"{notice} {way}"))
    return kept


_current = Remarks()


def remarks() -> Remarks:
    """Give what the present call sends home from its worker process, besides its value.

    Returns
    -------
    Remarks
        Add each warning to its set ``notices``, as a text, a `Notice` or a `Rejection`, in words that do not
        vary from call to call. For the report, add each `Trace` to its list ``traces``, and set its
        ``sketch`` to a `Sketch` if it ``wants_sketch``. Its ``findings`` go to a `Trial`.
        Its dict ``histories`` takes the `TimeHistory` of a response, under that response's name.

    Examples
    --------
    >>> from wavis_plugins.contracts import remarks
    >>> def model(load):
    ...     if load > 150:
    ...         remarks().notices.add("The spring has yielded in some calls.")
    ...     return 160 - load
    >>> model(155), "The spring has yielded in some calls." in remarks().notices
    (5, True)
    """
    return _current


def begin_call(*, wants_sketch: bool) -> Remarks:
    global _current
    _current = Remarks(wants_sketch)
    return _current
