"""From what the stages found to a `Result` in the user's terms."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy

from wavis_plugins.calls.limit_state import CountedLimitState
from wavis_plugins.calls.model import Model
from wavis_plugins.errors import listed
from wavis_plugins.estimation.design_points import design_points
from wavis_plugins.estimation.findings import Findings
from wavis_plugins.estimation.sensitivities.by_variable import sensitivities
from wavis_plugins.estimation.verdict import Verdict, verdict_on
from wavis_plugins.geometry.samples import squared_distances
from wavis_plugins.geometry.tails import depth_reached
from wavis_plugins.host.contracts import Array, History, Mask
from wavis_plugins.results.result import Result
from wavis_plugins.results.values import Calls, FailedCall, Status
from wavis_plugins.study.arguments import Arguments
from wavis_plugins.study.budget import Budget
from wavis_plugins.variables.joint import Variables

MOST_FAILED_CALLS_KEPT = 1000
# Bounds further apart than this share of the upper one change the engineering answer.
FAR_APART = 0.1


def conclude(
    findings: Findings | None,
    limit_state: CountedLimitState,
    model: Model,
    arguments: Arguments,
    first_stage_calls: int,
    notices: Sequence[str],
    rng: np.random.Generator,
    identity: Mapping[str, Any],
    section: tuple[History, Variables] | None = None,
) -> Result:
    """`identity` holds the fields of the result that do not follow from the calls.

    Where a parameter varied, `section` has the calls and the variables that the findings refer to.
    """
    history, variables = section or (limit_state.history, model.variables)
    target, target_beta = Budget.of(arguments).target, arguments.target_beta
    calls = calls_of(limit_state, first_stage_calls)
    failed_calls = failed_calls_of(limit_state, model.variables)
    trusted = findings.interval if findings and findings.pf > 0 and not findings.objections else None
    verdict = verdict_on(trusted, target_beta) if target_beta else None
    called = history.u if section else limit_state.every_call()[0]
    depth = depth_reached(called, variables.dependence.correlate, variables.steps)
    identity = {**identity, "target_beta": target_beta, "verdict": verdict, "tail_depth": depth}
    if findings is None or not findings.pf > 0:
        upper = findings.bounds[1] if findings and findings.bounds[1] > 0 else math.nan
        return Result(
            pf=math.nan,
            beta=math.nan,
            cov=None,
            interval=None,
            status="no-failure-found",
            usable=False,
            calls=calls,
            pf_bounds=(math.nan, upper),
            warnings=(_no_failure(limit_state, calls), *no_value_warnings(calls, None, arguments), *notices),
            failed_calls=failed_calls,
            **identity,
        )
    status: Status = "converged" if findings.met_target else "budget-spent" if target else "completed"
    warnings = [*findings.warnings, *no_value_warnings(calls, findings.bounds, arguments)]
    warnings += [*values_not_seen(limit_state.as_solved, model.variables), *notices]
    warnings += _of_verdict(verdict, findings, target_beta) if verdict and target_beta else []
    if findings.bounds[0] > 0.5:
        warnings.insert(0, "The model fails more often than not. Check the sign of g: failure is g <= 0.")
    warnings[:0] = [f"Do not trust this estimate: {reason}" for reason in findings.objections]
    if status == "budget-spent" and findings.cov is not None and not findings.objections:
        warnings.append(
            f"The calls ran out at a c.o.v. of {findings.cov:.1%}, before the target of "
            f"{target:.1%} was surely met. Raise the budget to go on."
        )
    by_variable, doubts = sensitivities(findings, history, variables, arguments.sensitivity, rng)
    return Result(
        pf=findings.pf,
        beta=-float(scipy.special.ndtri(findings.pf)),
        cov=findings.cov,
        interval=findings.interval,
        status=status,
        usable=not findings.objections,
        calls=calls,
        pf_bounds=findings.bounds,
        warnings=(*warnings, *doubts),
        design_points=design_points(findings, history, variables),
        sensitivities=by_variable,
        component_shares=_component_shares(findings, history),
        failed_calls=failed_calls,
        **identity,
    )


def calls_of(limit_state: CountedLimitState, first_stage_calls: int) -> Calls:
    return Calls(
        n=first_stage_calls,
        m=limit_state.count - first_stage_calls,
        total=limit_state.count,
        errors=len(limit_state.messages),
        reused=limit_state.journal.reused,
    )


def failed_calls_of(limit_state: CountedLimitState, variables: Variables) -> tuple[FailedCall, ...]:
    positions = sorted(limit_state.messages)[:MOST_FAILED_CALLS_KEPT]
    return tuple(
        FailedCall(x=variables.named(x), message=limit_state.messages[position])
        for position, x in zip(positions, variables.to_user(limit_state.history.u[positions]), strict=True)
    )


def _of_verdict(verdict: Verdict, findings: Findings, target_beta: float) -> list[str]:
    if verdict == "undecided" or verdict_on(findings.bounds, target_beta) == verdict:
        return []
    return [
        "The verdict turns on how the calls with no value are counted: the target lies between the bounds."
    ]


def _component_shares(findings: Findings, history: History) -> dict[str, float]:
    if len(history.components) == 1 or findings.component_shares:
        return findings.component_shares
    if findings.calls is not None:
        failed = np.array([values[findings.calls] <= 0 for values in history.components.values()])
        shares = failed @ findings.call_weights
    else:
        shares = _failed_nearby(findings.points, history) @ findings.weights
    return dict(zip(history.components, np.clip(shares, 0, 1).tolist(), strict=True))


def _failed_nearby(points: Array, history: History) -> Mask:
    """For points that are not calls: the components that fail, or are nearest to it, at the nearest call."""
    usable = np.flatnonzero(~history.no_value)
    nearest = usable[squared_distances(points, history.u[usable]).argmin(axis=1)]
    values = np.array(list(history.components.values()))
    scaled = values[:, nearest] / np.maximum(np.abs(values[:, :1]), np.finfo(float).tiny)
    return scaled <= np.maximum(np.abs(scaled).min(axis=0), 0)


def values_not_seen(history: History, variables: Variables) -> list[str]:
    """One discrete value says nothing of another, and an unreadable record passes for a severe one."""
    warnings = []
    for name, variable in variables.discrete.items():
        positions = variable.from_normal(history.u[:, variables.dependence.axes[name][0]]).astype(int)
        unsolved = np.setdiff1d(positions, positions[~history.no_value])
        if len(unsolved):
            values = listed(repr(variable.values[position]) for position in unsolved)
            warnings.append(f"No call with {name} = {values} gave a value. Is a file missing or unreadable?")
        if untried := [
            repr(variable.values[p]) for p in np.setdiff1d(range(len(variable.values)), positions)
        ]:
            warnings.append(
                f"No call had {name} = {listed(untried)}, so pf may be too low. Raise the budget."
            )
    return warnings


def _no_failure(limit_state: CountedLimitState, calls: Calls) -> str:
    g = limit_state.history.g
    if g.min() <= 0:
        return "Some calls failed, but too few to estimate pf from. Raise the budget, or try another sampler."
    return (
        f"None of the {calls.total} calls failed: g was {g[0]:.4g} at the medians and {g.min():.4g} at its "
        "lowest. Check that g <= 0 can happen, or raise n."
    )


def no_value_warnings(calls: Calls, bounds: tuple[float, float] | None, arguments: Arguments) -> list[str]:
    if not calls.errors or arguments.on_error == "collapse":
        return []
    side = "safe" if arguments.on_error == "count-as-safe" else "failures"
    sentence = f"{calls.errors} of the {calls.total} calls gave no value, and are counted as {side}."
    if bounds and bounds[1] - bounds[0] > FAR_APART * bounds[1]:
        sentence += (
            f" The bounds are far apart: pf is {bounds[0]:.3g} if those calls are safe and {bounds[1]:.3g} "
            "if they are failures, and the interval does not allow for that. Mend the model at those points."
        )
    return [sentence]
