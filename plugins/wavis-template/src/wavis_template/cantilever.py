"""An evaluator: a small OpenSees model."""

from collections.abc import Callable
from typing import Any

import wavis_plugins as wavis

VARIABLES = {
    "P": wavis.Lognormal(mean=10e3, cov=0.2),
    "E": wavis.Lognormal(mean=2.1e11, cov=0.05),
    "I": wavis.Lognormal(mean=4e-5, cov=0.1),
}


def cantilever(length: float = 3.0, limit: float = 0.02) -> Callable[..., float]:
    """A steel cantilever, in N and m, that fails when its tip deflects by `limit`."""

    @wavis.opensees_model(variables=VARIABLES)
    def margin(ops: Any, P: float, E: float, I: float) -> float | None:
        ops.model("basic", "-ndm", 2, "-ndf", 3)
        ops.node(1, 0.0, 0.0)
        ops.node(2, length, 0.0)
        ops.fix(1, 1, 1, 1)
        ops.geomTransf("Linear", 1)
        ops.element("elasticBeamColumn", 1, 1, 2, 5e-3, E, I, 1)
        ops.timeSeries("Constant", 1)
        ops.pattern("Plain", 1, 1)
        ops.load(2, 0.0, -P, 0.0)
        ops.algorithm("Linear")
        ops.integrator("LoadControl", 1.0)
        ops.analysis("Static")
        if ops.analyze(1) != 0:
            return None  # no value: WavIS keeps such calls apart from safe and failed ones
        return limit - abs(ops.nodeDisp(2, 2))

    return margin
