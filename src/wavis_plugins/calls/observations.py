"""What a study's calls said besides their values: warnings, and pictures for the report."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Notice, Rejection, as_notice, refuse_if_rejected
from wavis_plugins.host.remarks import Remarks, Replacement, Sketch, Trace

MOST_NOTICES = 20
# Of the calls whose traces are held. When there are more, the half nearer to g = 0 stays.
MOST_TRACED_CALLS = 400


class Observations:
    """The warnings and pictures of a study's calls.

    They are stored in the journal and read from it, since a call that the journal answers says nothing again.
    """

    def __init__(self, journal: Journal) -> None:
        self._journal, facts = journal, journal.facts
        # Any study on the journal may be answered by its stored calls, so what they said still stands.
        self._of_medians = _notices(facts.get("notices at the medians", []))
        self._of_other_calls = _most_important(_notices(facts.get("notices of other calls", [])))
        self.replacements = [Replacement(**each) for each in facts.get("replacements", [])]
        self.sketch = Sketch(**facts["sketch"]) if facts.get("sketch") else None
        self.at_medians = _traces(facts.get("traces_at_medians", []))
        """The traces of the call at the medians, such as its load-displacement curve."""
        self._traced: list[tuple[float, Array, list[Trace], Array]] = []
        """For each call that has traces: its |g|, its point, those traces and its displacements."""
        stored = facts.get("traces_near_design_point")
        if stored and stored.get("study") == facts.get("study"):
            displacements = np.array(stored.get("displacements", []))
            self._traced.append((0.0, np.array(stored["u"]), _traces(stored["traces"]), displacements))

    @property
    def notices(self) -> list[Notice]:
        """The warnings and rejections of all the calls."""
        return _most_important([*self._of_medians, *self._of_other_calls])

    def add_notices(self, notices: set[str]) -> None:
        """Keep what a call said, unless the call at the medians has said it too."""
        if not notices.issubset(self.notices):
            new = notices.difference(self._of_medians)
            if (kept := _most_important([*self._of_other_calls, *new])) != self._of_other_calls:
                self._of_other_calls = kept
                self._journal.note(**{"notices of other calls": _as_data(kept)})

    def see_medians(self, remarks: Remarks) -> None:
        """Keep what the first call showed, and refuse the study if that would reject its estimate."""
        self.sketch, self.at_medians = remarks.sketch or self.sketch, remarks.traces
        self.replacements = remarks.replacements
        self._of_medians = _most_important(remarks.notices)
        self._of_other_calls = [
            notice
            for notice in self._of_other_calls
            if notice not in self._of_medians and notice.code not in (remarks.accept or ())
        ]
        notices = {
            "notices at the medians": _as_data(self._of_medians),
            "notices of other calls": _as_data(self._of_other_calls),
        }
        self._journal.note(
            **notices,
            sketch=self.sketch and asdict(self.sketch),
            traces_at_medians=list(map(asdict, self.at_medians)),
            replacements=list(map(asdict, self.replacements)),
        )
        refuse_if_rejected(self._of_medians)

    def see(self, u: Array, g: float, remarks: Remarks) -> None:
        """Keep the traces of the call at `u`, in case it proves to be the nearest to the design point."""
        self._traced.append((abs(g), u.copy(), remarks.traces, np.array(remarks.displacements)))
        if len(self._traced) > MOST_TRACED_CALLS:
            self._traced = sorted(self._traced, key=lambda call: call[0])[: MOST_TRACED_CALLS // 2]

    def nearest(self, design_point: Array) -> tuple[float, list[Trace], Array] | None:
        """Find the traced call that is nearest to the design point, and store it in the journal.

        This gives its distance in standard deviations, its traces and its displacements.
        """
        if not self._traced:
            return None
        distances = [float(np.linalg.norm(u - design_point)) for _, u, *_ in self._traced]
        _, u, traces, displacements = self._traced[int(np.argmin(distances))]
        self._journal.note(
            traces_near_design_point={
                "study": self._journal.facts.get("study"),
                "u": u.tolist(),
                "traces": list(map(asdict, traces)),
                "displacements": displacements.tolist(),
            }
        )
        return min(distances), traces, displacements


def _most_important(texts: Iterable[str]) -> list[Notice]:
    """Give each notice once, with the rejections first so that none of them is cut off."""
    notices = map(as_notice, set(texts))
    return sorted(notices, key=lambda notice: (not isinstance(notice, Rejection), notice))[:MOST_NOTICES]


def _as_data(notices: Iterable[Notice]) -> list[list[Any]]:
    """Write notices as the journal stores them: the code, the text, and whether it rejects."""
    return [[notice.code, str(notice), isinstance(notice, Rejection)] for notice in notices]


def _notices(stored: list[list[Any]]) -> list[Notice]:
    return [(Rejection if rejects else Notice)(code, text) for code, text, rejects in stored]


def _traces(stored: list[dict[str, Any]]) -> list[Trace]:
    return [Trace(**each) for each in stored]
