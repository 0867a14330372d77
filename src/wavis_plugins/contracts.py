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
    GivesResponses,
    Predictor,
    ReadsVariables,
    Refits,
    Sampler,
    SharesBySize,
    Surrogate,
    WarmsUp,
)
from wavis_plugins.host.dataset import Dataset, DatasetSurrogate, Fit, Focus, Inputs
from wavis_plugins.host.notices import Notice, Rejection, notify
from wavis_plugins.host.proposal import Candidate, Proposal, Proposes, Trial, Trials
from wavis_plugins.host.remarks import Sketch, Trace, remarks
from wavis_plugins.metamodel.learning import Learner, Learning, Task

__all__ = [
    "Candidate",
    "ChecksStart",
    "ChecksVariables",
    "CorrelatesErrors",
    "Dataset",
    "DatasetSurrogate",
    "DrawsEvenly",
    "Estimator",
    "Fit",
    "Focus",
    "GivesResponses",
    "Inputs",
    "Learner",
    "Learning",
    "Notice",
    "Predictor",
    "Proposal",
    "Proposes",
    "ReadsVariables",
    "Refits",
    "Rejection",
    "Sampler",
    "SharesBySize",
    "Sketch",
    "Surrogate",
    "Task",
    "Trace",
    "Trial",
    "Trials",
    "WarmsUp",
    "notify",
    "remarks",
]
