"""The check that tells a curve's parameter which never reaches g from one which has only a weak effect."""

from collections.abc import Sequence

import numpy as np
import scipy

from wavis_plugins.calls.ledger import Ledger
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.notices import Rejection
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.idle_variables import margins_at

# A parameter plainly has an effect if g follows it so closely that chance would do so this seldom.
PLAIN_EFFECT = 1e-4
# With fewer calls left than this, none is spent on a probe.
FEWEST_CALLS_LEFT = 8


def probe_parameter(analysis: Analysis, name: str) -> None:
    """Repeat a call near g = 0 with the parameter at its far end, unless the calls show its effect."""
    ledger = analysis.ledger
    if name in ledger.model.space.free or analysis.remaining < FEWEST_CALLS_LEFT or not len(ledger.points):
        return
    column, g = ledger.model.space.column[name], margins_at(ledger, ledger.points, ledger.responses)
    solved = np.isfinite(g).all(axis=1)
    points, g = ledger.points[solved], g[solved]
    if len(points) < 3 or _changes_in_pairs(points, g, column):
        return
    varying = [each for each in g.T if np.ptp(each) and np.ptp(points[:, column])]
    if any(scipy.stats.spearmanr(points[:, column], each).pvalue < PLAIN_EFFECT for each in varying):
        return
    parameter = ledger.model.space.parameters[name]
    ends = parameter.coordinate(np.array([parameter.low, parameter.high], float))
    moved = points[[np.abs(g).min(axis=1).argmin()]]
    moved[0, column] = ends[np.abs(ends - moved[0, column]).argmax()]
    analysis.call_outside_the_estimate(moved)


def doubts_about_parameter(
    ledger: Ledger, name: str, curves: Sequence[Sequence[Probability]]
) -> list[Rejection]:
    """Reject flat curves if calls that differ in the parameter alone gave the very same g."""
    if name in ledger.model.space.free or not len(ledger.points) or not all(map(_is_flat, curves)):
        return []
    points, responses = ledger.every_call()
    changes = _changes_in_pairs(
        points, margins_at(ledger, points, responses), ledger.model.space.column[name]
    )
    if not changes or any(changes):
        return []
    text = (
        f"Calls that differ only in {name} gave the very same g, and pf does not change with it. Check that "
        f"the model uses the value of {name} that is replaced, and that g reads the analysis that it acts "
        "on. If it should have no effect, ask for one pf and not for a curve."
    )
    return [Rejection("idle-parameter", text)]


def _is_flat(curve: Sequence[Probability]) -> bool:
    """Tell whether the estimates agree within twice their intervals, which chance alone seldom breaks."""
    found = [each for each in curve if each.is_found]
    if len(found) < len(curve):
        return not found
    pf = np.array([each.pf for each in curve])
    widths = np.array([np.nan_to_num(np.ptp(each.ends), nan=1e-3 * each.pf) for each in curve])
    return bool((pf - widths).max() <= (pf + widths).min())


def _changes_in_pairs(points: Array, g: Array, column: int) -> list[bool]:
    """For each call that differs from an earlier one in this column alone, say whether g differs too."""
    others = np.delete(points, column, axis=1)
    _, first, groups = np.unique(others, axis=0, return_index=True, return_inverse=True)
    earlier = first[groups.ravel()]
    is_paired = (points[:, column] != points[earlier, column]) & np.isfinite(g[earlier]).all(axis=1)
    return list((g != g[earlier]).any(axis=1)[is_paired])
