"""The guide of the sampler `kriging`: a Gaussian process for each component, combined as the system is."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from wavis_plugins.builtin.surrogates.columns import FEWEST_MEMBERS, Columns
from wavis_plugins.builtin.surrogates.component import Component, sign_losses
from wavis_plugins.builtin.surrogates.inputs import Inputs
from wavis_plugins.builtin.surrogates.member import Member, variables_read
from wavis_plugins.builtin.surrogates.switch import Switch
from wavis_plugins.host.contracts import Array, History, Indices
from wavis_plugins.host.system import critical

# The work of a fit grows with the cube of its calls, so it keeps the first of them and the latest.
MOST_CALLS = 450
# How fast the doubt about a safe point shrinks, with the log of how much likelier it is than any failure.
BULK_TRUST = 0.5
# Beyond this score a chance rounds to 0, and the M stage distrusts a guide that has no doubt anywhere.
SUREST_SCORE = 30
# Rough components are weighed against their system's g from so many calls on, and again at this growth.
FEWEST_TO_COMPARE, FEWEST_TO_COMPARE_A_VARIABLE, COMPARISON_GROWTH = 60, 5, 1.5


class KrigingGuide:
    """The surrogates work on `inputs(u)`."""

    switches: Sequence[Switch] = ()

    def __init__(
        self,
        history: History,
        inputs: Inputs,
        previous: "KrigingGuide | None" = None,
        columns: Columns | None = None,
    ) -> None:
        self.inputs = inputs
        self._columns: Columns = (
            previous._columns if previous else columns or Columns.chosen(history, inputs(history.u))
        )
        fewest = max(FEWEST_TO_COMPARE, FEWEST_TO_COMPARE_A_VARIABLE * history.u.shape[1])
        self._next_comparison: float = previous._next_comparison if previous else fewest
        self._cut_sets = self._columns.cut_sets
        failures = history.u[history.g <= 0]
        self._likeliest_failure = inputs.log_prior(failures).max() if len(failures) else np.inf
        earlier = iter(previous.components if previous else [])
        rows = _thinned(np.flatnonzero(~history.no_value))
        z = inputs(history.u[rows])
        self.components: list[Component | Member] = [
            self._fitted(z, g[rows], next(earlier, None)) for g in self._columns.values(history)
        ]
        scores = self.combined(np.transpose([each.left_out_scores for each in self.components]))
        self._sign_loss = sign_losses(np.where(history.g[rows] > 0, scores, -scores)).sum()
        self.switches = list(dict.fromkeys(switch for each in self.components for switch in each.switches))
        self._allow_for_no_values(history, next(earlier, None))

    def _fitted(self, z: Array, g: Array, earlier: Component | Member | None) -> Component | Member:
        if len(self._columns.own) >= FEWEST_MEMBERS and (read := variables_read(z, g)) is not None:
            return Member(z, g, read, earlier if isinstance(earlier, Member) else None)
        return Component(z, g, earlier if isinstance(earlier, Component) else None)

    def _allow_for_no_values(self, history: History, earlier: Component | Member | None) -> None:
        """Where calls give no value is one more component, unless they are on their side already."""
        if not history.no_value.any():
            return
        side = 1.0 if history.g[history.no_value][0] > 0 else -1.0
        means, deviations = self.predict(history.u[history.no_value])
        if (side * self.combined(means / deviations) > 1).all():
            return
        rows, index = _thinned(np.arange(len(history))), len(self.components)
        signs = np.where(history.no_value[rows], side, -side)
        self.components.append(self._fitted(self.inputs(history.u[rows]), signs, earlier))
        self._cut_sets = [[*cut, index] for cut in self._cut_sets] if side > 0 else [*self._cut_sets, [index]]

    @property
    def is_slanted(self) -> bool:
        return any(component.process.covariance.slants.size for component in self.components)

    def updated(self, history: History) -> "KrigingGuide":
        """Rough components can together foresee less than their system's g, which then takes their place."""
        guide = KrigingGuide(history, self.inputs, self)
        is_rough = any(each.is_rough for each in guide.components[: len(self._columns.own)])
        if not is_rough or len(history) < self._next_comparison:
            return guide
        guide._next_comparison = COMPARISON_GROWTH * len(history)
        as_one = KrigingGuide(history, self.inputs, columns=self._columns.as_one())
        return min(guide, as_one, key=lambda each: each._sign_loss)

    def predict(self, u: Array) -> tuple[Array, Array]:
        """Means and deviations, as (points, components)."""
        z = self.inputs(u)
        means, deviations = zip(*(component.predict(z) for component in self.components), strict=True)
        # A kink or a jump makes a process doubt the safe bulk, where the least doubt outweighs all of pf.
        likelier = self._likelier(u)[:, None]
        trust = np.where(np.transpose(means) > 0, 1 + BULK_TRUST * likelier, 1)
        return np.transpose(means), np.transpose(deviations) / trust

    def correlations(self, component: int, u: Array) -> Array:
        """Between one component's errors at the points."""
        return self.components[component].correlations(self.inputs(u))

    def combined(self, values: Array) -> Array:
        """The system's value, from its components'."""
        return critical(values, self._cut_sets)

    def predicted_g(self, u: Array) -> Array:
        """A smooth stand-in for g, with its sign."""
        return self.combined(self.predict(u)[0])

    def failure_probability(self, u: Array) -> Array:
        # No call backs a failure that is far likelier than all those seen, and a false one would swamp pf.
        unbacked = np.maximum(self._likelier(u) - 1 - math.sqrt(u.shape[1]), 0)
        return scipy.special.ndtr(-self.combined(self._scores(u))) * np.exp(-3 * unbacked)

    def _scores(self, u: Array) -> Array:
        means, deviations = self.predict(u)
        return np.minimum(means / deviations, SUREST_SCORE)

    def _likelier(self, u: Array) -> Array:
        return np.maximum(self.inputs.log_prior(u) - self._likeliest_failure, 0)

    def component_probabilities(self, u: Array) -> dict[str, Array]:
        """Empty unless every component has a surrogate of its own."""
        if self._columns.lumped:
            return {}
        return dict(zip(self._columns.own, scipy.special.ndtr(-self._scores(u)).T, strict=False))


def _thinned(rows: Indices) -> Indices:
    first = MOST_CALLS // 2
    return rows if len(rows) <= MOST_CALLS else np.concatenate([rows[:first], rows[first - MOST_CALLS :]])
