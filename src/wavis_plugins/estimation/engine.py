"""The one loop of the M stage: draw candidates, choose calls among them, call, refit, and stop.

    estimate = Σ candidates w·f̂  +  Σ calls w·(f − f̂) / p          equation (2) of the manual's methods

f is 1 where the model fails, w is a candidate's importance weight, f̂ is the surrogate's expectation of f,
and p is the probability that the candidate is called. The estimate is unbiased however poor f̂ is. Plain
importance sampling is the case f̂ = 0, p = 1.

This file only shares out and makes the calls. The strata that form the estimates are in `plain.py`,
`strata.py` and `low_fidelity/stratum.py`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from wavis_plugins.calls.door import Door
from wavis_plugins.host.contracts import Array, Indices

# This share of a round is spread evenly over the targets, in case a surrogate underrates its own error.
EVEN_SHARE = 0.12


class Offer(NamedTuple):
    """The candidates that a stratum offers for one round."""

    points: Array
    inclusion: Array
    """The probability p that each candidate is called."""
    order: Array
    """A number from 0 to 1 for each candidate. The calls are spread evenly along it."""


class Calls(NamedTuple):
    """The calls of a round that were made in one stratum, in random order."""

    candidates: Indices
    """The position of each call among the stratum's candidates."""
    rows: Indices
    """The row of each call in the ledger."""
    inclusion: Array
    """The p of every candidate, whether it was called or not."""
    share_made: float
    """The share of the planned round that was made. It is below 1 if the budget ran out."""


class Stratum(Protocol):
    """A group of targets that share their candidates and their calls."""

    def prepare(self) -> tuple[int, Array]:
        """Learn from the calls so far. Return the size of the next round, and each target's variance."""

    def offer(self, calls: Array) -> Offer:
        """Draw candidates, given the number of calls that each target gets in this round."""

    def record(self, calls: Calls) -> None:
        """Add the calls that were chosen among those candidates to the estimates."""

    def meets(self, target_cov: float) -> bool:
        """Tell whether every target's estimate is exact enough to stop."""


def estimate(door: Door, strata: Sequence[Stratum], rng: np.random.Generator) -> None:
    """Play rounds until the calls are spent, or every stratum meets the target."""
    target_cov = door.target_cov
    while strata and door.remaining:
        sizes, variances = zip(*(stratum.prepare() for stratum in strata), strict=True)
        if not max(sizes):
            return
        play(door, strata, _widened(door, max(sizes)), variances, rng)
        if target_cov and all(stratum.meets(target_cov) for stratum in strata):
            return


def _widened(door: Door, size: int) -> int:
    """Share the calls among the rounds that are allowed. With a target, a round at most doubles the calls."""
    share = math.ceil(door.remaining / door.rounds_left)
    return max(size, min(share, len(door.ledger.points)) if door.target_cov else share)


def play(
    door: Door, strata: Sequence[Stratum], size: int, variances: Sequence[Array], rng: np.random.Generator
) -> None:
    """Play one round. Calls in proportion to the targets' variances leave them all with the same error."""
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
    """Choose the calls by systematic sampling, which gives the exact count and no candidate twice."""
    if inclusion.min() > 1 - 1e-9:
        return np.arange(len(inclusion))
    order = np.argsort(along, kind="stable")
    marks = np.searchsorted(np.cumsum(inclusion[order]), np.arange(round(inclusion.sum())) + rng.random())
    return rng.permutation(order[np.minimum(marks, len(order) - 1)])
