"""The names of the families and of their parameters, as a study file or a table spells them."""

import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

import scipy

from wavis_plugins.errors import StudyError, unknown
from wavis_plugins.variables.bounded import Beta, Triangular, Uniform
from wavis_plugins.variables.extremes import Frechet, Gumbel, GumbelMin, Weibull
from wavis_plugins.variables.gamma import Exponential, Gamma
from wavis_plugins.variables.marginals import Marginal
from wavis_plugins.variables.normals import Lognormal, Normal
from wavis_plugins.variables.truncated_normal import TruncatedNormal

FAMILIES: dict[str, Callable[..., Marginal]] = {
    "normal": Normal,
    "lognormal": Lognormal,
    "gumbel": Gumbel,
    "gumbel-min": GumbelMin,
    "frechet": Frechet,
    "weibull": Weibull,
    "gamma": Gamma,
    "beta": Beta,
    "uniform": Uniform,
    "triangular": Triangular,
    "exponential": Exponential,
    "truncated-normal": TruncatedNormal,
}
CONSTANT, DISCRETE, SCIPY = "constant", "discrete", "scipy."
# Other spellings, as `letters` leaves them.
FAMILY_ALIASES = {
    "normal": ("gaussian", "gauss", "norm", "n"),
    "lognormal": ("lognorm", "logn", "ln"),
    "gumbel": ("gumbelmax", "gumbelr", "gumbelmaximum", "typeilargest", "type1largest"),
    "gumbel-min": ("gumbell", "gumbelminimum", "typeismallest", "type1smallest"),
    "frechet": ("fréchet", "typeiilargest", "type2largest"),
    "weibull": ("weibullmin",),
    "uniform": ("rectangular", "unif"),
    "triangular": ("triangle", "triang"),
    "exponential": ("expon", "exp"),
    "truncated-normal": ("truncnorm", "truncnormal", "truncatedgaussian"),
    DISCRETE: ("categorical",),
    CONSTANT: ("const", "deterministic", "fixed"),
}
KEY_ALIASES = {
    "dist": ("distribution", "distributiontype", "distr", "type", "family"),
    "mean": ("average", "avg", "meanvalue"),
    "median": (),
    "std": ("sd", "stdev", "stddev", "stdv", "standarddeviation", "stddeviation"),
    "cov": ("cv", "coefficientofvariation"),
    "lower": ("min", "minimum", "lowerbound", "low"),
    "upper": ("max", "maximum", "upperbound", "high"),
    "mu": ("μ",),
    "sigma": ("σ",),
    "mode": (),
    "shift": (),
    "characteristic": ("characteristicvalue",),
    "fractile": (),
    "maximum_of": (),
    "data": (),
    "column": (),
    "values": (),
    "probabilities": (),
    "points": (),
    "length": ("correlationlength",),
    "shape": (),
}
TEXTS = ("dist", "data", "column", "shape")
LISTS = ("values", "probabilities", "points")
OF_A_FIELD = ("points", "length", "shape")
PERCENTAGES = ("cov", "fractile")


def letters(name: object) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", str(name)).casefold()))


def canonical(name: object, aliases: Mapping[str, tuple[str, ...]]) -> str | None:
    return next((key for key, others in aliases.items() if letters(name) in (letters(key), *others)), None)


def family_name(written: object) -> str:
    text = str(written).strip().casefold()
    if text.startswith(SCIPY):
        return SCIPY + text.removeprefix(SCIPY).removeprefix("stats.")
    name = canonical(written, dict.fromkeys(FAMILIES, ()) | FAMILY_ALIASES)
    if name is None:
        known = [*FAMILIES, DISCRETE, CONSTANT]
        raise StudyError(f"{unknown('distribution', written, known)}, or such as scipy.genextreme")
    return name


def scipy_family(name: str) -> Any:
    family = getattr(scipy.stats, name.removeprefix(SCIPY), None)
    if not isinstance(family, scipy.stats.rv_continuous):
        known = (SCIPY + n for n, f in vars(scipy.stats).items() if isinstance(f, scipy.stats.rv_continuous))
        hint = unknown("continuous distribution", name, known).partition(" Known:")[0]
        raise StudyError(f"{hint} See scipy.stats for their names")
    return family


def native_keys(name: str) -> list[str]:
    """SciPy's own names for the parameters. Our families have none."""
    if not name.startswith(SCIPY):
        return []
    return [*(scipy_family(name).shapes or "").replace(",", " ").split(), "loc", "scale"]
