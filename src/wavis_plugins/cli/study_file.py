"""The TOML study file, as arguments of `run`."""

import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from wavis_plugins.errors import StudyError, located, unknown
from wavis_plugins.host import options
from wavis_plugins.host.notices import collected
from wavis_plugins.reading.files import read_text
from wavis_plugins.sandbox.opened_files import recording
from wavis_plugins.seismic.suite import Records, matching
from wavis_plugins.study.arguments import (
    Arguments,
    CalibrationArguments,
    CurveArguments,
    DesignArguments,
    Key,
    LifetimeArguments,
    QuantileArguments,
)
from wavis_plugins.variables.correlation_table import read_correlation
from wavis_plugins.variables.families import marginal_from
from wavis_plugins.variables.given import Measured, Observed
from wavis_plugins.variables.tables import read_variables

TOP_KEYS = (
    "title",
    "plugins",
    "model",
    "cheap_model",
    "variables",
    "correlation",
    "method",
    "run",
    "curve",
    "design",
    "calibrate",
    "quantiles",
    "lifetime",
    "given",
    "responses",
    "limit_states",
    "report",
)
REPORT_KEYS = ("project", "author", "checker", "period", "listings")
KIND_KEYS = {
    "curve": ("over", "hazard", "target_beta"),
    "design": ("vary", "minimize", "subject_to", "target_beta"),
    "calibrate": ("vary", "cases", "weights", "target_beta"),
    "quantiles": ("of", "p", "over"),
    "lifetime": ("over", "yearly", "age", "target_beta"),
}
"""The tables that ask another question than that of pf."""
KINDS: dict[str, type[Arguments]] = {
    "curve": CurveArguments,
    "design": DesignArguments,
    "calibrate": CalibrationArguments,
    "quantiles": QuantileArguments,
    "lifetime": LifetimeArguments,
}
REQUIRED = {
    ("lifetime", "over"): "should name the year, as in over = { year = [50, 70, 90] }",
    ("curve", "over"): "should name the parameter, as in over = { area = [500, 3000] }",
    ("design", "vary"): "should name the parameter, as in vary = { area = [500, 3000] }",
    ("calibrate", "vary"): "should name the factors, as in vary = { gamma = [1, 2] }",
    ("calibrate", "cases"): "should list the cases, as in cases = [{ chi = 0.2 }, { chi = 0.6 }]",
    ("quantiles", "of"): 'should name the response, as in of = "drift"',
    ("quantiles", "p"): "should give the probabilities, as in p = [0.5, 0.95]",
}
# Any other text with a plain space for a no-break one reads as it was meant, or is not found and refused.
UNSEEN_SPACE = re.compile(r"""^[^#\n]*\bfailure_text\s*=\s*("[^"\n]*|'[^'\n]*)\xa0""", re.MULTILINE)
SECTION_KEYS = {
    section: {key.name or name: name for name, key in Arguments.marked(Key).items() if key.section == section}
    for section in ("method", "run")
}
"""Each section's keys, with the arguments that they stand for."""


@dataclass(frozen=True)
class StudyFile:
    """What a study file says: its question, the arguments of that question, and the options of its report."""

    title: str = ""
    arguments: dict[str, Any] = field(default_factory=dict)
    """Paths in them are relative to the file's folder."""
    notices: tuple[str, ...] = ()
    kind: type[Arguments] = Arguments
    files_read: frozenset[str] = frozenset()
    report: dict[str, Any] = field(default_factory=dict)


def read_study_file(path: Path) -> StudyFile:
    with collected() as notices, recording() as files:
        file = _read(path)
    return replace(file, notices=tuple(notices), files_read=frozenset(files.inputs))


def _read(path: Path) -> StudyFile:
    """Read a study file, and refuse the first mistake in its keys."""
    text = read_text(path)
    if found := UNSEEN_SPACE.search(text):
        line = text.count("\n", 0, found.end()) + 1
        raise StudyError(
            f"{path}, line {line}: failure_text has a no-break space. Type a plain one, or if the solver "
            "prints that one, write \\u00a0 between double quotes"
        )
    with located(path):
        try:
            document = tomllib.loads(text.replace("\xa0", " "))  # as pasted from a web page
        except (tomllib.TOMLDecodeError, ValueError) as error:
            raise StudyError(f"not valid TOML: {error}") from None
        except RecursionError:
            raise StudyError("its brackets are nested too deeply") from None
        _require_known(document, TOP_KEYS)
        arguments = _model(_table(document, "model")) | _plugins(document.get("plugins", []))
        arguments |= _variables(document, path.parent)
        if "cheap_model" in document:
            arguments |= _cheap_model(_table(document, "cheap_model"), arguments["system"])
        for section, keys in SECTION_KEYS.items():
            table = _table(document, section)
            with located(f"[{section}]"):
                _require_known(table, keys)
            arguments |= {keys[key]: value for key, value in table.items()}
        arguments |= {key: _table(document, key) for key in ("responses", "limit_states") if key in document}
        if "given" in document:
            arguments["given"] = _given(document["given"])
        kinds = [kind for kind in KINDS if kind in document]
        if kinds[1:]:
            raise StudyError(f"a study has [{kinds[0]}] or [{kinds[1]}], not both")
        if kinds:
            arguments |= _question(kinds[0], _table(document, kinds[0]), arguments)
        if isinstance(arguments.get("cases"), list):
            arguments["cases"] = [
                _case(index, case, path.parent) for index, case in enumerate(arguments["cases"])
            ]
        kind, report = KINDS[kinds[0]] if kinds else Arguments, _report(_table(document, "report"))
        return StudyFile(str(document.get("title", "")), arguments, kind=kind, report=report)


