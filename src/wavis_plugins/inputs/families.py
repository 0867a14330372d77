"""Distributions as a file gives them: a name and a table of parameters."""

from collections.abc import Callable, Mapping
from typing import Any

from wavis_plugins import options
from wavis_plugins.errors import StudyError, unknown
from wavis_plugins.inputs.marginals import (
    Exponential,
    Gamma,
    Gumbel,
    Lognormal,
    Marginal,
    Normal,
    Uniform,
    Weibull,
)
from wavis_plugins.inputs.truncated_normal import TruncatedNormal

FAMILIES: dict[str, Callable[..., Marginal]] = {
    "normal": Normal,
    "lognormal": Lognormal,
    "gumbel": Gumbel,
    "weibull": Weibull,
    "gamma": Gamma,
    "uniform": Uniform,
    "exponential": Exponential,
    "truncated-normal": TruncatedNormal,
}


def marginal_from(table: Mapping[str, Any]) -> Marginal:
    """From `{"dist": "lognormal", "mean": 200, "cov": 0.1}`."""
    parameters = dict(table)
    if "dist" not in parameters:
        raise StudyError(f"dist is missing. Known: {', '.join(FAMILIES)}")
    name = parameters.pop("dist")
    by_letters = {_letters(known): family for known, family in FAMILIES.items()}
    if _letters(name) not in by_letters:
        raise StudyError(unknown("distribution", name, FAMILIES))
    family = by_letters[_letters(name)]
    return family(**options.checked(family, parameters, "parameter"))


def _letters(name: object) -> str:
    return "".join(filter(str.isalnum, str(name).casefold()))
