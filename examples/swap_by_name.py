"""One problem and three estimators: two built in, and one registered here."""

import sys

import numpy as np
import scipy.stats

import wavis_plugins as wavis


class Centred:
    """A unit normal density at the mean of the failures."""

    def fit(self, sample, rng):
        return scipy.stats.multivariate_normal(np.average(sample.points, axis=0, weights=sample.weights))


@wavis.hookimpl
def register_estimators():
    return {"centred": Centred}


if __name__ == "__main__":
    for estimator in "wavelet", "kernel", "centred":
        result = wavis.run(
            "noisy",
            sampler="metropolis",
            estimator=estimator,
            n=500,
            m=500,
            rng=1,
            plugins=[sys.modules[__name__]],
        )
        print(f"{estimator:8} pf = {result.pf:.2e}  c.o.v. = {result.cov:.1%}")
