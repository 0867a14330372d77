"""The facts that the answer to every question states: its status, calls, warnings and method."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy

from wavis_plugins.estimation.conditional import conflict_with_evidence, posteriors
from wavis_plugins.estimation.probability import FAR_APART, Probability
from wavis_plugins.events.limit import Limit
from wavis_plugins.geometry.pockets import Pockets
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Notice, rejections_in
from wavis_plugins.metamodel.fits import MOST_INPUTS
from wavis_plugins.results.record import Record
from wavis_plugins.results.values import FailedCall
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.discrete_values import unsolved_values
from wavis_plugins.study.failing_tails import tail_depth
from wavis_plugins.study.remarks import ask_for_calls
from wavis_plugins.variables.space import Space

# These limits keep an answer small, and the search for an unseen pocket quick.
MOST_FAILED_CALLS_KEPT, MOST_POCKET_CALLS = 1000, 2000


def reliability_index(pf: float) -> float:
    """Return β = −Φ⁻¹(pf), which is NaN if pf is unknown."""
    return -float(scipy.special.ndtri(pf))


def facts_of(
    analysis: Analysis,
    limit: Limit,
    estimates: Sequence[Probability],
    warnings: Sequence[str],
    record: Record,
) -> dict[str, Any]:
    """Return the fields of `Facts`, as keyword arguments for an answer that rests on these estimates.

    The study's own warnings are added to the question's. Any `Rejection` makes the answer unusable.
    """
    ledger, setup, evidence = analysis.ledger, analysis.setup, analysis.evidence
    space, earlier = setup.model.space, ledger.earlier
    found = [each for each in estimates if each.is_found]
    warnings = _all_warnings(analysis, limit, found, warnings)
    is_rejected = any(each.failed_checks for each in found) or rejections_in(warnings)
    method = "; ".join(dict.fromkeys(each.method for each in found))
    has_used_estimator = analysis.densities.has_used_estimator and "importance sampling" in method
    called = np.concatenate([earlier.points[earlier.is_comparable], ledger.every_call()[0]])
    messages = sorted(ledger.messages(limit).items())[:MOST_FAILED_CALLS_KEPT]
    facts = {
        "status": _status(found, setup.budget.target),
        "usable": bool(found) and not is_rejected,
        "calls": analysis.calls(limit),
        "warnings": tuple(dict.fromkeys([*rejections_in(warnings), *warnings])),
        "tail_depth": tail_depth(space, called),
        "unseen_pocket": _unseen_pocket(space, called),
        "failed_calls": tuple(
            FailedCall(x=space.named(ledger.points[row]), message=message) for row, message in messages
        ),
        "seed": setup.seed,
        "sampler": setup.chosen.sampler.name if setup.budget.most_calls else "none",
        "estimator": setup.chosen.estimator.name if has_used_estimator else "none",
        "method": method,
        "given": tuple(map(str, setup.model.evidence.given)),
        "_record": record,
    }
    if evidence and evidence.is_usable:
        facts["evidence"] = evidence.pf * setup.model.evidence.peak_density
        facts["posterior"], record.inputs["posterior"] = posteriors(evidence, space.variables)
    return facts


def _status(found: Sequence[Probability], target_cov: float | None) -> str:
    if not found:
        return "no-failure-found"
    if not target_cov:
        return "completed"
    return "converged" if all(each.met_target for each in found) else "budget-spent"


def _unseen_pocket(space: Space, called: Array) -> float | None:
    """Return the probability of the largest pocket that no call has met, where that has a meaning."""
    axes = space.solver_axes
    if not len(called) or not 0 < len(axes) <= MOST_INPUTS or space.parameters.keys() - space.free:
        return None
    return Pockets(len(axes), np.random.default_rng(0)).largest_unseen(called[:MOST_POCKET_CALLS, axes])


def _all_warnings(
    analysis: Analysis, limit: Limit, found: Sequence[Probability], of_the_question: Sequence[str]
) -> list[str]:
    """Join the question's warnings with those about the evidence, the calls and the target c.o.v."""
    warnings = [*of_the_question, *_no_values(analysis, limit, found), *unsolved_values(analysis.ledger)]
    if analysis.evidence and not analysis.evidence.is_usable and not found:
        reasons = analysis.evidence.failed_checks or [conflict_with_evidence()]
        warnings.insert(0, reasons[0].after("There is no estimate"))
    for notice in *analysis.report().notices, *analysis.warnings, *analysis.setup.notices:
        # The question has already given the doubts that rejected one of its estimates.
        if not any(text.endswith(notice) for text in warnings):
            warnings.append(notice)
    target, ledger = analysis.setup.budget.target, analysis.ledger
    covs = [each.cov for each in found if each.is_usable and each.cov and not each.met_target]
    if target and covs:
        cause = "The calls or the rounds ran out" if len(ledger.points) else "The metamodel's error stays"
        text = f"{cause} at a c.o.v. of {max(covs):.1%}, before the target of {target:.1%} was surely met."
        warnings.append(Notice("short-of-target", f"{text} {ask_for_calls(ledger)} to go on."))
    return warnings


def _no_values(analysis: Analysis, limit: Limit, found: Sequence[Probability]) -> Iterator[Notice]:
    """Warn of the calls that gave no value, unless every estimate shows that they hardly matter."""
    calls, on_error = analysis.calls(limit), analysis.ledger.on_error
    are_harmless = found and all(each.bounds[1] - each.bounds[0] <= FAR_APART * each.pf for each in found)
    if not calls.errors or on_error == "collapse" or are_harmless:
        return
    if on_error == "count-as-safe":
        side = "below every quantile" if limit.is_response else "safe"
    else:
        side = "above every quantile" if limit.is_response else "failures"
    effect = " The bounds are far apart, and the interval takes in both." if found else ""
    yield Notice(
        "no-value",
        f"{calls.errors} of the {calls.total} calls gave no value, and are counted as {side}.{effect} "
        'Mend the model at those points, or if they are collapses, say so with on_error = "collapse".',
    )
