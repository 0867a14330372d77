"""The Karhunen–Loève expansion, which gives correlated normal values as few dimensions as they need."""

from collections.abc import Sequence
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
    """The normal scores of a field, or of fully correlated variables, as z = u @ terms.

    Every z has a variance of exactly 1, so each keeps its distribution. `subject` names the matrix in an
    error.
    """

    def __init__(self, names: Sequence[str], correlation: Array, subject: str) -> None:
        self.names = names
        values, vectors = np.linalg.eigh(correlation)
        terms = vectors * np.sqrt(np.maximum(values, 0))
        is_needed = np.cumsum(terms**2, axis=1).max(axis=0) > LOST_VARIANCE
        terms = terms[:, is_needed].T[::-1]
        # Each library chooses its own signs, and a journal should hold on another machine.
        leading = (np.abs(terms) > 0.3 * np.abs(terms).max(axis=1, keepdims=True)).argmax(axis=1)
        signs = np.sign(terms[np.arange(len(terms)), leading])
        self.terms: Array = signs[:, None] * terms / np.linalg.norm(terms, axis=0)
        self.sizes: Array = np.sqrt(values[is_needed][::-1] / values[-1])
        """The standard deviation that each term carries, as a share of the first term's."""
        change = float(np.abs(self.terms.T @ self.terms - correlation).max())
        if change > LARGEST_CHANGE:
            raise StudyError(
                f"{subject} would have to change by up to {change:.2g} to be possible together: the matrix "
                "is not positive definite. Give them with more decimals. If the distributions are the cause, "
                'correlation_kind = "copula" takes the values as they are'
            )

    @cached_property
    def inverse(self) -> Array:
        """The pseudo-inverse of `terms`: u = z @ inverse is the point whose scores come nearest to z."""
        return scipy.linalg.pinv(self.terms)
