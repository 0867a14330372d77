"""What the built-in OpenSees structures share."""

import inspect
from collections.abc import Callable
from typing import Any

from wavis_plugins import ModelError
from wavis_plugins.opensees.model import OpenSeesModel, opensees_model


def analyze_linear(ops: Any) -> None:
    """One linear static step. The solver for positive definite systems refuses a negative stiffness."""
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("ProfileSPD")
    ops.algorithm("Linear")
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")
    if ops.analyze(1) != 0:
        raise ModelError("the stiffness matrix is not positive definite")


def structure(fingerprint: str, margin: Callable[..., float], **defaults: Any) -> OpenSeesModel:
    """An evaluator that takes its own variables and no others: a misspelt one would vanish into `**x`."""
    model = opensees_model(**defaults)(margin)
    parameters = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in defaults["variables"]]
    # A fingerprint of the code would make every release refuse the last one's journals.
    vars(model).update(__signature__=inspect.Signature(parameters), fingerprint=fingerprint)
    model.fresh = False  # they leave nothing that `wipe` does not clear, and a fork costs more than a call
    return model
