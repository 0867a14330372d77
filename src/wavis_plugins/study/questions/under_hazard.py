"""The yearly rate of failure under a hazard, and what its failures say of the variables and the records.

The rate is λ₀·pf, where λ₀ is the hazard's first rate and pf is that of an event drawn from the hazard.
"""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from wavis_plugins.calls.model import Model
from wavis_plugins.estimation.probability import FAR_APART, Probability, in_first_axes
from wavis_plugins.estimation.sensitivities.by_variable import Sensitivity, sensitivities
from wavis_plugins.estimation.sensitivities.importance_factors import value_shares
from wavis_plugins.host.contracts import Array, History, Mask
from wavis_plugins.host.notices import Rejection
from wavis_plugins.seismic.hazard import Hazard
from wavis_plugins.seismic.suite import Records

# The hazard starts too late if its first rate, times pf at its first intensity, is this share of the rate.
# For a lognormal fragility under a power law, the events that are left out then add about a tenth.
HEAD_SHARE = 0.15
# That pf is taken over this share of the events, the weakest. The hazard has levelled off if they span
# more than this ratio of intensities, or more than the same share of a linear axis.
WEAKEST_SHARE, LEVEL_RATIO = 0.1, 1.5
PLOTTED_SHARES = np.linspace(0.002, 0.998, 250)
RECORD_NAME = re.compile(r"rec(ord)?s?(\b|_)|motion|quake|(\b|_)(gm|eq)", re.IGNORECASE)


@dataclass(frozen=True)
class UnderHazard:
    """A limit state's failures under a hazard. The pf of `rate` is their yearly rate."""

    hazard: Hazard
    rate: Probability
    model: Model

    @property
    def _z(self) -> Array:
        """The standard normal values of the failures' intensities."""
        return self.rate.sample.points[:, self.model.space.dim]

    def intensities(self) -> Array:
        """Return the intensities below which each of `PLOTTED_SHARES` of the rate arises."""
        weights = np.maximum(self.rate.sample.weights, 0)
        z = np.quantile(self._z, PLOTTED_SHARES, weights=weights, method="inverted_cdf")
        return self.hazard.from_normal(z)

    def sensitivities(self, history: History, rng: np.random.Generator) -> dict[str, Sensitivity]:
        """Return the rate's sensitivities, but not the intensity's, which depends on the hazard's start."""
        variables = self.model.variables
        if self.rate.sample.planes:  # A first-order estimate has no sample of failures.
            return {}
        return sensitivities(in_first_axes(self.rate, variables.dim), history, variables, "score", rng)[0]

    def allowing_for_range(self) -> "UnderHazard":
        """Raise the interval by what the hazard leaves out, and reject the rate if that is much."""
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
        if above > FAR_APART * rate.pf:
            text = (
                f"pf is only about {1 - above / hazard.rates[-1]:.1g} at the hazard's last intensity, "
                f"{last:g}, so stronger events could raise the rate. Carry the hazard further. "
                "If there are none, add an intensity just above that, with a rate of 0."
            )
            doubts.append(Rejection("hazard-ends-early", text))
        interval = rate.interval and (rate.ends[0], rate.ends[1] + below + above)
        return replace(self, rate=replace(rate, interval=interval, failed_checks=doubts))

    def _rate_of(self, failures: Mask) -> float:
        return self.rate.pf * max(float(self.rate.sample.weights[failures].sum()), 0)

    def _missed_below(self) -> float:
        """Return λ₀ times pf at the first intensity, or 0 if the hazard has levelled off there."""
        hazard, weakest = self.hazard, scipy.special.ndtri([WEAKEST_SHARE])
        first, last = hazard.intensities[[0, -1]]
        level = first + WEAKEST_SHARE * (last - first) if hazard.is_linear else LEVEL_RATIO * first
        if hazard.rates[1] == hazard.rates[0] or hazard.from_normal(weakest) > level:
            return 0
        return self._rate_of(self._z < weakest) / WEAKEST_SHARE

    def _missed_above(self) -> float:
        """Return the rate of the events beyond the last intensity that were counted as safe."""
        hazard = self.hazard
        failing = self._rate_of(self._z > hazard.to_normal(hazard.intensities[-1]))
        return max(float(hazard.rates[-1] - failing), 0) if hazard.has_stronger_events else 0

    def by_record(self) -> tuple[dict[Any, float], tuple[float, float] | None]:
        """Return each record's share of the rate, and an interval that allows for the choice of records.

        The rate is a mean over n records, whose c.o.v. is δ = √(n/(n − 1)·Σ(share − probability)²). Student's
        t·δ and the estimate's own half-width are combined as independent errors of log(rate).
        """
        variables, rate, name = self.model.variables, self.rate, _variable_of_records(self.model)
        if name is None or rate.cov is None or len(variables.discrete[name].values) < 2:
            return {}, None
        suite = variables.discrete[name]
        shares = value_shares(name, rate.sample.points[:, : variables.dim], rate.sample.weights, variables)
        excess = dict(zip(suite.values, shares - suite.probabilities, strict=True))
        groups: list[tuple[Any, ...]] = [(value,) for value in suite.values]
        # Two records with one scale factor are one draw from the possible motions.
        if isinstance(suite, Records) and len(suite.scaled_together) > 1:
            groups = suite.scaled_together
        squares, count = sum(sum(excess[each] for each in group) ** 2 for group in groups), len(groups)
        of_suite = scipy.special.stdtrit(count - 1, 0.975) * math.sqrt(squares * count / (count - 1))
        factor = math.exp(math.hypot(of_suite, math.log(rate.ends[1] / rate.pf)))
        interval = min(rate.pf / factor, rate.ends[0]), rate.pf * factor
        return dict(zip(suite.values, shares.tolist(), strict=True)), interval


def _variable_of_records(model: Model) -> str | None:
    """Find the discrete variable that picks a record: by its type, else its name, else its files."""
    discrete, files = model.variables.discrete, tuple(path.name for path in model.value_files)
    names = [name for name, each in discrete.items() if isinstance(each, Records)]
    names += [name for name in discrete if RECORD_NAME.search(name)]
    names += [name for name, each in discrete.items() if str(each.values[0]).endswith(files)]
    return names[0] if names else None


def under_hazard(hazard: Hazard, event: Probability, model: Model) -> UnderHazard:
    """Work out the yearly rate from pf in an event that is drawn from the hazard."""
    factor, (low, high), (least, most) = float(hazard.rates[0]), event.ends, event.bounds
    interval = event.interval and (factor * low, factor * high)
    rate = replace(event, pf=factor * event.pf, interval=interval, bounds=(factor * least, factor * most))
    under = UnderHazard(hazard, rate if event.is_found else Probability(), model)
    return under.allowing_for_range() if rate.is_usable else under
