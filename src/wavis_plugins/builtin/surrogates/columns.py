"""Which components of a limit state are fitted on their own, and how those fits make up the system."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wavis_plugins import History
from wavis_plugins.builtin.surrogates.few_inputs import inputs_read
from wavis_plugins.builtin.surrogates.member import Training, rounded
from wavis_plugins.builtin.surrogates.tuning import Tuning
from wavis_plugins.contracts import Inputs
from wavis_plugins.toolkit import Array, typical_size

# Each column takes as long to fit as a model with a single g. Components that read few inputs are quick, and
# do not count towards the first limit in a system that is within the second.
MOST_COLUMNS, MOST_COMPONENTS = 24, 128
# The calls that are spread out number about so many more than the inputs. Later ones all lie near g = 0.
SPREAD_CALLS = 40
# The name of the column that stands for several components, or for all of them.
SHARED = "the other components"


@dataclass(frozen=True)
class Columns:
    """The margins that are fitted. Each is the least of a group of components, over their typical sizes."""

    groups: Mapping[str, Sequence[str | None]]
    """The components of each column. None stands for the system's g."""
    cut_sets: Sequence[Sequence[str]]
    scales: Mapping[str | None, float]

    @classmethod
    def chosen(cls, history: History, inputs: Inputs, tuning: Tuning) -> "Columns":
        """Give each component a column, if they are few enough.

        In a longer series the safest components share one. Any other system that large is fitted as one g.
        """
        first = np.flatnonzero(~history.no_value)[: SPREAD_CALLS + inputs.standardised.shape[1]]
        scales = {name: typical_size(g[first]) for name, g in _margins(history).items()}
        scaled = {name: rounded(g[first] / scales[name]) for name, g in history.components.items()}
        slow = len(scaled)
        if MOST_COLUMNS < slow <= MOST_COMPONENTS:
            slow = sum(inputs_read(Training(inputs.take(first), g, tuning)) is None for g in scaled.values())
        each = cls({name: [name] for name in scaled}, history.cut_sets, scales)
        if len(scaled) > 1 and slow <= MOST_COLUMNS:
            return each
        if len(scaled) == 1 or any(len(cut) > 1 for cut in history.cut_sets):
            return each.as_one()
        # The mean over the deviation ranks the components as a reliability index would.
        safety = {name: scaled[name].mean() / (scaled[name].std() + 1e-12) for [name] in history.cut_sets}
        ranked = sorted(safety, key=lambda name: safety[name])
        groups = {name: [name] for name in ranked[: MOST_COLUMNS - 1]}
        if len(ranked) > len(groups):
            groups[SHARED] = ranked[len(groups) :]
        return cls(groups, [[name] for name in groups], scales)

    def as_one(self) -> "Columns":
        """Return the single column that is the system's g."""
        return Columns({SHARED: [None]}, [[SHARED]], self.scales)

    def values(self, history: History) -> dict[str, Array]:
        """Return each column's value at every call."""
        margins = _margins(history)
        return {
            column: np.minimum.reduce([rounded(margins[name] / self.scales[name]) for name in group])
            for column, group in self.groups.items()
        }


def _margins(history: History) -> dict[str | None, Array]:
    return {None: history.g} | dict(history.components)
