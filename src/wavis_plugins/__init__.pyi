from .errors import ModelError, StudyError, WaitingForResults, WavisError
from .host.contracts import Density, Estimate, FailureSample, Guide, History, LimitState
from .host.hookspecs import hookimpl
from .host.time_history import TimeHistory
from .metamodel.metamodel import Metamodel
from .opensees.model import opensees_model
from .results.calibration import Calibration
from .results.curve import Curve
from .results.design import Design
from .results.lifetime import Lifetime
from .results.limit_states import LimitStates
from .results.quantiles import Quantiles
from .results.result import Result
from .seismic.hazard_files import read_hazard
from .seismic.record import Record
from .seismic.record_files import read_record
from .seismic.suite import Records, ScaledRecord
from .study.api import calibrate, create, curve, design, lifetime, quantiles, run
from .variables.bounded import Beta, Triangular, Uniform
from .variables.discrete import Discrete
from .variables.extremes import Frechet, Gumbel, GumbelMin, Weibull
from .variables.field import Field
from .variables.gamma import Exponential, Gamma
from .variables.given import Measured, Observed
from .variables.marginals import Marginal
from .variables.maximum import Maximum
from .variables.normals import Lognormal, Normal
from .variables.truncated_normal import TruncatedNormal

__version__: str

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
    "Metamodel",
    "ModelError",
    "Normal",
    "Observed",
    "Quantiles",
    "Record",
    "Records",
    "Result",
    "ScaledRecord",
    "StudyError",
    "TimeHistory",
    "Triangular",
    "TruncatedNormal",
    "Uniform",
    "WaitingForResults",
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
