"""What the built-in OpenSees structures share."""

import inspect
from typing import Any

from wavis_plugins.calls.opensees_model import OpenSeesModel
from wavis_plugins.errors import ModelError


def analyze_linear(ops: Any) -> None:
    """One linear static step. The solver for positive definite systems refuses a negative stiffness."""
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("BandSPD")
    ops.algorithm("Linear")
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")
    if ops.analyze(1) != 0:
        raise ModelError("the stiffness matrix is not positive definite")


def taking_only_its_variables(model: OpenSeesModel) -> OpenSeesModel:
    """A misspelt variable would otherwise vanish into `**x`."""
    names = vars(model)["variables"]
    model.__signature__ = inspect.Signature(
        [inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY) for n in names]
    )
    return model
