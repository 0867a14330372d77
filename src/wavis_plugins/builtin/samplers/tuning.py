"""The values in the Markov chain samplers that were chosen by measurement."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """A chain sampler has one as its attribute `tuning`."""

    chains: int = 10
    """So many chains run unless the user says otherwise, which gives each of several modes a start."""
    enough_failures: int = 5
    """The search goes on until so many calls fail, since fewer are likely to leave out a mode."""
    sweeps_per_level: int = 4
    """During that search, each chain makes so many calls before the threshold on g is lowered."""
    distance_tolerance: float = 2.0
    """A start this much further from the origin than the best one must be e times as distinct."""
    pulls: int = 3
    """So many calls move each start towards the boundary, which a chain would take far longer to reach."""
    calls_left_per_pull: int = 6
    """A pull is made only while each chain has so many calls left."""
    burn_in_share: float = 0.25
    """This share of the chains' calls is dropped, because it still depends on the starts."""
    direction_fits: int = 3
    """In many dimensions, each chain's direction is fitted afresh so many times."""
    initial_states: int = 20
    """Haario's first covariance counts for so many states, so that early refusals do not freeze a chain."""
    acceptance_across: float = 0.4
    """The adaptive step across a chain's direction aims at this rate of acceptance."""
