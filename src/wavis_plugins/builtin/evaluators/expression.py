"""The evaluator `expression`."""

from collections.abc import Collection
from typing import Any

import numpy as np

from wavis_plugins.reading.margins import Margins


class Expression:
    """A formula `g` in the variables, or a table of such formulas for the components of a system."""

    vectorized = True

    def __init__(self, g: str | dict[str, str]) -> None:
        self._margins = Margins(g)
        self._is_single = isinstance(g, str)
        self.components = list(self._margins.texts)
        self.fingerprint = repr(self._margins.texts)

    def check_variables(self, names: Collection[str]) -> None:
        self._margins.require(names)

    def __call__(self, /, **variables: Any) -> Any:
        shape = max(map(np.shape, variables.values()), key=len, default=())
        # A formula that reads no variable still gives one value a point.
        values = {name: value + np.zeros(shape) for name, value in self._margins(variables).items()}
        return values["g"] if self._is_single else values
