"""What a study's calls said besides their values. The journal keeps it, since it will answer for them."""

from collections.abc import Collection
from dataclasses import asdict
from typing import Any

import numpy as np

from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.errors import listed
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.remarks import Remarks, Replacement, Sketch, Trace

MOST_NOTICES = 20
# The least ratio between two units of one quantity that engineers mix up is about 7, from ksi to MPa.
FAR = 5
# Of the calls whose traces are held. When there are more, the half nearer to g = 0 stays.
MOST_TRACED_CALLS = 400


class Observations:
    def __init__(self, journal: Journal) -> None:
        self._journal, facts = journal, journal.facts
        # A study that is new to the journal may still be answered by the calls of the one before.
        self.notices: list[str] = facts.get("notices by study", {}).get(
            journal.study, facts.get("notices", [])
        )
        self.replacements = [Replacement(**each) for each in facts.get("replacements", [])]
        self.sketch = Sketch(**facts["sketch"]) if facts.get("sketch") else None
        self.at_medians = _traces(facts.get("traces_at_medians", []))
        self._traced: list[tuple[float, Array, list[Trace], Array]] = []
        stored = facts.get("traces_near_design_point")
        if stored and stored.get("study") == journal.study:
            displacements = np.array(stored.get("displacements", []))
            self._traced.append((0.0, np.array(stored["u"]), _traces(stored["traces"]), displacements))

    def hear(self, notices: set[str]) -> None:
        if not notices.issubset(self.notices) and len(self.notices) < MOST_NOTICES:
            self.notices = sorted(notices.union(self.notices))[:MOST_NOTICES]
            self._keep_notices()

    def _keep_notices(self) -> None:
        by_study = self._journal.facts.get("notices by study", {}) | {self._journal.study: self.notices}
        self._journal.note(notices=self.notices, **{"notices by study": by_study})

    def see_medians(self, remarks: Remarks, parameters: Collection[str]) -> None:
        """They were solved anew, so what was said of an earlier study no longer stands."""
        self.sketch, self.at_medians = remarks.sketch or self.sketch, remarks.traces
        self.replacements = remarks.replacements
        far = {
            _of_a_far_value(each) for each in self.replacements if not set(each.variables) & set(parameters)
        }
        self.notices = sorted(filter(None, remarks.notices | far))[:MOST_NOTICES]
        self._keep_notices()
        self._journal.note(
            sketch=self.sketch and asdict(self.sketch),
            traces_at_medians=list(map(asdict, self.at_medians)),
            replacements=list(map(asdict, self.replacements)),
        )

    def see(self, u: Array, g: float, remarks: Remarks) -> None:
        self._traced.append((abs(g), u.copy(), remarks.traces, np.array(remarks.displacements)))
        if len(self._traced) > MOST_TRACED_CALLS:
            self._traced = sorted(self._traced, key=lambda call: call[0])[: MOST_TRACED_CALLS // 2]

    def nearest(self, design_point: Array) -> tuple[float, list[Trace], Array] | None:
        """How many standard deviations off the nearest call is, with its traces and its displacements."""
        if not self._traced:
            return None
        distances = [float(np.linalg.norm(u - design_point)) for _, u, *_ in self._traced]
        _, u, traces, displacements = self._traced[int(np.argmin(distances))]
        self._journal.note(
            traces_near_design_point={
                "study": self._journal.study,
                "u": u.tolist(),
                "traces": list(map(asdict, traces)),
                "displacements": displacements.tolist(),
            }
        )
        return min(distances), traces, displacements


def _of_a_far_value(replaced: Replacement) -> str | None:
    """A 0 or a 1 only holds a place, as a scale factor or a reference load does."""
    old, new = replaced.old, replaced.new
    if not old or not new or abs(old) == 1 or 1 / FAR < new / old < FAR:
        return None
    return (
        f"At the medians, {listed(replaced.variables)} puts {new:.4g} where {replaced.where}, has {old:.4g}. "
        "Check that the units and the sign are those of the file."
    )


def _traces(stored: list[dict[str, Any]]) -> list[Trace]:
    return [Trace(**each) for each in stored]
