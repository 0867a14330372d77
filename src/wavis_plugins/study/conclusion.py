"""From what an analysis found to what every answer states, and to a `Result`."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from wavis_plugins.errors import listed
from wavis_plugins.estimation.conditional import conflict_with_evidence, posteriors
from wavis_plugins.estimation.design_points import design_points
from wavis_plugins.estimation.probability import FAR_APART, Probability, in_first_axes
from wavis_plugins.estimation.sensitivities.by_variable import sensitivities
from wavis_plugins.estimation.verdict import verdict_on
from wavis_plugins.events.event import Event
from wavis_plugins.events.joint_event import JointEvent
from wavis_plugins.events.limit import Limit
from wavis_plugins.geometry.pockets import Pockets
from wavis_plugins.geometry.samples import squared_distances
from wavis_plugins.host.contracts import Array, History, Mask
from wavis_plugins.host.notices import Notice, as_notice, rejections_in
from wavis_plugins.metamodel.fits import MOST_INPUTS
from wavis_plugins.results.record import Record, view_of
from wavis_plugins.results.result import Result
from wavis_plugins.results.values import FailedCall
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.conditioning import conditional_design_points
from wavis_plugins.study.discrete_values import unsolved_values
from wavis_plugins.study.failing_tails import tail_depth
from wavis_plugins.study.few_tests import few_tests
from wavis_plugins.study.recording import recorded
from wavis_plugins.variables.space import Space

MOST_FAILED_CALLS_KEPT, MOST_POCKET_CALLS = 1000, 2000
NONE_PREDICTED = Notice(
    "no-failure-found",
    "The metamodel shows no failure that its calls bear out. Run the study on the model itself.",
)
RULED_OUT = Notice(
    "no-failure-found",
    "No failure was found that agrees with what is given. That may rule failure out, or make it very rare. "
    "Check the units of the evidence, and raise the budget to search further.",
)


def facts_of(
    analysis: Analysis, limit: Limit, estimates: Sequence[Probability], warnings: Sequence[str]
) -> dict[str, Any]:
    """Give the fields that every answer has. Any `Rejection` among the warnings makes it unusable."""
    ledger, setup, target = analysis.ledger, analysis.setup, analysis.setup.budget.target
    space, earlier = setup.model.space, ledger.earlier
    found, messages = [each for each in estimates if each.is_found], ledger.messages(limit)
    is_short = bool(target) and not all(each.met_target for each in found)
    status = "budget-spent" if is_short else "converged" if target else "completed"
    record, of_evidence, conflict = _of_evidence(analysis, bool(found))
    warnings = [*conflict, *warnings, *_of_no_values(analysis, limit, found), *unsolved_values(ledger)]
    # The question has already given those doubts about the calls that rejected one of its estimates.
    warnings += [
        notice
        for notice in (*analysis.report().notices, *analysis.warnings, *setup.notices)
        if not any(text.endswith(notice) for text in warnings)
    ]
    if short := [
        each.cov for each in found if is_short and each.is_usable and each.cov and not each.met_target
    ]:
        warnings.append(
            Notice(
                "short-of-target",
                f"The calls ran out at a c.o.v. of {max(short):.1%}, before the target of {target:.1%} was "
                "surely met. Raise the budget to go on.",
            )
        )
    method = "; ".join(dict.fromkeys(each.method for each in found))
    called = np.concatenate([earlier.points[earlier.is_comparable], ledger.every_call()[0]])
    return {
        "status": status if found else "no-failure-found",
        "usable": bool(found)
        and not any(each.failed_checks for each in found)
        and not rejections_in(warnings),
        "calls": analysis.calls(limit),
        "warnings": tuple(dict.fromkeys([*rejections_in(warnings), *warnings])),
        "tail_depth": tail_depth(space, called),
        "unseen_pocket": _unseen_pocket(space, called),
        "failed_calls": tuple(
            FailedCall(x=space.named(ledger.points[row]), message=messages[row])
            for row in sorted(messages)[:MOST_FAILED_CALLS_KEPT]
        ),
        "seed": setup.seed,
        "sampler": setup.sampler.name if setup.budget.most_calls else "none",
        "estimator": setup.estimator.name
        if analysis.densities.has_used_estimator and "importance sampling" in method
        else "none",
        "method": method,
        "_record": record,
    } | of_evidence


def _unseen_pocket(space: Space, called: Array) -> float | None:
    axes = space.solver_axes
    if not len(called) or not 0 < len(axes) <= MOST_INPUTS or space.parameters.keys() - space.free:
        return None
    return Pockets(len(axes), np.random.default_rng(0)).largest_unseen(called[:MOST_POCKET_CALLS, axes])


def _of_evidence(analysis: Analysis, has_estimates: bool) -> tuple[Record, dict[str, Any], list[str]]:
    """The record, the answer's fields for what is given, and a warning if nothing agrees with that."""
    record, given, found = recorded(analysis), analysis.ledger.model.evidence, analysis.evidence
    fields: dict[str, Any] = {"given": tuple(map(str, given.given))}
    if found and not found.is_usable and not has_estimates:
        return (
            record,
            fields,
            [[*found.failed_checks, conflict_with_evidence()][0].after("There is no estimate")],
        )
    if found and found.is_usable:
        fields["evidence"] = found.pf * given.peak_density
        fields["posterior"], record.inputs["posterior"] = posteriors(
            found, analysis.setup.model.space.variables
        )
    return record, fields, []


