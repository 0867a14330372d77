"""A plain trend of g, which cannot bend to a jump or a kink and so shows where one is."""

import numpy as np

from wavis_plugins.host.contracts import Array

CALLS_A_TERM = 2


def trend_basis(u: Array) -> Array:
    """Orthonormal columns for a constant, the variables and, if the calls allow, their squares."""
    terms = np.hstack([np.ones((len(u), 1)), u, u**2])
    if CALLS_A_TERM * terms.shape[1] > len(u):
        terms = terms[:, : 1 + u.shape[1]]
    return np.linalg.qr(terms)[0]
