"""A problem of this benchmark."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from scipy import special

from benchmarks.fewest_calls.problem import in_standard_space
from wavis_plugins.host.contracts import Array
from wavis_plugins.study.arguments import Arguments


@dataclass(frozen=True)
class Member:
    """One limit state, which fails where g <= 0, with its reference probability."""

    g: Callable[..., Array]
    """It takes an array for each variable, by name."""
    variables: Mapping[str, Any]
    pf: float
    pf_cov: float = 0.0
    """The error of a reference that was sampled."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """Further arguments of `run` that define the variables, such as `correlation`."""

    @property
    def beta(self) -> float:
        return float(-special.ndtri(self.pf))

    @cached_property
    def standard_g(self) -> Callable[[Array], Array]:
        """The same g as a function of points in standard normal space."""
        return in_standard_space(self.g, Arguments(self.g, self.variables, **self.options))
