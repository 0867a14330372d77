"""What is known of a structure that stands: things that were seen to hold, and measurements."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from wavis_plugins.errors import StudyError
from wavis_plugins.reading.conditions import margin_of
from wavis_plugins.variables.marginals import number


@dataclass(frozen=True)
class Observed:
    """A condition that was seen to hold, such as the survival of a proof load. It goes in `given`.

    Parameters
    ----------
    condition : str
        A comparison of responses and variables. It may have ``and``, ``or`` and ``not``.
    at : dict, optional
        By name, the values under which it was seen. All other variables keep theirs. Each different `at`
        that the solver reads costs one more call at every point.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> print(wavis.Observed("resistance > moment", at={"Q": 800}))
    resistance > moment, at Q = 800
    """

    condition: str
    at: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "at", _checked_values(self.at))
        margin_of(self.condition)

    @property
    def margin(self) -> str:
        """A formula that is above 0 where the condition holds."""
        return margin_of(self.condition)

    def __str__(self) -> str:
        return self.condition + _under(self.at)


@dataclass(frozen=True)
class Measured:
    """A measurement with a normal error, which is independent of any other's. It goes in `given`.

    Parameters
    ----------
    quantity : str
        What was measured: a response, a variable or a formula in them.
    value : float
        The reading, in the model's units.
    std : float
        The standard deviation of its error, above 0.
    at : dict, optional
        By name, the values under which it was measured. All other variables keep theirs. Each different `at`
        that the solver reads costs one more call at every point.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> print(wavis.Measured("sag", 0.0315, std=0.0003, at={"Q": 400}))
    sag = 0.0315 ± 0.0003, at Q = 400
    """

    quantity: str
    value: float
    std: float
    at: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.quantity, str):
            raise StudyError(f"what was measured should be a name or a formula, not {self.quantity!r:.60}")
        if number("std", self.std) <= 0:
            raise StudyError(
                f"std should be greater than 0, not {self.std}. No measurement is exact: give its error, or "
                "make a variable that is known exactly a constant"
            )
        object.__setattr__(self, "value", number("value", self.value))
        object.__setattr__(self, "std", float(self.std))
        object.__setattr__(self, "at", _checked_values(self.at))

    @property
    def margin(self) -> str:
        """A formula for how many of its errors the model lies above the measurement."""
        return f"(({self.quantity}) - {self.value!r}) / {self.std!r}"

    def __str__(self) -> str:
        return f"{self.quantity} = {self.value:g} ± {self.std:g}" + _under(self.at)


def _checked_values(at: Any) -> dict[str, Any]:
    if not isinstance(at or {}, Mapping):
        raise StudyError(f'at should give values by name, as in {{"year": 40}}, not {at!r:.60}')
    return {
        str(name): value
        if isinstance(value, str)
        else int(value)
        if isinstance(value, Integral)
        else number(f"at.{name}", value)
        for name, value in (at or {}).items()
    }


def _under(at: Mapping[str, Any]) -> str:
    return ", at " + ", ".join(f"{name} = {value}" for name, value in at.items()) if at else ""
