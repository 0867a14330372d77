from .host.contracts import (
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
from .host.dataset import Dataset, DatasetSurrogate, Fit, Focus, Inputs
from .host.notices import Notice, Rejection, notify
from .host.proposal import Candidate, Proposal, Proposes, Trial, Trials
from .host.remarks import Sketch, Trace, remarks
from .host.scenarios import Scenarios, TimeHistoryFit
from .metamodel.learning import Learner, Learning, Task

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
    "Scenarios",
    "SharesBySize",
    "Sketch",
    "Surrogate",
    "Task",
    "TimeHistoryFit",
    "Trace",
    "Trial",
    "Trials",
    "WarmsUp",
    "notify",
    "remarks",
]
