"""Normal values that move together, in as few dimensions as they need: Karhunen and Loève's expansion."""

from functools import cached_property

import numpy as np
import scipy

from wavis_plugins.errors import StudyError
from wavis_plugins.host.contracts import Array

# The terms that are dropped hold no more than this share of any one value's variance.
LOST_VARIANCE = 1e-6
# A correlation may be mended by one unit of the second decimal, to which it is usually known at best.
LARGEST_CHANGE = 0.01


class Expansion:
    """z = u @ terms. Every z has a variance of exactly 1, so that each keeps its distribution."""

    def __init__(self, correlation: Array, subject: str) -> None:
        values, vectors = np.linalg.eigh(correlation)
        terms = vectors * np.sqrt(np.maximum(values, 0))
        is_needed = np.cumsum(terms**2, axis=1).max(axis=0) > LOST_VARIANCE
        terms = terms[:, is_needed].T[::-1]
        # Each library chooses its own signs, and a journal should hold on another machine.
        leading = (np.abs(terms) > 0.3 * np.abs(terms).max(axis=1, keepdims=True)).argmax(axis=1)
        signs = np.sign(terms[np.arange(len(terms)), leading])
        self.terms: Array = signs[:, None] * terms / np.linalg.norm(terms, axis=0)
        self.sizes: Array = np.sqrt(values[is_needed][::-1] / values[-1])
        """Of each term, against the first."""
        change = float(np.abs(self.terms.T @ self.terms - correlation).max())
        if change > LARGEST_CHANGE:
            raise StudyError(
                f"{subject} would have to change by up to {change:.2g} to be possible together: the matrix "
                "is not positive definite. Give them with more decimals. If the distributions are the cause, "
                'correlation_kind = "copula" takes the values as they are'
            )

    @cached_property
    def inverse(self) -> Array:
        """u = z @ inverse comes nearest to z."""
        return scipy.linalg.pinv(self.terms)
