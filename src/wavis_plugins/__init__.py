"""WavIS: how likely is this structure to fail? Start with `run`."""

from wavis_plugins.errors import ModelError, StudyError, WavisError
from wavis_plugins.host.contracts import Density, Estimate, FailureSample, Guide, History, LimitState
from wavis_plugins.host.hookspecs import hookimpl
from wavis_plugins.opensees.library import prepare_import
from wavis_plugins.opensees.model import opensees_model
from wavis_plugins.results.calibration import Calibration
from wavis_plugins.results.curve import Curve
from wavis_plugins.results.design import Design
from wavis_plugins.results.lifetime import Lifetime
from wavis_plugins.results.limit_states import LimitStates
from wavis_plugins.results.quantiles import Quantiles
from wavis_plugins.results.result import Result
from wavis_plugins.seismic.hazard_files import read_hazard
from wavis_plugins.seismic.record import Record
from wavis_plugins.seismic.record_files import read_record
from wavis_plugins.seismic.suite import Records, ScaledRecord
from wavis_plugins.study.api import calibrate, create, curve, design, lifetime, quantiles, run
from wavis_plugins.variables.bounded import Beta, Triangular, Uniform
from wavis_plugins.variables.discrete import Discrete
from wavis_plugins.variables.extremes import Frechet, Gumbel, GumbelMin, Weibull
from wavis_plugins.variables.field import Field
from wavis_plugins.variables.gamma import Exponential, Gamma
from wavis_plugins.variables.given import Measured, Observed
from wavis_plugins.variables.marginals import Marginal
from wavis_plugins.variables.maximum import Maximum
from wavis_plugins.variables.normals import Lognormal, Normal
from wavis_plugins.variables.truncated_normal import TruncatedNormal

__version__ = "0.3.0"

# Here, so that it holds wherever a model may import OpenSeesPy: in the host and in every worker.
prepare_import()

__all__ = [
    "Beta",
    "Calibration",
    "Curve",
    "Density",
    "Design",
    "Discrete",
    "Estimate",
    "Exponential",
    "FailureSample",
    "Field",
    "Frechet",
    "Gamma",
    "Guide",
    "Gumbel",
    "GumbelMin",
    "History",
    "Lifetime",
    "LimitState",
    "LimitStates",
    "Lognormal",
    "Marginal",
    "Maximum",
    "Measured",
    "ModelError",
    "Normal",
    "Observed",
    "Quantiles",
    "Record",
    "Records",
    "Result",
    "ScaledRecord",
    "StudyError",
    "Triangular",
    "TruncatedNormal",
    "Uniform",
    "WavisError",
    "Weibull",
    "calibrate",
    "create",
    "curve",
    "design",
    "hookimpl",
    "lifetime",
    "opensees_model",
    "quantiles",
    "read_hazard",
    "read_record",
    "run",
]
