"""Which of a model's outputs get a surrogate each, and how they make up the system."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wavis_plugins.builtin.surrogates.member import variables_read
from wavis_plugins.geometry.samples import typical_size
from wavis_plugins.host.contracts import Array, History

# Each takes as long as a model with a single g.
MOST_COLUMNS = 24
# Unless it reads few variables, which is looked for in a system of between these many.
FEWEST_MEMBERS, MOST_MEMBERS = 9, 128
LARGEST_VALUE = 1e12
# The first calls are about so many more than the variables.
TYPICAL_CALLS = 40


@dataclass(frozen=True)
class Columns:
    """Chosen from the first calls. Later ones all lie near g = 0, and do not say what is typical."""

    own: Sequence[str]
    """The components that have a column each. With none, the one column is the system's g."""
    lumped: Sequence[str]
    """The safest members of a long series, which share the last column."""
    cut_sets: Sequence[Sequence[int]]
    scales: dict[str | None, float]

    @classmethod
    def chosen(cls, history: History, z: Array) -> "Columns":
        """`z` has the calls as the surrogates see them."""
        names = list(history.components)
        valued = np.flatnonzero(~history.no_value)[: TYPICAL_CALLS + z.shape[1]]
        scales = {None: typical_size(history.g[valued])} | {
            name: typical_size(g[valued]) for name, g in history.components.items()
        }
        dear = len(names)
        if MOST_COLUMNS < dear <= MOST_MEMBERS:
            columns = (rounded(g[valued] / scales[name]) for name, g in history.components.items())
            dear = sum(variables_read(z[valued], g) is None for g in columns)
        if len(names) > 1 and dear <= MOST_COLUMNS:
            return cls(names, [], [[names.index(name) for name in cut] for cut in history.cut_sets], scales)
        if len(names) == 1 or any(len(cut) > 1 for cut in history.cut_sets):
            return cls([], [], [[0]], scales)
        members = dict.fromkeys(name for [name] in history.cut_sets)
        ranked = sorted(members, key=lambda name: _safety(history.components[name][valued] / scales[name]))
        own, lumped = ranked[: MOST_COLUMNS - 1], ranked[MOST_COLUMNS - 1 :]
        return cls(own, lumped, [[index] for index in range(len(own) + bool(lumped))], scales)

    def as_one(self) -> "Columns":
        return Columns([], [], [[0]], self.scales)

    def values(self, history: History) -> list[Array]:
        """In units of their typical sizes."""
        if not self.own:
            return [rounded(history.g / self.scales[None])]
        scaled = {
            name: rounded(history.components[name] / self.scales[name]) for name in [*self.own, *self.lumped]
        }
        rest: list[Array] = [np.minimum.reduce([scaled[name] for name in self.lumped])] if self.lumped else []
        return [scaled[name] for name in self.own] + rest


def _safety(g: Array) -> float:
    """Like a reliability index."""
    values = rounded(g)
    return float(values.mean() / (values.std() + 1e-12))


def rounded(g: Array) -> Array:
    """So that the units of g cannot change a single bit of what follows."""
    values = np.clip(g, -LARGEST_VALUE, LARGEST_VALUE).astype(np.float32).astype(float)
    return np.where(np.isinf(g), np.sign(g), values)
