"""One error of the stick: its mean and its scatter, with what is particular to each record.

The mean is linear in some terms, plus a smooth function of the level for each record. That function is a
Gaussian process, written as a few basis functions with standard normal weights. Both the scatter and the size
of a record's own function have heavy tails, since a stick may suit most records and miss a few by far.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from wavis_plugins.builtin.surrogates.reduced.tuning import ErrorTuning
from wavis_plugins.toolkit import Array, Indices

# Those tails are Student's, with so many degrees of freedom.
FREEDOM = 4


class Terms(NamedTuple):
    """What a regression reads of some points."""

    common: Array
    """The first three columns are 1, the level of the response, and its excess over the elastic one."""
    records: Indices
    basis: Array
    """The basis functions of a record's own function."""


@dataclass(frozen=True)
class Regression:
    coefficients: Array
    log_scatter: Array
    """The logarithm of the scatter is linear in those three, with these coefficients."""
    weights: Array
    """The mean of each record's weights. The last record stands for all that had no call."""
    covariances: Array
    """Of those weights."""

    @classmethod
    def prior(cls, terms: Terms, tuning: ErrorTuning) -> Self:
        records, size = terms.records.max() + 2, terms.basis.shape[1]
        log_scatter = _usual_log_scatter(tuning)
        covariances = np.tile(np.eye(size), (records, 1, 1))
        return cls(np.zeros(terms.common.shape[1]), log_scatter, np.zeros((records, size)), covariances)

    def _of_records(self, terms: Terms) -> Array:
        return np.einsum("pb,pb->p", terms.basis, self.weights.take(terms.records, axis=0, mode="clip"))

    def _variance_of_records(self, terms: Terms) -> Array:
        covariances = self.covariances.take(terms.records, axis=0, mode="clip")
        return np.einsum("pb,pb->p", np.einsum("pa,pab->pb", terms.basis, covariances), terms.basis)

    def mean(self, terms: Terms) -> Array:
        return terms.common @ self.coefficients + self._of_records(terms)

    def scatter(self, terms: Terms) -> Array:
        return np.exp(terms.common[:, :3] @ self.log_scatter)

    def deviation(self, terms: Terms) -> Array:
        """Return the standard deviation of a prediction, which includes the doubt about its record."""
        return np.sqrt(self.scatter(terms) ** 2 + self._variance_of_records(terms))

    def log_density(self, errors: Array, terms: Terms) -> Array:
        return (
            -(FREEDOM + 1) / 2 * np.log1p(((errors - self.mean(terms)) / self.scatter(terms)) ** 2 / FREEDOM)
        )

    def refitted(
        self, errors: Array, posterior: Array, terms: Terms, priors: Array, tuning: ErrorTuning
    ) -> Self:
        """Take one step towards errors that have these probabilities, both as (grid, calls).

        `priors` are the standard deviations of the coefficients.
        """
        variance, of_records = self.scatter(terms) ** 2, self._of_records(terms)
        squares = ((errors - self.mean(terms)) ** 2 + self._variance_of_records(terms)) / variance
        robust = posterior * (FREEDOM + 1) / (FREEDOM + squares)
        precisions, pulls = robust.sum(axis=0) / variance, (robust * errors).sum(axis=0) / variance
        matrix = (terms.common.T * precisions) @ terms.common + np.diag(priors**-2)
        coefficients = np.linalg.solve(matrix, terms.common.T @ (pulls - precisions * of_records))

        size, basis = terms.basis.shape[1], terms.basis
        spread = (self.weights**2).sum(axis=1) + np.einsum("rbb->r", self.covariances)
        matrices = (
            np.eye(size) * ((tuning.record_freedom + size) / (tuning.record_freedom + spread))[:, None, None]
        )
        vectors = np.zeros(self.weights.shape)
        np.add.at(matrices, terms.records, precisions[:, None, None] * basis[:, :, None] * basis[:, None])
        np.add.at(
            vectors, terms.records, basis * (pulls - precisions * (terms.common @ coefficients))[:, None]
        )
        covariances = np.linalg.inv(matrices)

        # One step of Fisher's scoring for the scatter, with a prior that is worth a few calls.
        counts, levels = posterior.sum(axis=0), terms.common[:, :3]
        worth = np.diag([tuning.prior_calls, 2 * tuning.prior_calls, tuning.prior_calls / 2])
        from_prior = self.log_scatter - _usual_log_scatter(tuning)
        score = levels.T @ ((robust * squares).sum(axis=0) - counts) - 2 * worth @ from_prior
        step = np.linalg.solve(2 * ((levels.T * counts) @ levels + worth), score)
        return replace(
            self,
            coefficients=coefficients,
            log_scatter=self.log_scatter + np.clip(step, -0.5, 0.5),
            weights=np.einsum("rab,rb->ra", covariances, vectors),
            covariances=covariances,
        )


def _usual_log_scatter(tuning: ErrorTuning) -> Array:
    return np.array([np.log(tuning.usual_error), 0, tuning.scatter_by_excess])
