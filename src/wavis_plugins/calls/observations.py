"""What a study's calls said besides their values. The journal keeps it, since it will answer for them."""

from dataclasses import asdict
from typing import Any

import numpy as np

from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.remarks import Remarks, Sketch, Trace

MOST_NOTICES = 20
# Of the calls whose traces are held. When there are more, the half nearer to g = 0 stays.
MOST_TRACED_CALLS = 400


class Observations:
    def __init__(self, journal: Journal) -> None:
        self._journal, facts = journal, journal.facts
        self.notices: list[str] = facts.get("notices", [])
        self.sketch = Sketch(**facts["sketch"]) if facts.get("sketch") else None
        self.at_medians = _traces(facts.get("traces_at_medians", []))
        self._traced: list[tuple[float, Array, list[Trace]]] = []
        stored = facts.get("traces_near_design_point")
        if stored and stored.get("study") == journal.study:
            self._traced.append((0.0, np.array(stored["u"]), _traces(stored["traces"])))

    def hear(self, notices: set[str]) -> None:
        if not notices.issubset(self.notices) and len(self.notices) < MOST_NOTICES:
            self.notices = sorted(notices.union(self.notices))[:MOST_NOTICES]
            self._journal.note(notices=self.notices)

    def see_medians(self, remarks: Remarks) -> None:
        self.sketch, self.at_medians = remarks.sketch, remarks.traces
        self._journal.note(
            sketch=self.sketch and asdict(self.sketch), traces_at_medians=list(map(asdict, self.at_medians))
        )

    def see(self, u: Array, g: float, traces: list[Trace]) -> None:
        self._traced.append((abs(g), u.copy(), traces))
        if len(self._traced) > MOST_TRACED_CALLS:
            self._traced = sorted(self._traced, key=lambda call: call[0])[: MOST_TRACED_CALLS // 2]

    def nearest(self, design_point: Array) -> tuple[float, list[Trace]] | None:
        """The traces of the call that is nearest to it, and how far that is in standard deviations."""
        if not self._traced:
            return None
        distances = [float(np.linalg.norm(u - design_point)) for _, u, _ in self._traced]
        _, u, traces = self._traced[int(np.argmin(distances))]
        self._journal.note(
            traces_near_design_point={
                "study": self._journal.study,
                "u": u.tolist(),
                "traces": list(map(asdict, traces)),
            }
        )
        return min(distances), traces


def _traces(stored: list[dict[str, Any]]) -> list[Trace]:
    return [Trace(**each) for each in stored]
