"""The one loop of the M stage: draw candidates, choose calls among them, call, refit, and stop.

    I = sum over the candidates of w·f̂  +  sum over the calls of w·(f − f̂)/p

w is a candidate's importance weight, f̂ the surrogate's expectation of f there, and p the probability that
it was chosen. Whatever f̂ is worth, this is unbiased. Plain importance sampling is the case f̂ = 0, p = 1.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from wavis_plugins.calls.door import Door
from wavis_plugins.host.contracts import Array, Indices

# So much of a round is spread evenly, so that no target rests on the surrogate's word alone.
EVEN_SHARE = 0.12


class Offer(NamedTuple):
    """A stratum's candidates for one round."""

    points: Array
    inclusion: Array
    """The probability that each is called."""
    order: Array
    """From 0 to 1. The calls are spread evenly along it."""


class Calls(NamedTuple):
    """Those of a round that were made in one stratum, in random order."""

    candidates: Indices
    rows: Indices
    """Of the door's."""
    inclusion: Array
    """Of every candidate."""
    share_made: float
    """Of the round, which the budget may have cut short."""


class Stratum(Protocol):
    """Targets that are served by the same calls."""

    def prepare(self) -> tuple[int, Array]:
        """Learn from the calls so far. It gives the round size that it wants, and its targets' variances."""

    def offer(self, calls: Array) -> Offer:
        """Given each target's part of the round."""

    def record(self, calls: Calls) -> None: ...

    def meets(self, target_cov: float) -> bool: ...


def estimate(door: Door, strata: Sequence[Stratum], rng: np.random.Generator) -> None:
    """Play rounds until the calls are spent, or every stratum meets the target."""
    target_cov = door.target_cov
    while strata and door.remaining:
        sizes, variances = zip(*(stratum.prepare() for stratum in strata), strict=True)
        if not max(sizes):
            return
        play(door, strata, max(sizes), variances, rng)
        if target_cov and all(stratum.meets(target_cov) for stratum in strata):
            return


def play(
    door: Door, strata: Sequence[Stratum], size: int, variances: Sequence[Array], rng: np.random.Generator
) -> None:
    """One round. Calls in proportion to the variances of one call leave every target with the same error."""
    needs = np.concatenate(variances) + 1e-24
    allotted = size * (EVEN_SHARE / len(needs) + (1 - EVEN_SHARE) * needs / needs.sum())
    parts = np.split(allotted, np.cumsum([len(own) for own in variances])[:-1])
    offers = [stratum.offer(calls) for stratum, calls in zip(strata, parts, strict=True)]
    owners = np.repeat(np.arange(len(offers)), [len(offer.inclusion) for offer in offers])
    inclusion = np.concatenate([offer.inclusion for offer in offers])
    planned = _chosen(inclusion, 2 * owners + np.concatenate([offer.order for offer in offers]), rng)
    # A round cut short by the budget is a random part of the whole one, so a longer study can finish it.
    chosen = planned[: door.remaining]
    rows, share = door(np.concatenate([offer.points for offer in offers])[chosen]), len(chosen) / len(planned)
    for index, (stratum, offer) in enumerate(zip(strata, offers, strict=True)):
        own = owners[chosen] == index
        stratum.record(
            Calls(chosen[own] - np.searchsorted(owners, index), rows[own], share * offer.inclusion, share)
        )


def _chosen(inclusion: Array, along: Array, rng: np.random.Generator) -> Indices:
    """By systematic sampling, which gives the exact count and no candidate twice."""
    if inclusion.min() > 1 - 1e-9:
        return np.arange(len(inclusion))
    order = np.argsort(along, kind="stable")
    marks = np.searchsorted(np.cumsum(inclusion[order]), np.arange(round(inclusion.sum())) + rng.random())
    return rng.permutation(order[np.minimum(marks, len(order) - 1)])
