"""The `Result` of one probability of failure, with its design points, sensitivities and components."""

import math
from dataclasses import replace

import numpy as np

from wavis_plugins.estimation.design_points import SAME_POINT, SMALLEST_SHARE, DesignPoint, design_points
from wavis_plugins.estimation.partial_factors import partial_factors
from wavis_plugins.estimation.probability import Probability, WeightedFailures, in_first_axes
from wavis_plugins.estimation.sensitivities.by_variable import Sensitivity, sensitivities
from wavis_plugins.estimation.verdict import verdict_on
from wavis_plugins.events.event import Event
from wavis_plugins.geometry.modes import find_modes
from wavis_plugins.geometry.samples import squared_distances
from wavis_plugins.host.contracts import Array, History, Mask
from wavis_plugins.host.notices import Notice
from wavis_plugins.metamodel.joint_surrogate import JointSurrogate
from wavis_plugins.results.record import view_of
from wavis_plugins.results.result import Result
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.conclusion import facts_of, reliability_index
from wavis_plugins.study.few_tests import few_tests
from wavis_plugins.study.recording import recorded
from wavis_plugins.study.remarks import CHECK_THE_SIGN


def result_of(
    analysis: Analysis,
    event: Event,
    found: Probability,
    target_beta: float | None,
    prior: Probability | None = None,
) -> Result:
    """Return the result for this estimate of the event. `prior` is the estimate without the evidence."""
    variables, history = analysis.setup.model.variables, analysis.limit_state(event).history
    plain = analysis.limit_state(event.prior)
    shown = in_first_axes(found, plain.dim)
    by_variable: dict[str, Sensitivity] = {}
    points: tuple[DesignPoint, ...] = ()
    if found.is_found:
        kind = analysis.setup.arguments.sensitivity
        by_variable, doubts = sensitivities(found, history, variables, kind, analysis.rng)
        warnings: list[str] = [reason.after("Do not trust this estimate") for reason in found.failed_checks]
        if (prior or found).bounds[0] > 0.5:
            warnings.append(Notice("mostly-fails", f"The model fails more often than not. {CHECK_THE_SIGN}"))
        warnings += [*found.warnings, *doubts]
        if found.is_usable:
            warnings += few_tests(found, variables)
        if event.prior is event:
            points = design_points(found, history, variables)
        elif found.sample.predicted_g:
            points = _design_points_given_evidence(analysis, event, found)
    else:
        warnings = [*_why_nothing_was_found(analysis, found, prior, plain.history), *found.warnings]
        upper_bound = found.bounds[1] if found.bounds[1] > 0 else math.nan
        found = replace(found, pf=math.nan, cov=None, interval=None, bounds=(math.nan, upper_bound))
    record = replace(
        recorded(analysis, event, points[0].x if points else None),
        path=np.reshape(found.path, (-1, 4)),
        view=view_of(plain.history, shown) if len(history) else None,
    )
    facts = facts_of(analysis, event.limit, [found], warnings, record)
    return Result(
        pf=found.pf,
        beta=reliability_index(found.pf),
        cov=found.cov,
        interval=found.interval,
        pf_bounds=found.bounds,
        prior_pf=prior.pf if prior and prior.is_usable else None,
        target_beta=target_beta,
        verdict=verdict_on(found.interval if facts["usable"] else None, target_beta) if target_beta else None,
        design_points=points,
        sensitivities=by_variable,
        component_shares=_component_shares(shown.sample, plain.history) if found.is_found else {},
        **facts,
    )


def _why_nothing_was_found(
    analysis: Analysis, found: Probability, prior: Probability | None, history: History
) -> list[Notice]:
    """Explain why there is no estimate, unless one of the study's own warnings does."""
    g, evidence = history.g, analysis.evidence
    if not analysis.setup.budget.most_calls:
        if found.failed_checks:
            reasons = [each for each in found.failed_checks if each not in analysis.warnings]
            return [each.after("There is no estimate") for each in reasons]
        text = "The metamodel shows no failure that its calls bear out. Run the study on the model itself."
    elif (evidence and not evidence.is_usable) or analysis.report().is_outdated:
        return []
    elif prior and prior.is_found:
        text = (
            "No failure was found that agrees with what is given. That may rule failure out, or make it very "
            "rare. Check the units of the evidence, and raise the budget to search further."
        )
    elif not len(g) or g.min() <= 0:
        text = "Some calls failed, but too few to estimate pf from. Raise the budget, or try another sampler."
    else:
        text = (
            f"None of the {analysis.calls().total} calls failed: g was {g[0]:.4g} at the medians and "
            f"{g.min():.4g} at its lowest. Check that g <= 0 can happen, or raise n."
        )
    return [Notice("no-failure-found", text)]


def _design_points_given_evidence(
    analysis: Analysis, event: Event, found: Probability
) -> tuple[DesignPoint, ...]:
    """Search the surrogate for each mode's most likely point under the posterior.

    That point is not the nearest to the origin, so its β is that of its mode's probability, −Φ⁻¹(share·pf).
    """
    variables, sample = analysis.setup.model.variables, found.sample
    surrogate, weights = analysis.surrogates.of(event), np.maximum(sample.weights, 0)
    assert isinstance(surrogate, JointSurrogate)
    shares: dict[tuple[float, ...], float] = {}
    for mode in find_modes(sample.points, weights / weights.sum(), None, sample.predicted_g):
        if mode.share < SMALLEST_SHARE:
            continue
        members, start = sample.points[mode.members], mode.centre.copy()
        for axis, steps in variables.steps.items():  # A discrete variable takes its likeliest value.
            values = np.searchsorted(steps, members[:, axis])
            start[axis] = members[values == np.bincount(values, weights[mode.members]).argmax(), axis][0]
        best = surrogate.most_likely(start)
        if best is None:
            best = surrogate.most_likely(members[np.linalg.norm(members, axis=1).argmin()])
        if best is not None:
            u = best[: variables.dim]
            same = next((other for other in shares if np.linalg.norm(u - other) < SAME_POINT), tuple(u))
            shares[same] = shares.get(same, 0) + mode.share
    points = []
    for point in sorted(shares, key=shares.__getitem__, reverse=True):
        u, share = np.array(point), shares[point] / sum(shares.values())
        x, beta = variables.named(u), reliability_index(share * found.pf)
        factors = partial_factors(u, x, beta, variables)
        points.append(DesignPoint(x=x, beta=beta, share=share, partial_factors=factors))
    return tuple(points)


def _component_shares(sample: WeightedFailures, history: History) -> dict[str, float]:
    """Return the share of pf in which each component fails. One component alone has none."""
    if len(history.components) == 1 or sample.component_shares:
        return sample.component_shares
    margins = np.array(list(history.components.values()))
    if sample.calls is not None:
        shares = (margins[:, sample.calls] <= 0) @ sample.call_weights
    else:
        shares = _fails_at_nearest_call(sample.points, margins, history) @ sample.weights
    return dict(zip(history.components, np.clip(shares, 0, 1).tolist(), strict=True))


def _fails_at_nearest_call(points: Array, margins: Array, history: History) -> Mask:
    """Tell, as (components, points), which components fail or come nearest to it at the nearest call."""
    usable = np.flatnonzero(~history.no_value)
    nearest = usable[squared_distances(points, history.u[usable]).argmin(axis=1)]
    scaled = margins[:, nearest] / np.maximum(np.abs(margins[:, :1]), np.finfo(float).tiny)
    return scaled <= np.abs(scaled).min(axis=0)
