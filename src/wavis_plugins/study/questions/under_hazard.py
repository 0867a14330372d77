"""What the failures under a hazard say besides their rate: of the variables, the hazard and the records."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from wavis_plugins.calls.model import Model
from wavis_plugins.estimation.probability import Probability, in_first_axes
from wavis_plugins.estimation.sensitivities.by_variable import Sensitivity, sensitivities
from wavis_plugins.estimation.sensitivities.importance_factors import value_shares
from wavis_plugins.host.contracts import Array, History
from wavis_plugins.host.notices import Rejection
from wavis_plugins.seismic.hazard import Hazard
from wavis_plugins.seismic.suite import Records

# The hazard ends too early if the events beyond it could add this share to the rate.
TAIL_SHARE = 0.1
# It starts too late if the rate at its first intensity, times pf there, is this share of the rate.
# For a lognormal fragility under a power law, the events that are left out then add about a tenth.
HEAD_SHARE = 0.15
# That pf is taken over this share of the events, the weakest.
WEAKEST_SHARE = 0.1
# The rate has levelled off if those span more than this ratio, or this share of a linear axis.
LEVEL_RATIO, LEVEL_SHARE = 1.5, 0.1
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
        """The standard normal values of the failures' intensities."""
        return self.rate.sample.points[:, self.model.space.dim]

    def intensities(self) -> Array:
        """Give the intensities below which each of `SHARES` of the rate arises."""
        weights = np.maximum(self.rate.sample.weights, 0)
        return self.hazard.from_normal(np.quantile(self._z, SHARES, weights=weights, method="inverted_cdf"))

    def sensitivities(self, history: History, rng: np.random.Generator) -> dict[str, Sensitivity]:
        """Give those of the rate. The intensity gets no share, which would depend on the hazard's start."""
        variables, rate = self.model.variables, self.rate
        if rate.sample.planes:  # a first-order estimate has no sample of failures
            return {}
        failures = in_first_axes(rate, variables.dim)
        return sensitivities(failures, history, variables, "score", rng)[0]

    def allowing_for_range(self) -> "UnderHazard":
        """Reject the rate if the hazard is too short, and else raise its interval by what is left out."""
        hazard, rate = self.hazard, self.rate
        (first, last), doubts = hazard.intensities[[0, -1]], []
        below, above = self._missed_below(), self._missed_above()
        if below > HEAD_SHARE * rate.pf:
            text = (
                f"pf is already about {min(below / hazard.rates[0], 1):.1g} at the hazard's first intensity, "
                f"{first:g}, and weaker events are not counted. Start the hazard lower. If there are no such "
                f"events, add a lower intensity with the same rate, {hazard.rates[0]:.6g}."
            )
            doubts.append(Rejection("hazard-starts-late", text))
        if above > TAIL_SHARE * rate.pf:
            text = (
                f"pf is only about {1 - above / hazard.rates[-1]:.1g} at the hazard's last intensity, "
                f"{last:g}, so stronger events could raise the rate. Carry the hazard further. "
                "If there are none, add an intensity just above that, with a rate of 0."
            )
            doubts.append(Rejection("hazard-ends-early", text))
        interval = rate.interval and (rate.ends[0], rate.ends[1] + below + above)
        return replace(self, rate=replace(rate, interval=interval, failed_checks=doubts))

    def _missed_below(self) -> float:
        """Give the first rate times pf there, unless the rate has levelled off, so that nothing is missed."""
        hazard, weakest = self.hazard, scipy.special.ndtri([WEAKEST_SHARE])
        first, last = hazard.intensities[[0, -1]]
        level = first + LEVEL_SHARE * (last - first) if hazard.is_linear else LEVEL_RATIO * first
        if hazard.rates[1] == hazard.rates[0] or hazard.from_normal(weakest) > level:
            return 0
        return self.rate.pf * max(float(self.rate.sample.weights[self._z < weakest].sum()), 0) / WEAKEST_SHARE

    def _missed_above(self) -> float:
        """Give the rate of the events beyond the last intensity that were counted as safe."""
        hazard, rate = self.hazard, self.rate
        failing = rate.pf * max(
            rate.sample.weights[self._z > hazard.to_normal(hazard.intensities[-1])].sum(), 0
        )
        return max(float(hazard.rates[-1] - failing), 0) if hazard.has_stronger_events else 0

    def suite(self) -> tuple[dict[Any, float], tuple[float, float] | None]:
        """Give each record's share of the rate, and Student's interval for their mean, on a log scale."""
        variables, rate = self.model.variables, self.rate
        names = [name for name, each in variables.discrete.items() if isinstance(each, Records)]
        names += [name for name in variables.discrete if RECORD_NAME.search(name)]
        files = {path.name for path in self.model.value_files}
        names += [n for n, each in variables.discrete.items() if str(each.values[0]).endswith(tuple(files))]
        if not names or rate.cov is None or len((suite := variables.discrete[names[0]]).values) < 2:
            return {}, None
        shares = value_shares(
            names[0], rate.sample.points[:, : variables.dim], rate.sample.weights, variables
        )
        excess = dict(zip(suite.values, shares - suite.probabilities, strict=True))
        groups: list[tuple[Any, ...]] = [(value,) for value in suite.values]
        # Two records with one scale factor are one draw from the possible motions.
        if isinstance(suite, Records) and len(suite.scaled_together) > 1:
            groups = suite.scaled_together
        count = len(groups)
        cov = math.sqrt(
            sum(sum(excess[each] for each in group) ** 2 for group in groups) * count / (count - 1)
        )
        own = math.log(rate.ends[1] / rate.pf)
        factor = math.exp(math.hypot(scipy.special.stdtrit(count - 1, 0.975) * cov, own))
        interval = min(rate.pf / factor, rate.ends[0]), rate.pf * factor
        return dict(zip(suite.values, shares.tolist(), strict=True)), interval


def under_hazard(hazard: Hazard, event: Probability, model: Model) -> UnderHazard:
    """Work out the yearly rate from pf in an event that is drawn from the hazard."""
    factor, (low, high), (least, most) = float(hazard.rates[0]), event.ends, event.bounds
    interval = event.interval and (factor * low, factor * high)
    rate = replace(event, pf=factor * event.pf, interval=interval, bounds=(factor * least, factor * most))
    under = UnderHazard(hazard, rate if event.is_found else Probability(), model)
    return under.allowing_for_range() if rate.is_usable else under
