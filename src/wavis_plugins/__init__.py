"""WavIS: how likely is this structure to fail? Start with `run`."""

from wavis_plugins.api import create, run
from wavis_plugins.calls.opensees_model import opensees_model
from wavis_plugins.contracts import Density, Estimate, FailureSample, Guide, History, LimitState
from wavis_plugins.errors import ModelError, StudyError, WavisError
from wavis_plugins.hookspecs import hookimpl
from wavis_plugins.inputs.marginals import Exponential, Gamma, Gumbel, Lognormal, Normal, Uniform, Weibull
from wavis_plugins.inputs.truncated_normal import TruncatedNormal
from wavis_plugins.result import Result

__version__ = "0.1.0"

__all__ = [
    "Density",
    "Estimate",
    "Exponential",
    "FailureSample",
    "Gamma",
    "Guide",
    "Gumbel",
    "History",
    "LimitState",
    "Lognormal",
    "ModelError",
    "Normal",
    "Result",
    "StudyError",
    "TruncatedNormal",
    "Uniform",
    "WavisError",
    "Weibull",
    "create",
    "hookimpl",
    "opensees_model",
    "run",
]
