"""The contracts that the built-in plugins use, for any other to use too.

A plugin need not import or inherit any of the protocols: it only has their methods. `u` is a point in
standard normal space, arrays of points are shaped (points, dimension), and failure is g <= 0.
"""

from wavis_plugins.host.contracts import (
    ChecksStart,
    ChecksVariables,
    CorrelatesErrors,
    DrawsEvenly,
    Estimator,
    FindsDiscontinuities,
    FitsMargins,
    GivesResponses,
    KnowsComponents,
    Predictor,
    PredictsG,
    ReadsVariables,
    Refits,
    Sampler,
    SharesBySize,
    Surrogate,
    SystemPredictor,
    WarmsUp,
)
from wavis_plugins.host.notices import Notice, Rejection, notify
from wavis_plugins.host.proposal import Candidate, Proposal, Proposes, Trial, Trials
from wavis_plugins.host.remarks import Sketch, Trace, remarks

__all__ = [
    "Candidate",
    "ChecksStart",
    "ChecksVariables",
    "CorrelatesErrors",
    "DrawsEvenly",
    "Estimator",
    "FindsDiscontinuities",
    "FitsMargins",
    "GivesResponses",
    "KnowsComponents",
    "Notice",
    "Predictor",
    "PredictsG",
    "Proposal",
    "Proposes",
    "ReadsVariables",
    "Refits",
    "Rejection",
    "Sampler",
    "SharesBySize",
    "Sketch",
    "Surrogate",
    "SystemPredictor",
    "Trace",
    "Trial",
    "Trials",
    "WarmsUp",
    "notify",
    "remarks",
]
