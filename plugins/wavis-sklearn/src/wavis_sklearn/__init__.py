"""scikit-learn's regressors as surrogates in WavIS. It is slow to import, so that waits for a fit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import wavis_plugins as wavis

Array = NDArray[np.float64]


class Regressor:
    """Any regressor whose `predict` takes `return_std`."""

    def __init__(self, model: Any) -> None:
        self._model = model

    def fit(self, inputs: Array, values: Array, rng: np.random.Generator) -> "Fitted":
        from sklearn.base import clone

        # A regressor's priors suit values of about 1, and a response comes in the user's units.
        centre, scale = float(values.mean()), float(values.std())
        return Fitted(clone(self._model).fit(inputs, (values - centre) / scale), centre, scale)


@dataclass(frozen=True)
class Fitted:
    model: Any
    centre: float
    scale: float

    def predict(self, inputs: Array) -> tuple[Array, Array]:
        mean, deviation = self.model.predict(inputs, return_std=True)
        return self.centre + self.scale * mean, self.scale * deviation


def response_surface(degree: int = 2) -> Regressor:
    """A polynomial of this degree, by scikit-learn's Bayesian ridge regression."""
    from sklearn.linear_model import BayesianRidge
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import PolynomialFeatures

    return Regressor(make_pipeline(PolynomialFeatures(degree, include_bias=False), BayesianRidge()))


@wavis.hookimpl
def register_surrogates() -> dict[str, Callable[..., Regressor]]:
    return {"sklearn": response_surface}
