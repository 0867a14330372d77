"""What the failures under a hazard say besides their rate: of the variables, the hazard and the records."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from wavis_plugins.calls.model import Model
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.sensitivities.by_variable import Sensitivity, sensitivities
from wavis_plugins.estimation.sensitivities.importance_factors import value_shares
from wavis_plugins.host.contracts import Array, History
from wavis_plugins.seismic.hazard import Hazard
from wavis_plugins.seismic.suite import Records

# The hazard ends too early if the events beyond it give this share of the rate, and do not all fail.
TAIL_SHARE, SURE_PF = 0.1, 0.9
# It starts too late if the rate at its first intensity, times pf there, is this share of the rate.
HEAD_SHARE = 0.15
# That pf is taken over this share of the events, the weakest, unless they span more than this ratio.
WEAKEST_SHARE, WEAKEST_SPAN = 0.1, 1.5
SHARES = np.linspace(0.002, 0.998, 250)
RECORD_NAME = re.compile(r"rec(ord)?s?(\b|_)|motion|quake|(\b|_)(gm|eq)", re.IGNORECASE)


@dataclass(frozen=True)
class UnderHazard:
    hazard: Hazard
    rate: Probability
    """Its pf is the yearly rate of failure."""
    model: Model

    @property
    def _z(self) -> Array:
        """Of the failures' intensities."""
        return self.rate.points[:, self.model.space.dim]

    def intensities(self) -> Array:
        """Those below which each of `SHARES` of the rate arises."""
        weights = np.maximum(self.rate.weights, 0)
        return self.hazard.from_normal(np.quantile(self._z, SHARES, weights=weights, method="inverted_cdf"))

    def sensitivities(self, history: History, rng: np.random.Generator) -> dict[str, Sensitivity]:
        """Of the rate. The intensity gets no share, since that would depend on where the hazard starts."""
        variables, rate = self.model.variables, self.rate
        if rate.planes:  # a first-order estimate has no sample of failures
            return {}
        failures = replace(rate, points=rate.points[:, : variables.dim])
        return sensitivities(failures, history, variables, "score", rng)[0]

    def range_warnings(self) -> Iterator[str]:
        (first, last), rates, rate = self.hazard.intensities[[0, -1]], self.hazard.rates, self.rate
        weakest = scipy.special.ndtri([WEAKEST_SHARE])
        share = rate.weights[self._z < weakest].sum() / WEAKEST_SHARE
        if share > HEAD_SHARE and self.hazard.from_normal(weakest) < WEAKEST_SPAN * first:
            yield (
                f"pf is already about {min(share * rate.pf / rates[0], 1):.1g} at the hazard's first "
                f"intensity, {first:g}. Weaker events are not counted, so the rate is too low. Start the "
                "hazard lower."
            )
        pf = rate.pf * max(rate.weights[self._z > self.hazard.to_normal(last)].sum(), 0) / rates[-1]
        if pf < SURE_PF and (1 - pf) * rates[-1] > TAIL_SHARE * rate.pf:
            yield (
                f"pf is only about {pf:.1g} at the hazard's last intensity, {last:g}. Stronger events are "
                "counted with that pf, so the rate may be too low. Carry the hazard further."
            )

    def suite(self) -> tuple[dict[Any, float], tuple[float, float] | None]:
        """Each record's share of the rate, and Student's interval for their mean rate, on a log scale."""
        variables, rate = self.model.variables, self.rate
        names = [name for name, each in variables.discrete.items() if isinstance(each, Records)]
        names += [name for name in variables.discrete if RECORD_NAME.search(name)]
        files = {path.name for path in self.model.value_files}
        names += [n for n, each in variables.discrete.items() if str(each.values[0]).endswith(tuple(files))]
        if not names or rate.cov is None:
            return {}, None
        suite = variables.discrete[names[0]]
        shares = value_shares(names[0], rate.points[:, : variables.dim], rate.weights, variables)
        count = len(shares)
        cov = math.sqrt(((shares - suite.probabilities) ** 2).sum() * count / (count - 1))
        own = math.log(rate.ends[1] / rate.pf)
        factor = math.exp(math.hypot(scipy.special.stdtrit(count - 1, 0.975) * cov, own))
        return dict(zip(suite.values, shares.tolist(), strict=True)), (rate.pf / factor, rate.pf * factor)


def under_hazard(hazard: Hazard, event: Probability, model: Model) -> UnderHazard:
    """From pf in an event that is drawn from the hazard."""
    factor, (low, high), (least, most) = float(hazard.rates[0]), event.ends, event.bounds
    interval = event.interval and (factor * low, factor * high)
    rate = replace(event, pf=factor * event.pf, interval=interval, bounds=(factor * least, factor * most))
    return UnderHazard(hazard, rate if event.is_found else Probability(), model)
