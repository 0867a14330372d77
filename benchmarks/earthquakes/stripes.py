"""The textbook method: every record at each of a few intensities, and a lognormal fit to the counts."""

from typing import Any

import numpy as np
from scipy import special, stats

import wavis_plugins as wavis
from benchmarks.earthquakes.studies import Study
from wavis_plugins.seismic.fragility import Stripes, lognormal_fits
from wavis_plugins.seismic.hazard import Hazard


class _Design:
    """A sampler that makes its calls in stripes, with a Latin hypercube of the properties in each."""

    def __init__(self, stripes: int, records: int) -> None:
        self._stripes, self._records = stripes, records

    def sample(self, limit_state: wavis.LimitState, rng: np.random.Generator) -> wavis.FailureSample:
        size, shares = limit_state.remaining // self._stripes, []
        for stripe in range(self._stripes):
            own = stats.qmc.LatinHypercube(limit_state.dim, rng=rng).random(size)
            own[:, 0] = (np.resize(rng.permutation(self._records), size) + 0.5) / self._records
            own[:, -1] = (stripe + 0.5) / self._stripes
            shares.append(own)
        limit_state(special.ndtri(np.vstack(shares)))
        return wavis.FailureSample(np.zeros((1, limit_state.dim)), estimate=0.5)


def rates_by_stripes(study: Study, budget: int, seed: int) -> list[float]:
    """Return each state's yearly rate. It is 0 if the counts allow no fit."""
    variables: dict[str, Any] = study.variables | {"sa": wavis.Discrete(study.stripes)}
    design = _Design(len(study.stripes), len(variables["record"].values))
    options = {"sampler": design, "n": budget + 1, "m": 0, "on_error": "collapse", "store": False}
    calls = wavis.run(study.model, variables, g=f"{study.limits[0]} - demand", rng=seed, **options).samples()
    demands = np.reshape(calls["demand"][1:], (len(study.stripes), -1))  # the first call is at the medians
    shares = [np.mean(~(demands < limit), axis=1) for limit in study.limits]
    fits = (lognormal_fits([Stripes(np.array(study.stripes), own, own, own)])[0] for own in shares)
    return [float(Hazard(study.hazard).rates_above(fit.pf)[1][0]) if fit else 0.0 for fit in fits]
