"""Finding where an answer would rest on places that no call came near."""

import numpy as np

from wavis_plugins.geometry.modes import find_modes
from wavis_plugins.geometry.samples import subsample, unit_vector
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.dataset import Dataset
from wavis_plugins.host.notices import Rejection
from wavis_plugins.metamodel.event_surrogate import EventSurrogate

# A point is beyond the calls if it lies further out than all of them by this many standard deviations.
MARGIN = 0.5
# An answer is rejected if this share of its failures, or of all the structures, lies beyond the calls.
LARGEST_SHARE = 0.2
# So many points are enough to tell that share.
POINTS = 1000


def far_from_the_calls(what: str) -> Rejection:
    """Return the rejection of an answer that rests on such places."""
    return Rejection(
        "far-from-calls",
        f"no call came near {what}, so the metamodel would only guess there. Run the study on the model "
        "itself. The earlier calls in its journal or table still teach it.",
    )


def check_extrapolation(
    surrogate: EventSurrogate, dataset: Dataset, failures: Array, weights: Array, rng: np.random.Generator
) -> list[Rejection]:
    """Reject an estimate whose likely values or whose failures lie beyond all the calls.

    The search looks along each standardised input, and from the middle of the calls towards each mode.
    """
    calls, labels = dataset.inputs.standardised, dataset.inputs.labels
    likely = rng.standard_normal((POINTS, surrogate.event.axes.dim))
    samples = {"its likely values": (likely, np.full(POINTS, 1 / POINTS))}
    if len(failures):
        kept, shares = subsample(weights, POINTS)
        samples["the values at which the model fails"] = failures[kept], shares
    for what, (u, shares) in samples.items():
        z = surrogate.inputs(u).standardised
        beyond = shares @ ((z < calls.min(axis=0) - MARGIN) | (z > calls.max(axis=0) + MARGIN))
        if beyond.max(initial=0) > LARGEST_SHARE:
            return [far_from_the_calls(f"{labels[beyond.argmax()]} at {what}")]
    share = 0.0
    for mode in find_modes(u, shares, None) if len(failures) else ():
        own, members = shares[mode.members], z[mode.members]
        direction = unit_vector(np.average(members, axis=0, weights=own) - calls.mean(axis=0))
        share += own @ (members @ direction > (calls @ direction).max() + MARGIN)
    return (
        [far_from_the_calls("the combination of values at which the model fails")]
        if share > LARGEST_SHARE
        else []
    )
