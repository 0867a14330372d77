"""The read-out: each series of the solver as a linear function of the stick.

A displacement or a drift follows the stick's drifts. A force or an acceleration follows its storey shears and
the ground's acceleration. Each series takes the family that fits it, so neither its kind nor its unit need be
known.
"""

from collections.abc import Sequence

import numpy as np

from wavis_plugins.builtin.surrogates.reduced.tuning import FitTuning
from wavis_plugins.toolkit import Array

# The shears are taken only if they leave less than the drifts do, by this logarithm.
SHEARS_MARGIN = 0.1
# A call whose series is explained to this share counts no more than that.
FINE_MISFIT = 0.01


def read_outs(
    features: Sequence[Array], series: Sequence[Array], by_storey: Sequence[slice], tuning: FitTuning
) -> Array:
    """Regress the series on the features of several sticks, and return (sticks, series, features).

    Each call has `features` shaped (times, features, sticks), and `series` shaped (times, series).
    """
    gram = np.array([own.T.astype(float) @ own.transpose(2, 0, 1) for own in features])
    product = np.array([own.T @ values for own, values in zip(features, series, strict=True)])
    squares = np.array([np.square(values).sum(axis=0) for values in series])[:, None] + 1e-100
    storeys = gram.shape[-1] // 2
    ridges = np.full((squares.shape[-1], gram.shape[-1]), tuning.ridge)
    for drifts in by_storey:
        own = np.linspace(0, storeys - 1, drifts.stop - drifts.start)
        ridges[drifts, :storeys][np.abs(own[:, None] - np.arange(storeys)) > 0.9] = tuning.other_storeys
    found, misfits = np.zeros((2, gram.shape[1], *ridges.shape)), []
    for read_out, family in zip(found, (slice(storeys), slice(storeys, None)), strict=True):
        read_out[..., family], left = _robust_fit(
            gram[..., family, family], product[:, :, family], squares, ridges[:, family]
        )
        misfits.append(np.log(left + FINE_MISFIT).mean(axis=0))
    return np.where((misfits[0] <= misfits[1] + SHEARS_MARGIN)[..., None], found[0], found[1])


def _robust_fit(gram: Array, product: Array, squares: Array, ridges: Array) -> tuple[Array, Array]:
    """Return the coefficients, and the share of each call's series that they leave.

    The indices are c for the calls, s for the sticks, k for the series, and f and g for the features. A call
    first counts less if the stick's response to it is unusually large, and then if it is fitted poorly.
    """
    ratios = np.einsum("csff->cs", gram)[..., None] / squares
    weights = 1 / squares / np.hypot(1, ratios / (2 * np.median(ratios, axis=0) + 1e-100)) ** 2
    for _ in range(2):
        matrix, vector = (
            np.einsum("csk,csfg->skfg", weights, gram),
            np.einsum("csk,csfk->skf", weights, product),
        )
        ridge = ridges * np.einsum("skff->skf", matrix) + 1e-100
        solved = np.linalg.solve(matrix + ridge[..., None] * np.eye(ridges.shape[1]), vector[..., None])[
            ..., 0
        ]
        fitted = np.einsum("skf,csfg,skg->csk", solved, gram, solved, optimize=True)
        left = np.maximum(1 + (fitted - 2 * np.einsum("skf,csfk->csk", solved, product)) / squares, 0)
        weights = 1 / squares / (left + np.median(left, axis=0) + 1e-9)
    return solved, left