def _report(table: dict[str, Any]) -> dict[str, Any]:
    """Check the table [report], and return it."""
    with located("[report]"):
        _require_known(table, REPORT_KEYS)
        if not isinstance(table.get("listings", True), bool):
            raise StudyError("listings should be true or false, with no quotes, as in listings = false")
        for key, value in table.items():
            if not isinstance(value, str | int | float):
                raise StudyError(f"{key} should be a text, not {value!r:.60}")
    return table


def _question(kind: str, table: dict[str, Any], arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Check the table of a question, such as [curve], and return it as that question's arguments."""
    with located(f"[{kind}]"):
        _require_known(table, KIND_KEYS[kind])
        for (owner, key), advice in REQUIRED.items():
            if owner == kind and key not in table:
                raise StudyError(f"{key} {advice}")
        for key, value in table.items():
            if arguments.get(key, value) != value:
                raise StudyError(f"{key} has another value under [method]. Give it once")
    return table


def _case(index: int, case: Any, folder: Path) -> Any:
    """Read one case of a calibration, whose values may be distributions."""
    with located(f"cases[{index}]"):
        return (
            {name: _variable(name, each, folder) for name, each in case.items()}
            if isinstance(case, dict)
            else case
        )


def _given(tables: Any) -> list[Observed | Measured]:
    """Read the tables [[given]] as observations and measurements."""
    pieces: list[Observed | Measured] = []
    for index, table in enumerate(tables if isinstance(tables, list) else [tables]):
        with located(f"given[{index}]"):
            if not isinstance(table, dict) or ("observed" in table) == ("measured" in table):
                raise StudyError("each [[given]] should have observed, or else measured, value and std")
            keys = ("observed",) if "observed" in table else ("measured", "value", "std")
            if others := [key for key in table if key not in (*keys, "at")]:
                raise StudyError(unknown("key", others[0], (*keys, "at")))
            if missing := [key for key in keys if key not in table]:
                raise StudyError(f"{missing[0]} is missing")
            kind: Any = Observed if "observed" in table else Measured
            pieces.append(kind(*map(table.__getitem__, keys), at=table.get("at", {})))
    return pieces


def _table(document: Mapping[str, Any], key: str) -> dict[str, Any]:
    table = document.get(key, {})
    if not isinstance(table, dict):
        raise StudyError(f"{key} should be a table, [{key}], not {table!r:.60}")
    return table


def _require_known(table: Mapping[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            homes = [section for section, keys in {**SECTION_KEYS, **KIND_KEYS}.items() if key in keys]
            raise StudyError(f"{key} belongs under [{homes[0]}]" if homes else unknown("key", key, known))


def _model(table: Mapping[str, Any], section: str = "model") -> dict[str, Any]:
    """Read [model] or [cheap_model]. Every key but `evaluator` and `system` is the evaluator's option."""
    own = dict(table)
    if misplaced := {"variables", "correlation"} & own.keys():
        raise StudyError(f"{min(misplaced)} belongs at the top of the file, above [{section}]")
    if not isinstance(own.get("evaluator"), str):
        raise StudyError(
            f'{section}.evaluator should name the model\'s kind, as in [{section}] evaluator = "expression"'
        )
    return {
        "model": own.pop("evaluator"),
        "system": own.pop("system", None),
        "evaluator_options": own,
    }


def _cheap_model(table: Mapping[str, Any], system: Any) -> dict[str, Any]:
    """Read the low-fidelity model, which has the same system as the model."""
    given = _model(table, "cheap_model")
    if given["system"] not in (None, system or "series"):
        raise StudyError("cheap_model.system differs from model.system, which holds for both. Leave it out")
    if "cheap_budget" in table:
        raise StudyError("cheap_budget belongs under [method]")
    return {"cheap_model": given["model"], "cheap_evaluator_options": given["evaluator_options"]}


def _plugins(given: Any) -> dict[str, Any]:
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise StudyError(f'plugins should be a list of files, as in ["my_plugin.py"], not {given!r:.60}')
    return {"plugins": names}


def _variables(document: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Read the variables and their correlation, each from the file itself or from a table that it names."""
    if isinstance(document.get("variables"), str):
        variables = read_variables(folder / document["variables"])
    else:
        table = _table(document, "variables")
        variables = {name: _variable(name, given, folder, table) for name, given in table.items()}
    if isinstance(document.get("correlation"), str):
        kind = _table(document, "method").get("correlation_kind")
        return {
            "variables": variables,
            "correlation": read_correlation(folder / document["correlation"], variables, kind),
        }
    return {"variables": variables, "correlation": _correlation(_table(document, "correlation")) or None}


def _variable(name: str, given: Any, folder: Path, others: Collection[str] = ()) -> Any:
    """Read one variable: a constant, a suite of records or a distribution."""
    with located(f"variables.{name}"):
        if isinstance(given, str):
            return marginal_from({"dist": "constant", "mean": given})
        if isinstance(given, dict) and str(given.get("dist")).casefold() == "records":
            return _records({key: value for key, value in given.items() if key != "dist"}, folder)
        return (
            marginal_from(given, name=name, folder=folder, others=others)
            if isinstance(given, dict)
            else given
        )


def _records(table: dict[str, Any], folder: Path) -> Records:
    known = options.parameters(Records)[0].keys()
    if others := table.keys() - known:
        raise StudyError(unknown("parameter", min(others), known))
    return Records(matching(table.pop("files", None), folder), **table)


def _correlation(table: Mapping[str, Any]) -> dict[tuple[str, str], Any]:
    for first, row in table.items():
        if not isinstance(row, dict):
            hint = ". The kind is method.correlation_kind" if "kind" in first else ""
            raise StudyError(f"correlation.{first} should name two variables, as in P.Q = 0.3{hint}")
    return {(first, second): value for first, row in table.items() for second, value in row.items()}
