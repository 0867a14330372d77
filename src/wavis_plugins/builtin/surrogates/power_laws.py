"""The trend g = R − S, where a resistance R and a load effect S are each a product of powers of the inputs.

    R = exp(a₀ + a·f),   S = exp(b₀ + b·f),   with f as the logarithms of the inputs.

The prior says that an exponent is about 1 in size, and that each variable acts mostly on one side.
"""

from typing import NamedTuple

import numpy as np
import scipy

from wavis_plugins.builtin.surrogates.features import plane
from wavis_plugins.toolkit import Array

# The prior deviations of an exponent on a variable's own side, of one on the other side, and of a₀ and b₀.
OWN_EXPONENT, OTHER_EXPONENT, LOG_SIZE = 1.5, 0.1, 1.5
# While the exponents are fitted, this share of g's deviation counts as noise, and more far from g = 0.
# An error of over the second number of such deviations counts for less and less.
NOISE, OUTLIER = 0.02, 3.0
# The plane from which the search starts sees no value more deviations than these from the median.
FURTHEST = 4
# The search seldom needs more steps than these, and the process that builds on it mends what is left.
MOST_EVALUATIONS = 30
# This keeps R and S finite far from the calls.
LARGEST_LOG = 30


class PowerLaws(NamedTuple):
    """The coefficients of R and of S as two rows, with the mean and the deviation of their prior."""

    coefficients: Array
    prior_mean: Array
    prior_deviation: Array

    @classmethod
    def fitted(cls, columns: Array, covs: Array, g: Array) -> "PowerLaws":
        """Fit g. Either the variables that raise g are in R and the others in S, or all are on one side."""
        coefficients, _ = plane(columns, np.clip(g, *np.median(g) + FURTHEST * np.array([-1, 1])))
        margin, slopes = coefficients[0], coefficients[1:]
        # If all the exponents were 1, R and S would be of about this size.
        size = slopes @ slopes / (np.linalg.norm(covs * slopes) + 1e-12) / 2 + 1e-3
        mean = np.zeros((2, len(coefficients)))
        mean[:, 0] = np.log(size + np.maximum([margin, -margin], 0))
        fits = []
        for in_r in slopes > 0, np.full(len(slopes), False), np.full(len(slopes), True):
            exponents = covs * np.where([in_r, ~in_r], OWN_EXPONENT, OTHER_EXPONENT)
            fits.append(cls(mean, mean, np.insert(exponents, 0, LOG_SIZE, axis=1))._optimised(columns, g))
        return min(fits, key=lambda each: each[0])[1]

    def _optimised(self, columns: Array, g: Array) -> tuple[float, "PowerLaws"]:
        """Return the negative log evidence, by Laplace's approximation, and the likeliest coefficients."""
        noise, identity = NOISE * np.hypot(1, g / 2) ** 2, np.eye(self.prior_mean.size)

        def moved(steps: Array) -> PowerLaws:
            return self._replace(coefficients=self.prior_mean + self.prior_deviation * steps.reshape(2, -1))

        def errors(steps: Array) -> Array:
            return (moved(steps)(columns) - g) / noise

        def residuals(steps: Array) -> Array:
            return np.append(OUTLIER * np.arcsinh(errors(steps) / OUTLIER), steps)

        def jacobian(steps: Array) -> Array:
            return np.vstack(
                [
                    moved(steps).linearised(columns)[1]
                    / (noise * np.hypot(1, errors(steps) / OUTLIER))[:, None],
                    identity,
                ]
            )

        start = np.zeros(len(identity))
        steps, *_ = scipy.optimize.leastsq(
            residuals, start, Dfun=jacobian, maxfev=MOST_EVALUATIONS, ftol=1e-4, full_output=True
        )
        left, slopes = residuals(steps), jacobian(steps)
        return float(left @ left + np.linalg.slogdet(slopes.T @ slopes)[1]) / 2, moved(steps)

    def __call__(self, columns: Array) -> Array:
        r, s = self._sides(columns)
        return r - s

    def _sides(self, columns: Array) -> Array:
        return np.exp(
            np.minimum(self.coefficients[:, :1] + self.coefficients[:, 1:] @ columns.T, LARGEST_LOG)
        )

    def linearised(self, columns: Array) -> tuple[Array, Array]:
        """Return m and J such that g ≈ m + J·ε near the fit, where ε is standard normal under the prior."""
        r, s = self._sides(columns)
        terms = np.column_stack([np.ones(len(columns)), columns])
        slopes = np.hstack([r[:, None] * terms, -s[:, None] * terms])
        return r - s + slopes @ (
            self.prior_mean - self.coefficients
        ).ravel(), slopes * self.prior_deviation.ravel()
