"""Kriging of one limit state's margins: a Gaussian process for each component."""

from collections.abc import Sequence

import numpy as np

from wavis_plugins.builtin.surrogates.columns import FEWEST_MEMBERS, Columns
from wavis_plugins.builtin.surrogates.component import Component, sign_losses, within_limit
from wavis_plugins.builtin.surrogates.member import Member, variables_read
from wavis_plugins.builtin.surrogates.regression import RETRY_GROWTH
from wavis_plugins.host.contracts import Array, History
from wavis_plugins.host.system import critical

# Rough components are weighed against their system's g from so many calls on.
FEWEST_TO_COMPARE, FEWEST_TO_COMPARE_A_VARIABLE = 60, 5


class KrigedSystem:
    def __init__(
        self, inputs: Array, history: History, columns: Columns, previous: "KrigedSystem | None" = None
    ) -> None:
        self._columns, self.cut_sets = columns, columns.cut_sets
        self.components: Sequence[str] = [] if columns.lumped else columns.own
        fewest = max(FEWEST_TO_COMPARE, FEWEST_TO_COMPARE_A_VARIABLE * history.u.shape[1])
        self._next_comparison: float = previous._next_comparison if previous else fewest
        earlier = iter(previous._fits if previous else [])
        rows = within_limit(np.flatnonzero(~history.no_value))
        self._fits: list[Component | Member] = [
            self._fitted(inputs[rows], g[rows], next(earlier, None)) for g in columns.values(history)
        ]
        scores = critical(np.transpose([each.left_out_scores for each in self._fits]), self.cut_sets)
        self._sign_loss = sign_losses(np.where(history.g[rows] > 0, scores, -scores)).sum()

    def _fitted(self, z: Array, g: Array, earlier: Component | Member | None) -> Component | Member:
        if len(self._columns.own) >= FEWEST_MEMBERS and (read := variables_read(z, g)) is not None:
            return Member(z, g, read, earlier if isinstance(earlier, Member) else None)
        return Component(z, g, earlier if isinstance(earlier, Component) else None)

    @property
    def is_provisional(self) -> bool:
        return any(each.is_provisional for each in self._fits)

    def discontinuities(self) -> Sequence[tuple[int, float, float]]:
        return list(dict.fromkeys(jump for each in self._fits for jump in each.discontinuities()))

    def refitted(self, inputs: Array, history: History) -> "KrigedSystem":
        """Rough components can together foresee less than their system's g, which then takes their place."""
        fit = KrigedSystem(inputs, history, self._columns, self)
        is_rough = self._columns.own and any(each.is_rough for each in fit._fits)
        if not is_rough or len(history) < self._next_comparison:
            return fit
        fit._next_comparison = RETRY_GROWTH * len(history)
        return min(
            fit, KrigedSystem(inputs, history, self._columns.as_one()), key=lambda each: each._sign_loss
        )

    def predict(self, inputs: Array) -> tuple[Array, Array]:
        means, deviations = zip(*(each.predict(inputs) for each in self._fits), strict=True)
        return np.transpose(means), np.transpose(deviations)

    def correlations(self, inputs: Array, column: int) -> Array:
        return self._fits[column].correlations(inputs)
