"""Kriging of one limit state's margins: a Gaussian process for each component."""

import numpy as np

from wavis_plugins.builtin.surrogates.columns import FEWEST_MEMBERS, Columns
from wavis_plugins.builtin.surrogates.component import Component, sign_losses, within_limit
from wavis_plugins.builtin.surrogates.member import Member, variables_read
from wavis_plugins.builtin.surrogates.regression import RETRY_GROWTH
from wavis_plugins.host.contracts import Array, History
from wavis_plugins.host.dataset import Inputs
from wavis_plugins.host.system import critical

# Rough components are weighed against their system's g from so many calls on.
FEWEST_TO_COMPARE, FEWEST_TO_COMPARE_A_VARIABLE = 60, 5


class KrigedSystem:
    def __init__(
        self, inputs: Array, history: History, columns: Columns, previous: "KrigedSystem | None" = None
    ) -> None:
        self._columns, self.cut_sets = columns, columns.cut_sets
        fewest = max(FEWEST_TO_COMPARE, FEWEST_TO_COMPARE_A_VARIABLE * history.u.shape[1])
        self._next_comparison: float = previous._next_comparison if previous else fewest
        earlier = iter(previous._fits if previous else [])
        rows = within_limit(np.flatnonzero(~history.no_value))
        self._fits: list[Component | Member] = [
            self._fitted(inputs[rows], g[rows], next(earlier, None)) for g in columns.values(history)
        ]
        names = [*columns.own, "the other components"]
        self.predictors = {name: _Margin(fit) for name, fit in zip(names, self._fits, strict=False)}
        scores = critical(np.transpose([each.left_out_scores for each in self._fits]), self.cut_sets)
        self._sign_loss = sign_losses(np.where(history.g[rows] > 0, scores, -scores)).sum()

    def _fitted(self, z: Array, g: Array, earlier: Component | Member | None) -> Component | Member:
        if len(self._columns.own) >= FEWEST_MEMBERS and (read := variables_read(z, g)) is not None:
            return Member(z, g, read, earlier if isinstance(earlier, Member) else None)
        return Component(z, g, earlier if isinstance(earlier, Component) else None)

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


class _Margin:
    """One component's fit, as a predictor of a `Fit`."""

    def __init__(self, fit: Component | Member) -> None:
        self._fit, self.is_provisional, self.jumps = fit, fit.is_provisional, fit.discontinuities()

    def predict(self, inputs: Inputs) -> tuple[Array, Array]:
        return self._fit.predict(inputs.standardised)

    def correlations(self, inputs: Inputs) -> Array:
        return self._fit.correlations(inputs.standardised)
