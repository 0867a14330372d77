"""The surrogate `polynomial`."""

import itertools
import math
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from wavis_plugins.builtin.surrogates.kernel import REACH
from wavis_plugins.toolkit import Array

# With more terms than this, a polynomial has only the powers of single inputs, and no products.
MOST_TERMS = 1500
# The ridge penalties that are tried, from next to none to one that leaves little but the mean.
PENALTIES = np.logspace(-10, 2, 13)
# This limits the memory that a prediction takes.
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
    """A polynomial of one degree, with the penalty λ that gives the least leave-one-out `error`.

    With X = U·S·Vᵀ as the centred terms, the fitted values are the mean plus U·S²/(S² + λ)·Uᵀy. A call's
    leave-one-out error is its residual over 1 − h, where its leverage h is its weight in its own fit.
    """

    def __init__(self, inputs: Array, values: Array, degree: int) -> None:
        calls, dim = inputs.shape
        # Each term is a product of `degree` columns, where column 0 is the constant 1.
        if math.comb(dim + degree, degree) <= MOST_TERMS:
            factors = list(itertools.combinations_with_replacement(range(dim + 1), degree))[1:]
        else:
            powers = itertools.product(range(1, degree + 1), range(1, dim + 1))
            factors = [(0,) * (degree - power) + (column,) * power for power, column in powers]
        self._factors = np.array(factors)
        terms = self._terms(inputs)
        self._centre, self._mean = terms.mean(axis=0), float(values.mean())
        left, singular, self._right = np.linalg.svd(terms - self._centre, full_matrices=False)
        shrinkage = singular**2 / (singular**2 + PENALTIES[:, None])
        projected = left.T @ (values - self._mean)
        residuals = values - self._mean - (shrinkage * projected) @ left.T
        one_less_leverage = np.maximum(1 - 1 / calls - shrinkage @ (left**2).T, 1e-12)
        squared_errors = np.mean((residuals / one_less_leverage) ** 2, axis=1)
        best = int(squared_errors.argmin())
        self.error, self._inverse = math.sqrt(squared_errors[best]), 1 / (singular**2 + PENALTIES[best])
        self._coefficients = self._right.T @ (singular * self._inverse * projected)
        self._usual_variance = float(np.mean(1 / one_less_leverage[best]))

    def _terms(self, inputs: Array) -> Array:
        padded = np.column_stack([np.ones(len(inputs)), inputs / REACH])
        return math.prod(padded[:, column] for column in self._factors.T)  # type: ignore[return-value]

    def predict(self, inputs: Array) -> tuple[Array, Array]:
        """Return the mean, and the leave-one-out error as the deviation.

        The deviation grows at a point whose variance, 1 + xᵀ(XᵀX + λ)⁻¹x, exceeds that of a call left out.
        """
        mean, leverage = np.empty((2, len(inputs)))
        for start in range(0, len(inputs), ROWS_AT_ONCE):
            rows = slice(start, start + ROWS_AT_ONCE)
            terms = self._terms(inputs[rows]) - self._centre
            mean[rows] = terms @ self._coefficients
            leverage[rows] = (terms @ self._right.T) ** 2 @ self._inverse
        return self._mean + mean, self.error * np.sqrt(np.maximum((1 + leverage) / self._usual_variance, 1))
