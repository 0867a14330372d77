"""The hooks of the built-in plugins."""

from collections.abc import Callable
from typing import Any

from wavis_plugins import hookimpl
from wavis_plugins.builtin.estimators.gaussian import Gaussian
from wavis_plugins.builtin.estimators.gaussian_mixture import GaussianMixture
from wavis_plugins.builtin.estimators.kernel import Kernel
from wavis_plugins.builtin.estimators.wavelet import Wavelet
from wavis_plugins.builtin.evaluators.command import Command
from wavis_plugins.builtin.evaluators.expression import Expression
from wavis_plugins.builtin.evaluators.manual import Manual
from wavis_plugins.builtin.evaluators.problems import problem_factories
from wavis_plugins.builtin.evaluators.python import PythonFunction
from wavis_plugins.builtin.learner.samplers import ActiveLearning, Auto
from wavis_plugins.builtin.samplers.adaptive_metropolis import AdaptiveMetropolis
from wavis_plugins.builtin.samplers.form import Form
from wavis_plugins.builtin.samplers.isag import Isag
from wavis_plugins.builtin.samplers.metropolis import Metropolis
from wavis_plugins.builtin.samplers.monte_carlo import MonteCarlo
from wavis_plugins.builtin.samplers.subset import Subset
from wavis_plugins.builtin.surrogates.kriging import Kriging
from wavis_plugins.builtin.surrogates.polynomial import Polynomial
from wavis_plugins.builtin.surrogates.reduced.surrogate import ReducedModel
from wavis_plugins.opensees.evaluator import OpenSeesScript
from wavis_plugins.opensees.structures.five_storey_frame import five_storey_frame
from wavis_plugins.opensees.structures.portal_frame import portal_frame
from wavis_plugins.opensees.structures.truss_23 import truss_23


@hookimpl
def register_evaluators() -> dict[str, Callable[..., Any]]:
    return {
        "expression": Expression,
        "python": PythonFunction,
        "opensees": OpenSeesScript,
        "command": Command,
        "manual": Manual,
        "five-storey-frame": five_storey_frame,
        "truss-23": truss_23,
        "portal-frame": portal_frame,
        **problem_factories(),
    }


@hookimpl
def register_samplers() -> dict[str, Callable[..., Any]]:
    return {
        "auto": Auto,
        "kriging": ActiveLearning,
        "metropolis": Metropolis,
        "adaptive-metropolis": AdaptiveMetropolis,
        "isag": Isag,
        "subset": Subset,
        "form": Form,
        "monte-carlo": MonteCarlo,
    }


@hookimpl
def register_surrogates() -> dict[str, Callable[..., Any]]:
    return {"kriging": Kriging, "polynomial": Polynomial, "reduced-model": ReducedModel}


@hookimpl
def register_estimators() -> dict[str, Callable[..., Any]]:
    return {
        "wavelet": Wavelet,
        "kernel": Kernel,
        "gaussian": Gaussian,
        "gaussian-mixture": GaussianMixture,
    }
