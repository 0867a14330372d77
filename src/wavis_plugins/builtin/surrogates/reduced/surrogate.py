"""The surrogate `reduced-model`."""

import numpy as np

from wavis_plugins.builtin.surrogates.reduced.tuning import Tuning
from wavis_plugins.contracts import Dataset, Fit, Focus


class ReducedModel:
    """A stick of hysteretic storeys under the real records, fitted to the time histories of the calls.

    It serves the peaks and the last values of displacements, forces and accelerations under `Records`.
    """

    learns_time_histories = True
    tuning = Tuning()

    def fit_dataset(self, dataset: Dataset, focus: Focus, rng: np.random.Generator) -> Fit:
        """Fit the stick and its errors. The fit has no predictor if the calls have too few histories."""
        from wavis_plugins.builtin.surrogates.reduced.learning import learnt  # numba is slow to import

        return learnt(dataset, focus.previous, self.tuning, rng)
