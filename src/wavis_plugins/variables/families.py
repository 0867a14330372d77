"""Distributions as a file gives them: a name and a table of parameters."""

import math
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from wavis_plugins.errors import StudyError, listed, located, unknown
from wavis_plugins.host import options
from wavis_plugins.reading.written_numbers import parsed
from wavis_plugins.variables.bounded import Uniform
from wavis_plugins.variables.by_moments import as_meant, checked_cov
from wavis_plugins.variables.data import read_data
from wavis_plugins.variables.discrete import Discrete
from wavis_plugins.variables.field import Field
from wavis_plugins.variables.from_scipy import from_scipy
from wavis_plugins.variables.marginals import Marginal, checked_fractile, number, quantile
from wavis_plugins.variables.maximum import Maximum
from wavis_plugins.variables.normals import Normal
from wavis_plugins.variables.notes import NOTES, Noted, with_notes
from wavis_plugins.variables.truncated_normal import TruncatedNormal
from wavis_plugins.variables.written_keys import (
    CONSTANT,
    DISCRETE,
    FAMILIES,
    KEY_ALIASES,
    OF_A_FIELD,
    PERCENTAGES,
    SCIPY,
    TEXTS,
    canonical,
    family_name,
    native_keys,
    scipy_family,
)

# What mu and sigma stand for in some books, if not for the mean and the standard deviation.
OTHER_READINGS = {
    "lognormal": "of its logarithm",
    "gumbel": "its location and scale",
    "gumbel-min": "its location and scale",
    "frechet": "a location, scale or shape",
    "weibull": "a location, scale or shape",
    "gamma": "a scale or shape",
}
# A value that follows from the others may be given too, rounded by up to this share.
ROUNDED = 0.02


def marginal_from(
    table: Mapping[str, Any], *, name: str = "", folder: Path = Path(), others: Collection[str] = ()
) -> Any:
    """Make a variable from `{"dist": "lognormal", "mean": 200, "cov": "10%"}`, or a constant's value.

    A data file is looked for in `folder`. Its column is picked by `name`, and is none of the `others`.
    """
    notes = {key: table[key] for key in NOTES if key in table}
    built = _from_keys({k: v for k, v in table.items() if k not in notes}, name, folder, others)
    is_plain = not isinstance(built, Noted)
    return with_notes(Discrete([built]) if is_plain else built, notes) if notes else built


def _from_keys(table: Mapping[str, Any], name: str, folder: Path, others: Collection[str]) -> Any:
    """Make a distribution, a field or a constant from a variable's keys, other than its notes."""
    family, given = _keyed(table)
    if family == DISCRETE:
        return Discrete(**_known_to(Discrete, given))
    of_field = {key: given.pop(key) for key in OF_A_FIELD if key in given}
    if of_field and "points" not in of_field:
        raise StudyError(
            f"{listed(of_field)} is for a field, which needs points. A {family} variable has none"
        )
    if misplaced := given.keys() & {"values", "probabilities"}:
        raise StudyError(f"only a discrete variable has {min(misplaced)}. Test results are given as data")
    is_percentage = str(given.get("cov")).strip().endswith("%")
    for key, text in list(given.items()):
        if key not in TEXTS and isinstance(text, str):
            with located(key):
                given[key] = parsed(text, None if "," in text else ".", percent=key in PERCENTAGES)
    if "cov" in given and not is_percentage and not given.keys() & {"std", "sigma"}:
        checked_cov(given["cov"])
    count, data, column = (given.pop(key, None) for key in ("maximum_of", "data", "column"))
    if column is not None and not (isinstance(data, str) and isinstance(column, str)):
        raise StudyError('column is a heading in a data file, as in data = "tests.csv", column = "strength"')
    numbers = {key: number(key, value, infinite=True) for key, value in given.items()}
    if isinstance(data, str):
        data = read_data(folder / data, name, column or "", others)
    built = (
        _built(family, _without_greek(family, numbers)) if data is None else _fitted(family, data, numbers)
    )
    if isinstance(built, TruncatedNormal) and family in FAMILIES and numbers.keys() & {"mean", "std", "cov"}:
        _require_unchanged_by_bounds(built)
    if count is not None and isinstance(built, Marginal):
        with located("maximum_of"):
            built = Maximum(built, count)
    if of_field:
        return Field(built if isinstance(built, Marginal) else Normal(built, 0), **of_field)
    return built


