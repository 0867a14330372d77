"""An estimator."""

import numpy as np
import scipy

import wavis_plugins as wavis


class StudentT:
    """A heavy-tailed density, with `df` degrees of freedom, at the mean of the failures."""

    def __init__(self, df: float = 5.0) -> None:
        self.df = df

    def fit(self, sample: wavis.FailureSample, rng: np.random.Generator) -> wavis.Density:
        return scipy.stats.multivariate_t(sample.normalized_weights @ sample.points, df=self.df)
