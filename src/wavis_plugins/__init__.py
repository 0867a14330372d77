"""WavIS: how likely is this structure to fail? Start with `run`."""

from wavis_plugins.builtin.opensees.library import prepare_import
from wavis_plugins.builtin.opensees.model import opensees_model
from wavis_plugins.errors import ModelError, StudyError, WavisError
from wavis_plugins.host.contracts import Density, Estimate, FailureSample, Guide, History, LimitState
from wavis_plugins.host.hookspecs import hookimpl
from wavis_plugins.results.result import Result
from wavis_plugins.study.api import create, run
from wavis_plugins.variables.marginals import Exponential, Gamma, Gumbel, Lognormal, Normal, Uniform, Weibull
from wavis_plugins.variables.truncated_normal import TruncatedNormal

__version__ = "0.1.0"

# Here, so that it holds wherever a model may import OpenSeesPy: in the host and in every worker.
prepare_import()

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
