"""The evaluator `expression`."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from wavis_plugins import ModelError
from wavis_plugins.toolkit import Margins, written_out


class Expression:
    """A formula `g` in the variables, or a table of such formulas for the components of a system.

    With `responses`, those formulas are the model, and `g` may read them.
    """

    vectorized = True

    def __init__(
        self, g: str | dict[str, str] | None = None, responses: dict[str, str] | None = None
    ) -> None:
        self._responses = written_out(responses or {})
        self.g = {"g": g} if isinstance(g, str) else g or {}
        self.response_formulas: dict[str, str] = {}
        self._margins = (
            Margins(self._responses or None, table="responses")
            if g is None
            else Margins(g, (), self._responses)
        )
        self._is_single = isinstance(g, str)
        self.components = list(self._margins.texts)
        self.fingerprint = repr(self._margins.texts)

    def check_variables(self, names: Collection[str]) -> None:
        self._margins.require(names)

    def reads(self, name: str) -> bool:
        return name in self._margins.names

    def responding(
        self, formulas: Mapping[str, str], variables: Collection[str]
    ) -> tuple["Expression", Mapping[str, str]]:
        """With no responses there is no solver to part from the formulas, so each is a response itself."""
        if self._responses:
            return Expression(responses=self._responses), formulas
        return Expression(dict(formulas)), {name: f"`{name}`" for name in formulas}

    def __call__(self, /, **variables: Any) -> Any:
        arrays = {name: np.transpose(value) for name, value in variables.items()}
        for name in self._margins.names & arrays.keys():
            if arrays[name].dtype.kind == "U":
                raise ModelError(f"the values of {name} are texts, and a formula needs numbers")
        # A formula that reads no variable still gives one value a point.
        zeros = np.zeros(max((array.shape[-1:] for array in arrays.values()), default=()))
        values = {
            name: formula.over_calls(arrays) + zeros for name, formula in self._margins.formulas.items()
        }
        for name in (name for name, value in values.items() if value.ndim > 1):
            raise ModelError(
                f"{name} has a value for each point of a field. Reduce it to one, with min, mean or an index"
            )
        return values["g"] if self._is_single else values
