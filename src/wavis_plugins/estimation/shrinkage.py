"""Moving an estimate towards a reduced model's own, which is often as exact as the calls' correction."""

from dataclasses import replace

import numpy as np
import scipy

from wavis_plugins.estimation.probability import Probability
from wavis_plugins.estimation.track import Track
from wavis_plugins.metamodel.calibration import common_share
from wavis_plugins.metamodel.event_surrogate import EventSurrogate

SHRUNK = ", moved towards that model's own estimate"


def shrunk(found: Probability, track: Track) -> Probability:
    """Apply Efron and Morris's limited translation, if a reduced model guides the track.

    The calls give pf with the error σ, and the model gives its own with the error τ. The estimate moves by
    the share σ² / (σ² + τ²) of their difference, but by no more than σ. Its interval stays that of the calls,
    so a wrong model cannot spoil it.
    """
    history = track.limit_state.history
    guide = track.guide.updated(history) if track.is_reduced else None
    if not (isinstance(guide, EventSurrogate) and guide.traits.is_reduced and found.cov and found.pf):
        return found
    candidates, error = track.candidates.predicted_by(guide), found.cov * found.pf
    slopes = scipy.stats.norm.pdf(scipy.special.ndtri(candidates.probabilities))
    of_model = (
        common_share(len(history)) * candidates.weights @ (candidates.draws.weights * slopes).sum(axis=1)
    )
    move = np.clip((candidates.pf - found.pf) / (1 + (of_model / error) ** 2), -error, error)
    pf = float(np.clip(found.pf + move, *found.ends))
    least, most = (min(pf * (each / found.pf), 1.0) for each in found.bounds)
    path = [*found.path[:-1], *((calls, pf, *ends) for calls, _, *ends in found.path[-1:])]
    return replace(
        found, pf=pf, cov=error / pf, bounds=(least, most), path=path, method=found.method + SHRUNK
    )
