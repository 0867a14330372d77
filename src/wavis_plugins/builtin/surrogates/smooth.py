"""A process on the variables, and on inputs derived from them where those pay."""

from typing import Self

from wavis_plugins.builtin.surrogates.discontinuity import Discontinuities
from wavis_plugins.builtin.surrogates.regression import FINE_ENOUGH, RETRY_GROWTH, Regression
from wavis_plugins.builtin.surrogates.weakest_link import WeakestLink
from wavis_plugins.geometry.warps import warps
from wavis_plugins.host.contracts import Array


class Smooth:
    process: Regression
    derived: Discontinuities | WeakestLink | None
    _plain: Regression
    _next_trial: float

    def __init__(self, u: Array, g: Array, previous: Self | None) -> None:
        known = previous.derived if previous else None
        self._next_trial = previous._next_trial if previous else 0
        is_due = len(g) >= self._next_trial
        if previous and known and not is_due and (derived := _derived(u, g, known)):
            self._plain, self.derived = previous._plain, derived
            self.process = _fitted(u, g, derived, previous)
            return
        self.process = self._plain = Regression(u, g, *warps(g), previous._plain if previous else None)
        self.derived = None
        if is_due and self._plain.misfit > FINE_ENOUGH and (derived := _derived(u, g, known)):
            self._next_trial, process = RETRY_GROWTH * len(g), _fitted(u, g, derived, previous)
            if process.loss + derived.penalty < self._plain.loss:
                self.process, self.derived = process, derived

    def predict(self, u: Array) -> tuple[Array, Array]:
        return self.derived.predict(self.process, u) if self.derived else self.process.predict(u)

    def correlations(self, u: Array) -> Array:
        return self.process.correlations(self.derived.added_to(u) if self.derived else u)


def _derived(
    u: Array, g: Array, known: Discontinuities | WeakestLink | None
) -> Discontinuities | WeakestLink | None:
    return Discontinuities.found(u, g) or WeakestLink.found(
        u, g, known if isinstance(known, WeakestLink) else None
    )


def _fitted(
    u: Array, g: Array, derived: Discontinuities | WeakestLink, previous: Smooth | None
) -> Regression:
    earlier = (
        previous.process if previous and previous.derived and previous.derived.kind == derived.kind else None
    )
    return Regression(derived.added_to(u), g, *warps(g), earlier)
