"""From the probabilities of a joint event and of the evidence to what holds given the evidence."""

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

# Evidence that the prior makes less likely than this is more often a slip than a discovery.
LEAST_PLAUSIBILITY = 1e-5
# Of a posterior's plot, and of the quantiles that it states.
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
    """Its distance from the medians, errors included, is judged as a χ² of as many pieces would be."""
    if not evidence.is_found:
        return evidence
    weights = np.maximum(evidence.sample.weights, 0)
    distance = min(mode.depth for mode in find_modes(evidence.sample.points, weights / weights.sum(), None))
    if scipy.stats.chi2.sf(distance**2, pieces) > LEAST_PLAUSIBILITY:
        return evidence
    conflict = conflict_with_evidence(f" ({distance:.1f} standard deviations from the medians)")
    return replace(evidence, failed_checks=[conflict, *evidence.failed_checks])


def conditional_probability(joint: Probability, evidence: Probability) -> Probability:
    """Their ratio. Their errors are taken as independent, which overstates its own if they move together."""
    if not (joint.is_found and evidence.is_found):
        return Probability()
    pf, interval, cov = min(joint.pf / evidence.pf, 1.0), None, None
    if joint.interval and evidence.interval and joint.cov is not None and evidence.cov is not None:
        with np.errstate(divide="ignore"):
            down, up = np.hypot(
                *np.log(
                    [np.divide(joint.interval, joint.pf), np.divide(evidence.interval[::-1], evidence.pf)]
                )
            )
        interval, cov = (
            (pf * math.exp(-down), min(pf * math.exp(min(up, 700)), 1.0)),
            math.hypot(joint.cov, evidence.cov),
        )
    low, high = np.minimum(np.divide(joint.bounds, evidence.pf), 1).tolist()
    return replace(
        joint,
        pf=pf,
        cov=cov,
        interval=interval,
        bounds=(low, high),
        met_target=joint.met_target and evidence.met_target,
        sample=replace(joint.sample, planes=()),
        path=[(calls, *np.minimum(np.divide(rest, evidence.pf), 1)) for calls, *rest in joint.path],
        warnings=list(dict.fromkeys([*joint.warnings, *evidence.warnings])),
        failed_checks=list(dict.fromkeys([*evidence.failed_checks, *joint.failed_checks])),
        evidence=evidence,
    )


def posteriors(evidence: Probability, variables: Variables) -> tuple[dict[str, Posterior], dict[str, Array]]:
    """Of each variable, and for a plot, the prior's and the posterior's values at `SHARES` as two rows."""
    u, weights = evidence.sample.points[:, : variables.dim], evidence.sample.weights
    found, outlines = {}, {}
    for name, column in variables.layout.of_rows(variables.transform.to_user(u)).items():
        shares = None
        if name in variables.discrete:
            own = value_shares(name, u, weights, variables).tolist()
            shares = dict(zip(variables.discrete[name].values, own, strict=True))
        if column.dtype.kind not in "fi":
            found[name] = Posterior(*[math.nan] * 4, shares)  # type: ignore[call-arg,arg-type]
            continue
        x = column.reshape(len(u), -1).mean(axis=1)
        mean = float(weights @ x)
        levels = np.quantile(
            x, [0.05, 0.95, *PLOTTED_PROBABILITIES], weights=np.maximum(weights, 0), method="inverted_cdf"
        )
        found[name] = Posterior(
            mean, math.sqrt(max(weights @ (x - mean) ** 2, 0)), float(levels[0]), float(levels[1]), shares
        )
        if shares is None and column.ndim == 1:
            outlines[name] = np.array(
                [
                    variables.marginals[name].from_normal(scipy.special.ndtri(PLOTTED_PROBABILITIES)),
                    levels[2:],
                ]
            )
    return found, outlines