def remarks_by_label(remarks: Iterable[tuple[str, str, str]]) -> Iterator[Notice]:
    """Give each notice once, after its opening words and the labels of all that it is about."""
    labels: dict[tuple[str, str], list[str]] = {}
    for opening, label, text in remarks:
        labels.setdefault((opening, text), []).append(label)
    return (as_notice(text).after(f"{opening} {listed(own)}") for (opening, text), own in labels.items())


def result_of(
    analysis: Analysis,
    event: Event,
    found: Probability,
    target_beta: float | None,
    prior: Probability | None = None,
) -> Result:
    history, variables = analysis.limit_state(event).history, analysis.setup.model.space.variables
    own: dict[str, Any] = {"pf": math.nan, "beta": math.nan, "cov": None, "interval": None}
    own["pf_bounds"] = math.nan, found.bounds[1] if found.bounds[1] > 0 else math.nan
    warnings, doubts = [*found.warnings], list[Notice]()
    plain = analysis.limit_state(event.prior)
    if not found.is_found and not analysis.setup.budget.most_calls:
        reasons = [each for each in found.failed_checks if each not in analysis.warnings]
        warnings[:0] = [each.after("There is no estimate") for each in reasons]
        if not found.failed_checks:
            warnings.append(NONE_PREDICTED)
    elif not found.is_found:
        if (analysis.evidence is None or analysis.evidence.is_usable) and not analysis.report().is_outdated:
            warnings.insert(
                0,
                RULED_OUT if prior and prior.is_found else _no_failure(plain.history, analysis.calls().total),
            )
    else:
        if (prior or found).bounds[0] > 0.5:
            warnings.insert(
                0,
                Notice(
                    "mostly-fails",
                    "The model fails more often than not. Check the sign of g: failure is g <= 0.",
                ),
            )
        warnings[:0] = [reason.after("Do not trust this estimate") for reason in found.failed_checks]
        by_variable, doubts = sensitivities(
            found, history, variables, analysis.setup.arguments.sensitivity, analysis.rng
        )
        if found.is_usable:
            doubts += few_tests(found, variables)
        own = {
            "pf": found.pf,
            "beta": -float(scipy.special.ndtri(found.pf)),
            "cov": found.cov,
            "interval": found.interval,
            "pf_bounds": found.bounds,
            "design_points": conditional_design_points(event, found, analysis.surrogates)
            if isinstance(event, JointEvent)
            else design_points(found, history, variables),
            "sensitivities": by_variable,
            "component_shares": _component_shares(in_first_axes(found, plain.dim), plain.history),
        }
    facts = facts_of(analysis, event.limit, [found], [*warnings, *doubts])
    points = own.get("design_points")
    record = replace(
        recorded(analysis, event, points[0].x if points else None), inputs=facts["_record"].inputs
    )
    shown = in_first_axes(found, plain.dim)
    view = view_of(plain.history, shown) if len(history) else None
    facts["_record"] = replace(record, path=np.reshape(found.path, (-1, 4)), view=view)
    return Result(
        target_beta=target_beta,
        verdict=verdict_on(found.interval if facts["usable"] else None, target_beta) if target_beta else None,
        prior_pf=prior.pf if prior and prior.is_usable else None,
        **own,
        **facts,
    )


def _component_shares(found: Probability, history: History) -> dict[str, float]:
    if len(history.components) == 1 or found.sample.component_shares:
        return found.sample.component_shares
    if found.sample.calls is not None:
        shares = (
            np.array([values[found.sample.calls] <= 0 for values in history.components.values()])
            @ found.sample.call_weights
        )
    else:
        shares = _failed_nearby(found.sample.points, history) @ found.sample.weights
    return dict(zip(history.components, np.clip(shares, 0, 1).tolist(), strict=True))


def _failed_nearby(points: Array, history: History) -> Mask:
    """For points that are not calls: the components that fail, or are nearest to it, at the nearest call."""
    usable = np.flatnonzero(~history.no_value)
    nearest = usable[squared_distances(points, history.u[usable]).argmin(axis=1)]
    values = np.array(list(history.components.values()))
    scaled = values[:, nearest] / np.maximum(np.abs(values[:, :1]), np.finfo(float).tiny)
    return scaled <= np.maximum(np.abs(scaled).min(axis=0), 0)


def _no_failure(history: History, calls: int) -> Notice:
    g = history.g
    if not len(g) or g.min() <= 0:
        text = "Some calls failed, but too few to estimate pf from. Raise the budget, or try another sampler."
    else:
        text = (
            f"None of the {calls} calls failed: g was {g[0]:.4g} at the medians and {g.min():.4g} at its "
            "lowest. Check that g <= 0 can happen, or raise n."
        )
    return Notice("no-failure-found", text)


def _of_no_values(analysis: Analysis, limit: Limit, found: Sequence[Probability]) -> Iterator[Notice]:
    """Say that calls with no value have widened an interval, where they have done so noticeably."""
    calls, ledger = analysis.calls(limit), analysis.ledger
    if not calls.errors or ledger.on_error == "collapse":
        return
    if all(each.bounds[1] - each.bounds[0] <= FAR_APART * each.pf for each in found) and found:
        return
    sides = ("below every quantile", "above every quantile") if limit.is_response else ("safe", "failures")
    yield Notice(
        "no-value",
        f"{calls.errors} of the {calls.total} calls gave no value, and are counted as "
        f"{sides[ledger.on_error != 'count-as-safe']}. The bounds are far apart, and the interval takes in "
        "both. Mend the model at those points, or if they are collapses, say so with "
        'on_error = "collapse".',
    )
