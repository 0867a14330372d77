"""The Metropolis sampler of Au and Beck."""

import numpy as np

from wavis_plugins.builtin.samplers.chain import Proposal
from wavis_plugins.builtin.samplers.chain_sampler import ChainSampler
from wavis_plugins.toolkit import Array


class Metropolis(ChainSampler):
    """Markov chains in the failure domain, with a fixed normal step of deviation `step`.

    By default, `chains` chains start from a wide population. `start`, a failure point in the user's
    units, with `chains=1` gives the papers' form.
    """

    def proposal(self, dim: int) -> Proposal:
        return FixedProposal(dim, self.step)


class FixedProposal:
    """Normal steps of one standard deviation, `size`, which learn nothing from the chain."""

    def __init__(self, dim: int, size: float) -> None:
        self._dim, self._size = dim, size
        self.across = min(size, 1.0)

    def step(self, rng: np.random.Generator) -> Array:
        return self._size * rng.standard_normal(self._dim)

    def observe(self, position: Array) -> None:
        pass

    def observe_across(self, accepted: bool) -> None:
        pass
