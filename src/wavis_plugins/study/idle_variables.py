"""Finding the variables that never reach g, in a model that does not take them as arguments."""

import numpy as np
import scipy

from wavis_plugins.calls.door import Door
from wavis_plugins.errors import listed
from wavis_plugins.host.contracts import Array, Indices

# A variable whose slope over the calls is this many standard errors plainly has an effect.
PLAIN_EFFECT = 4
MOST_PROBES, LARGEST_SHARE_OF_CALLS = 9, 0.25
# In standard deviations.
MOVE = 2.0
CURE = "Check that the model uses the value that is replaced, and that g reads the analysis that it acts on."
# A few calls cannot show every variable that decides where the model has no value.
DOUBT = " Some calls gave no value: a variable that acts only by causing a collapse may be named wrongly."


def idle_warnings(door: Door) -> list[str]:
    """The calls so far name the suspects, and a call with one of them moved gives the proof."""
    variables = door.space.variables
    values = np.transpose(list(door.margins(door.points, door.responses).values()))
    is_lost = np.isnan(values).any(axis=1)
    solved = np.flatnonzero(~is_lost)
    points, values = door.points[solved], values[solved]
    kinds = len(np.unique(values, axis=0))
    if kinds == 1 and len(door.points) == len(solved) > 1:
        return [f"No variable changed g in any call. {CURE}"]
    probes = min(MOST_PROBES, int(LARGEST_SHARE_OF_CALLS * door.remaining))
    if probes < 2 or kinds < len(solved) / 2:  # a verdict, or a coarse g, stays put for any variable
        return []
    z = np.hstack([variables.correlate(door.points[:, : variables.dim]), door.points[:, variables.dim :]])
    # A strength may act only by deciding which calls collapse.
    suspects = np.intersect1d(_suspects(z[solved], values), _suspects(z, is_lost[:, None]))
    # A discrete variable has no slope, and tied ones cannot move alone.
    axes = variables.dependence.axes
    apart = {*variables.single_axes, *variables.fields} - door.model.solver.free
    names = [name for name in variables.names if name in apart and np.isin(axes[name], suspects).all()]
    if not names:
        return []
    base = _most_critical(door, points, values.min(axis=1))

    def are_idle(groups: list[Indices], move: float) -> list[bool]:
        steps = np.array([variables.dependence.raising([names[i] for i in group]) for group in groups])
        moved = points[base] + np.pad(
            variables.decorrelate(move * steps), ((0, 0), (0, len(door.space.parameters)))
        )
        found = np.transpose(list(door.margins(moved, door.aside(moved)).values()))
        # Through a correlation, the other variables move in their last digits.
        tolerance = 0 if variables.correlation is None else 1e-11 * np.ptp(np.nan_to_num(values), axis=0)
        return list((np.abs(found - values[base]) <= tolerance).all(axis=1))

    groups = np.array_split(np.arange(len(names)), min(len(names), probes - 1))
    idle = [i for group, same in zip(groups, are_idle(groups, MOVE), strict=True) if same for i in group]
    if not idle or not are_idle([np.array(idle)], -MOVE)[0]:
        return []
    return [
        f"No effect on g: {listed(names[i] for i in idle)}. Moved by {MOVE:g} standard deviations "
        f"either way, at the most critical call, {'they' if idle[1:] else 'it'} changed no digit. {CURE}"
        + (DOUBT if is_lost.any() else "")
    ]


def _suspects(z: Array, values: Array) -> Indices:
    design = np.column_stack([np.ones(len(z)), z])
    spare = len(z) - design.shape[1]
    if spare < 2:
        return np.arange(z.shape[1])
    ranks = scipy.stats.rankdata(values, axis=0)
    inverse = np.linalg.pinv(design)
    slopes = inverse @ ranks
    scatter = np.linalg.norm(ranks - design @ slopes, axis=0) / np.sqrt(spare)
    errors = np.outer(np.linalg.norm(inverse, axis=1), scatter)
    is_constant = (values == values[0]).all(axis=0)
    return np.flatnonzero(((np.abs(slopes) <= PLAIN_EFFECT * errors) | is_constant)[1:].all(axis=1))


def _most_critical(door: Door, points: Array, g: Array) -> int:
    """The likeliest failure of a lone event, or else the lowest g: a strength is idle in milder events."""
    if g.min() > 0 or door.limits[1:] or door.limits[0].is_response or door.space.parameters:
        return int(g.argmin())
    return int(np.where(g <= 0, np.linalg.norm(points, axis=1), np.inf).argmin())