def _known_to(kind: Callable[..., Any], given: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments, once none of them is unknown to `kind` or missing."""
    known = options.parameters(kind)[0]
    if strangers := given.keys() - known:
        raise StudyError(unknown("parameter", min(strangers), known))
    if missing := [key for key, p in known.items() if p.default is p.empty and key not in given]:
        raise StudyError(f"missing parameter {missing[0]!r}")
    return given


def _keyed(table: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """Return the name of the family, and its parameters under their proper names."""
    written_family = next((v for k, v in table.items() if canonical(k, KEY_ALIASES) == "dist"), None)
    native = [] if written_family is None else native_keys(family_name(written_family))
    given: dict[str, Any] = {}
    for written, value in table.items():
        key = written if written in native else canonical(written, KEY_ALIASES)
        if key is None or key in given:
            known = native or KEY_ALIASES
            raise StudyError(f"{key} is given twice" if key else unknown("parameter", written, known))
        given[key] = value
    if "dist" not in given:
        raise StudyError(f"dist is missing. Known: {', '.join(FAMILIES)}")
    return family_name(given.pop("dist")), given


def _without_greek(name: str, given: dict[str, float]) -> dict[str, float]:
    """Rename mu and sigma to mean and std, or refuse them where books give them another meaning."""
    given = dict(given)
    if name.startswith(SCIPY):
        return given
    for greek, plain in ("mu", "mean"), ("sigma", "std"):
        if greek in given and name in OTHER_READINGS:
            raise StudyError(
                f"mu and sigma may be the mean and standard deviation of the {name} variable, or "
                f"{OTHER_READINGS[name]}. Give the variable's own moments, as mean = ..., std = ..."
            )
        if greek in given and plain not in given:
            given[plain] = given.pop(greek)
    return given


def _require_unchanged_by_bounds(built: TruncatedNormal) -> None:
    """Refuse a mean and a spread that may be those before the truncation or those after it."""
    if max(abs(built.mean - built.mu), abs(built.std - built.sigma)) > ROUNDED * built.sigma:
        raise StudyError(
            f"the bounds would change the mean to {built.mean:.4g} and std to {built.std:.4g}. If yours are "
            f"those before truncation, write mu = {built.mu:g}, sigma = {built.sigma:g} in their place. A "
            "beta variable keeps the mean and std that it is given, between its bounds"
        )


def _fitted(name: str, values: Any, given: dict[str, float]) -> Marginal:
    """Fit the named family to test results."""
    fit = getattr(FAMILIES.get(name), "fit", None)
    if fit is None:
        able = (family for family, kind in FAMILIES.items() if hasattr(kind, "fit"))
        raise StudyError(f"a {name} variable cannot be fitted to data. These can: {listed(able)}")
    if moments := given.keys() & {"mean", "median", "std", "cov", "mu", "sigma"}:
        raise StudyError(f"the data give {min(moments)}, so leave it out")
    if not given.get("shift"):
        given.pop("shift", None)
    return fit(values, **options.checked(FAMILIES[name], given, "parameter"))


def _built(name: str, given: dict[str, float]) -> Marginal | float:
    """Make the variable from its parameters, and mark its characteristic value."""
    if given.get("shift") == 0:
        del given["shift"]
    # Beside parameters that fix the variable, these only say which of its values is the characteristic one.
    is_located_by_them = not given.keys() & {"mean", "median"} and "fractile" in _keys_of(name)
    marks = (
        {} if is_located_by_them else {k: given.pop(k) for k in ("characteristic", "fractile") if k in given}
    )
    built = _of_family(name, given)
    if isinstance(built, Marginal):
        if len(marks) == 2:
            own = quantile(built, checked_fractile(marks.pop("fractile")))
            _require_agreement("characteristic", marks["characteristic"], own)
        if marks:
            built._keep_characteristic(marks.get("characteristic"), marks.get("fractile"))
    return built


def _keys_of(name: str) -> list[str]:
    return list(options.parameters(FAMILIES[name])[0]) if name in FAMILIES else []


def _of_family(name: str, given: dict[str, float]) -> Marginal | float:
    """Make a member of the named family, and explain any parameter that it does not take."""
    moments = ["mean", "std", "cov"]
    if name == CONSTANT:
        if "mean" not in given or any(value for key, value in given.items() if key != "mean"):
            raise StudyError("a constant takes its value as its mean, and nothing else")
        return given["mean"]
    if name.startswith(SCIPY):
        return _with_moments(_scipy_maker(name), given, moments)
    if "lower" not in _keys_of(name) and given.keys() & {"lower", "upper"}:
        cure = "Give its lower end as shift" if "shift" in _keys_of(name) else "Leave them out"
        raise StudyError(f"a {name} variable has no lower or upper. {cure}, or use truncated-normal")
    if "shift" in given and "shift" not in _keys_of(name):
        able = (family for family in FAMILIES if "shift" in _keys_of(family))
        raise StudyError(f"a {name} variable takes no shift. These do: {listed(able)}")
    if name == "truncated-normal":
        lower, upper = given.pop("lower", -math.inf), given.pop("upper", math.inf)
        parent = _with_moments(Normal, given, [])
        return TruncatedNormal(parent.mean, parent.std, lower, upper)
    if name == "uniform" and "mean" in given and not given.keys() & {"lower", "upper"}:
        like = _with_moments(Normal, given, [])
        return Uniform(0, 1).with_moments(like.mean, like.std) if like.std else like
    implied = {"uniform": moments, "triangular": moments, "exponential": ["std", "cov"]}.get(name, [])
    return _with_moments(FAMILIES[name], given, implied)


def _scipy_maker(name: str) -> Callable[..., Marginal]:
    """Return a function that makes a distribution such as scipy.genextreme from SciPy's own parameters."""

    def make(**given: Any) -> Marginal:
        native = native_keys(name)
        if given.keys() - native or set(native[:-2]) - given.keys() or not given:
            raise StudyError(f"{name} is given by SciPy's own parameters: {listed(native)}")
        return from_scipy(scipy_family(name)(**given))

    return make


def _with_moments(family: Callable[..., Marginal], given: dict[str, float], implied: list[str]) -> Marginal:
    """Make the variable, and check that the parameters which follow from the others agree with them.

    Those are the `implied` ones, or by default a cov that is given beside a std.
    """
    if not implied and "std" in given:
        implied = ["cov"]
    extra = {key: given.pop(key) for key in implied if key in given}
    arguments = options.checked(family, given, "parameter")
    if "cov" in arguments:
        arguments["cov"] = as_meant(arguments["cov"])
    marginal = family(**arguments)
    own = {"mean": marginal.mean, "std": marginal.std, "cov": marginal.std / abs(marginal.mean or math.nan)}
    for key, value in extra.items():
        _require_agreement(key, value, own[key] if marginal.std or key == "mean" else 0.0)
    return marginal


def _require_agreement(key: str, value: float, own: float) -> None:
    if not math.isclose(value, own, rel_tol=ROUNDED, abs_tol=0.005 if key == "cov" else 0):
        raise StudyError(f"{key} is {value:g}, but the other parameters make it {own:.4g}. Leave one out")
