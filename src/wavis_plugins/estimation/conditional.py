"""What holds given the evidence: pf = P(failure and evidence) / P(evidence), and each posterior."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.sensitivities.importance_factors import value_shares
from wavis_plugins.geometry.modes import find_modes
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Rejection
from wavis_plugins.variables.joint import Variables

# Evidence that the prior makes less likely than this is more often a mistake than a discovery.
LEAST_PLAUSIBILITY = 1e-5
# A posterior is plotted by its quantiles at these probabilities.
PLOTTED_PROBABILITIES = np.linspace(0.005, 0.995, 199)


@dataclass(frozen=True)
class Posterior:
    """A variable given the evidence. A field's numbers are those of its mean, and a text has none."""

    mean: float
    std: float
    at_5_percent: float
    at_95_percent: float
    shares: dict[Any, float] | None = None
    """For a discrete variable: the probability of each value."""


def conflict_with_evidence(how_far: str = "") -> Rejection:
    return Rejection(
        "unlikely-evidence",
        f"the variables and the model make what is given most unlikely{how_far}. Check the evidence's units, "
        "its sign and the values under `at`, or else widen the distributions or the measurements' std.",
    )


def checked_evidence(evidence: Probability, pieces: int) -> Probability:
    """Reject evidence that is implausible under the prior.

    The squared distance of its nearest mode from the origin, with the measurements' errors as axes, is
    tested against a χ² distribution with one degree of freedom for each piece of evidence.
    """
    if not evidence.is_found:
        return evidence
    weights = np.maximum(evidence.sample.weights, 0)
    distance = min(mode.depth for mode in find_modes(evidence.sample.points, weights / weights.sum(), None))
    if scipy.stats.chi2.sf(distance**2, pieces) > LEAST_PLAUSIBILITY:
        return evidence
    conflict = conflict_with_evidence(f" ({distance:.1f} standard deviations from the medians)")
    return replace(evidence, failed_checks=[conflict, *evidence.failed_checks])


def conditional_probability(joint: Probability, evidence: Probability) -> Probability:
    """Divide the probability of failure and evidence by that of the evidence.

    Their relative errors are added as if independent, which overstates the error if they move together.
    """
    if not (joint.is_found and evidence.is_found):
        return Probability()

    def divided(values: Any) -> list[float]:
        return list(map(float, np.minimum(np.divide(values, evidence.pf), 1)))

    pf, least, most = divided([joint.pf, *joint.bounds])
    interval, cov = None, None
    if joint.interval and evidence.interval and joint.cov is not None and evidence.cov is not None:
        with np.errstate(divide="ignore", over="ignore"):
            # The ratio is lowest where the evidence is highest, so its ends are reversed.
            own, other = np.divide(joint.interval, joint.pf), np.divide(evidence.interval[::-1], evidence.pf)
            down, up = np.exp(np.hypot(np.log(own), np.log(other))).tolist()
        interval, cov = (pf / down, min(pf * up, 1.0)), math.hypot(joint.cov, evidence.cov)
    return replace(
        joint,
        pf=pf,
        cov=cov,
        interval=interval,
        bounds=(least, most),
        met_target=joint.met_target and evidence.met_target,
        sample=replace(joint.sample, planes=()),
        path=[(calls, *divided(rest)) for calls, *rest in joint.path],
        warnings=list(dict.fromkeys([*joint.warnings, *evidence.warnings])),
        failed_checks=list(dict.fromkeys([*evidence.failed_checks, *joint.failed_checks])),
        evidence=evidence,
    )


def posteriors(evidence: Probability, variables: Variables) -> tuple[dict[str, Posterior], dict[str, Array]]:
    """Return each variable's posterior, and for the continuous ones two rows to plot.

    The rows are the quantiles of the prior and of the posterior at `PLOTTED_PROBABILITIES`.
    """
    u, weights = evidence.sample.points[:, : variables.dim], evidence.sample.weights
    found, outlines = {}, {}
    for name, column in variables.layout.of_rows(variables.transform.to_user(u)).items():
        shares = None
        if name in variables.discrete:
            own = value_shares(name, u, weights, variables).tolist()
            shares = dict(zip(variables.discrete[name].values, own, strict=True))
        if column.dtype.kind not in "fi":
            found[name] = Posterior(math.nan, math.nan, math.nan, math.nan, shares)
            continue
        x = column.reshape(len(u), -1).mean(axis=1)
        mean = float(weights @ x)
        std = math.sqrt(max(weights @ (x - mean) ** 2, 0))
        wanted = [0.05, 0.95, *PLOTTED_PROBABILITIES]
        low, high, *plotted = np.quantile(x, wanted, weights=np.maximum(weights, 0), method="inverted_cdf")
        found[name] = Posterior(mean, std, float(low), float(high), shares)
        if shares is None and column.ndim == 1:
            prior = variables.marginals[name].from_normal(scipy.special.ndtri(PLOTTED_PROBABILITIES))
            outlines[name] = np.array([prior, plotted])
    return found, outlines
