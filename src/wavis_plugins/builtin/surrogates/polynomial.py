"""The surrogate `polynomial`."""

import itertools
import math
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from wavis_plugins.host.contracts import Array

# With more terms than this, a degree has only the powers of single inputs.
MOST_TERMS = 1500
# The penalties that are tried, from next to none to one that leaves little but the mean.
PENALTIES = np.logspace(-10, 2, 13)
# The calls lie about so many standard deviations out, where the terms of all degrees should be alike in size.
REACH = 3.0
ROWS_AT_ONCE = 2048


class Polynomial:
    """A polynomial response surface by ridge regression.

    Its degree, up to `degree`, and its penalty are those that best predict each call from the others.
    """

    def __init__(self, degree: Annotated[int, Ge(1), Le(6)] = 3) -> None:
        self.degree = degree

    def fit(self, inputs: Array, values: Array, rng: np.random.Generator) -> "_Surface":
        surfaces = (_Surface(inputs, values, degree) for degree in range(1, self.degree + 1))
        return min(surfaces, key=lambda surface: surface.error)


class _Surface:
    def __init__(self, inputs: Array, values: Array, degree: int) -> None:
        count, dim = inputs.shape
        if math.comb(dim + degree, degree) <= MOST_TERMS:
            factors = list(itertools.combinations_with_replacement(range(dim + 1), degree))[1:]
        else:
            factors = [
                (0,) * (degree - n) + (i,) * n for n in range(1, degree + 1) for i in range(1, dim + 1)
            ]
        self._factors = np.array(factors)
        terms = self._terms(inputs)
        self._centre, self._mean = terms.mean(axis=0), float(values.mean())
        left, singular, self._right = np.linalg.svd(terms - self._centre, full_matrices=False)
        kept = singular**2 / (singular**2 + PENALTIES[:, None])
        along = left.T @ (values - self._mean)
        spare = np.maximum(1 - 1 / count - kept @ (left**2).T, 1e-12)
        errors = np.mean(((values - self._mean - (kept * along) @ left.T) / spare) ** 2, axis=1)
        best = int(errors.argmin())
        self.error, self._inverse = math.sqrt(errors[best]), 1 / (singular**2 + PENALTIES[best])
        self._coefficients = self._right.T @ (singular * self._inverse * along)
        self._usual_leverage = float(np.mean(1 / spare[best]))

    def _terms(self, inputs: Array) -> Array:
        padded = np.column_stack([np.ones(len(inputs)), inputs / REACH])
        return math.prod(padded[:, column] for column in self._factors.T)  # type: ignore[return-value]

    def predict(self, inputs: Array) -> tuple[Array, Array]:
        """The deviation is the error of a call left out, and grows where the calls say less than of those."""
        mean, leverage = np.empty((2, len(inputs)))
        for start in range(0, len(inputs), ROWS_AT_ONCE):
            rows = slice(start, start + ROWS_AT_ONCE)
            terms = self._terms(inputs[rows]) - self._centre
            mean[rows] = terms @ self._coefficients
            leverage[rows] = (terms @ self._right.T) ** 2 @ self._inverse
        return self._mean + mean, self.error * np.sqrt(np.maximum((1 + leverage) / self._usual_leverage, 1))
