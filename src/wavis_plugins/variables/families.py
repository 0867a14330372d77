"""Distributions as a file gives them: a name and a table of parameters."""

import math
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from wavis_plugins.errors import StudyError, located, unknown
from wavis_plugins.host import options
from wavis_plugins.host.notices import notify
from wavis_plugins.reading.written_numbers import doubt_about, parsed
from wavis_plugins.variables.marginals import (
    Exponential,
    Gamma,
    Gumbel,
    Lognormal,
    Marginal,
    Normal,
    Uniform,
    Weibull,
    number,
)
from wavis_plugins.variables.truncated_normal import TruncatedNormal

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
CONSTANT = "constant"
# Other spellings, as `letters` leaves them.
FAMILY_ALIASES = {
    "normal": ("gaussian", "gauss", "norm", "n"),
    "lognormal": ("lognorm", "logn", "ln"),
    "gumbel": ("gumbelmax", "gumbelr", "gumbelmaximum", "typeilargest", "type1largest"),
    "weibull": ("weibullmin",),
    "uniform": ("rectangular", "unif"),
    "exponential": ("expon", "exp"),
    "truncated-normal": ("truncnorm", "truncnormal", "truncatedgaussian"),
    CONSTANT: ("const", "deterministic", "fixed"),
}
KEY_ALIASES = {
    "dist": ("distribution", "distributiontype", "distr", "type", "family"),
    "mean": ("average", "avg", "meanvalue"),
    "std": ("sd", "stdev", "stddev", "stdv", "standarddeviation", "stddeviation"),
    "cov": ("cv", "coefficientofvariation"),
    "lower": ("min", "minimum", "lowerbound", "low"),
    "upper": ("max", "maximum", "upperbound", "high"),
    "mu": ("μ",),
    "sigma": ("σ",),
}
# What mu and sigma stand for in some books, if not for the mean and the standard deviation.
OTHER_READINGS = {
    "lognormal": "of its logarithm",
    "gumbel": "its location and scale",
    "weibull": "a location, scale or shape",
    "gamma": "a scale or shape",
}
# For these the other reading is the usual one.
REFUSED_READINGS = ("lognormal", "gumbel")
# A larger c.o.v. is more often a percentage that lost its sign.
LARGEST_USUAL_COV = 2
# A value that follows from the others may be given too, rounded by up to this share.
ROUNDED = 0.02


def letters(name: object) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", str(name)).casefold()))


def canonical(name: object, aliases: Mapping[str, tuple[str, ...]]) -> str | None:
    return next((key for key, others in aliases.items() if letters(name) in (letters(key), *others)), None)


def marginal_from(table: Mapping[str, Any], place: str = "", *, in_percent: bool = False) -> Marginal | float:
    """From `{"dist": "lognormal", "mean": 200, "cov": "10%"}`, or a constant's value.

    Notices begin with `place`. `in_percent` says that the c.o.v. was written as a percentage.
    """
    doubts: list[str] = []
    given: dict[str, Any] = {}
    for written, value in table.items():
        key = canonical(written, KEY_ALIASES)
        if key is None or key in given:
            raise StudyError(f"{key} is given twice" if key else unknown("parameter", written, KEY_ALIASES))
        with located(written):
            given[key] = (
                parsed(value, None if "," in value else ".", percent=key == "cov")
                if key != "dist" and isinstance(value, str)
                else value
            )
        if key != "dist" and isinstance(value, str):
            doubts += filter(None, [doubt_about(value, given[key])])
            in_percent |= key == "cov" and "%" in value
    if "dist" not in given:
        raise StudyError(f"dist is missing. Known: {', '.join(FAMILIES)}")
    written = given.pop("dist")
    name = canonical(written, dict.fromkeys(FAMILIES, ()) | FAMILY_ALIASES)
    if name is None:
        raise StudyError(unknown("distribution", written, [*FAMILIES, CONSTANT]))
    numbers = {key: number(key, value, infinite=True) for key, value in given.items()}
    built = _built(name, _without_greek(name, numbers))
    for doubt in [*doubts, *_doubts(name, numbers, built, in_percent)]:
        notify(f"{place}: {doubt}." if place else f"{doubt}.")
    return built


def _without_greek(name: str, given: dict[str, float]) -> dict[str, float]:
    given = dict(given)
    for greek, plain in ("mu", "mean"), ("sigma", "std"):
        if greek in given and name in REFUSED_READINGS:
            raise StudyError(
                f"mu and sigma may be the mean and standard deviation of the {name} variable, or "
                f"{OTHER_READINGS[name]}. Give the variable's mean, and its std or cov"
            )
        if greek in given and plain not in given:
            given[plain] = given.pop(greek)
    return given


def _doubts(name: str, given: dict[str, float], built: Marginal | float, in_percent: bool) -> Iterator[str]:
    """Where the parameters were taken one way, and may have been meant another."""
    if name in OTHER_READINGS and given.keys() & {"mu", "sigma"}:
        yield (
            f"mu and sigma were read as the mean and the standard deviation, and not as "
            f"{OTHER_READINGS[name]}. Call them mean and std"
        )
    if (cov := given.get("cov", 0)) >= LARGEST_USUAL_COV and not in_percent:
        yield f'cov = {cov:g} was read as {cov:.0%}. Write "{cov:g}%" or "{cov:.0%}", whichever is meant'
    if (
        isinstance(built, TruncatedNormal)
        and given.keys() & {"mean", "std", "cov"}
        and max(abs(built.mean - built.mu), abs(built.std - built.sigma)) > ROUNDED * built.sigma
    ):
        yield (
            f"the mean and spread were read as those before truncation, after which the mean is "
            f"{built.mean:.4g} and std {built.std:.4g}. Call them mu and sigma if that is meant"
        )


def _built(name: str, given: dict[str, float]) -> Marginal | float:
    if name == CONSTANT:
        if "mean" not in given or any(value for key, value in given.items() if key != "mean"):
            raise StudyError("a constant takes its value as its mean, and nothing else")
        return given["mean"]
    if name not in ("uniform", "truncated-normal") and given.keys() & {"lower", "upper"}:
        raise StudyError(f"a {name} variable has no lower or upper. Leave them out, or use truncated-normal")
    if name == "truncated-normal":
        bounds = {key: given.pop(key) for key in ("lower", "upper") if key in given}
        parent = _with_moments(Normal, given, [])
        return TruncatedNormal(parent.mean, parent.std, **bounds)
    if name == "uniform" and "mean" in given and not given.keys() & {"lower", "upper"}:
        moments = _with_moments(Normal, given, [])
        return Uniform(0, 1).with_moments(moments.mean, moments.std)
    implied = {"uniform": ["mean", "std", "cov"], "exponential": ["std", "cov"]}.get(name, [])
    return _with_moments(FAMILIES[name], given, implied)


def _with_moments(family: Callable[..., Marginal], given: dict[str, float], implied: list[str]) -> Marginal:
    """Tables often give more than is needed, such as both std and cov. Then all of it must agree."""
    extra = {key: given.pop(key) for key in implied or ["cov"] * ("std" in given) if key in given}
    marginal = family(**options.checked(family, given, "parameter"))
    own = {"mean": marginal.mean, "std": marginal.std, "cov": marginal.std / abs(marginal.mean or math.nan)}
    for key, value in extra.items():
        if not math.isclose(value, own[key], rel_tol=ROUNDED, abs_tol=0.005 * (key == "cov")):
            raise StudyError(
                f"{key} is {value:g}, but the other parameters make it {own[key]:.4g}. Leave one out"
            )
    return marginal
