"""Expectation propagation (Minka 2001): normal factors that stand in for knowing only a value's sign."""

from dataclasses import dataclass

import numpy as np
import scipy

from wavis_plugins.host.contracts import Array

# All the sites move at once, so those that say the same would overshoot with a full step.
DAMPING = 0.6
# A sign that was sure anyway still removes this share of the variance, which keeps the sums well scaled.
LEAST_SHRINKAGE = 1e-5


@dataclass(frozen=True, eq=False)
class Sites:
    """One noisy observation for each sign."""

    values: Array
    variances: Array

    @classmethod
    def matching(cls, signs: Array, means: Array, variances: Array) -> "Sites":
        """Those that give normal beliefs the mean and variance that they have once cut off at 0."""
        deviations = np.sqrt(variances)
        scores = np.maximum(signs * means / deviations, -30)
        hazards = np.exp(-(scores**2) / 2 - scipy.special.log_ndtr(scores)) / np.sqrt(2 * np.pi)
        shrinkage = np.clip(hazards * (scores + hazards), LEAST_SHRINKAGE, 1 - 1e-6)
        return cls(means + signs * deviations / (scores + hazards), variances * (1 / shrinkage - 1))

    def towards(self, other: "Sites") -> "Sites":
        own, others = (1 - DAMPING) / self.variances, DAMPING / other.variances
        return Sites((own * self.values + others * other.values) / (own + others), 1 / (own + others))
