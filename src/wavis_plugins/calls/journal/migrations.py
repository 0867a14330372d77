"""Rewriting a journal of an earlier release in today's format. No other module knows an earlier format.

======  ====================================================================================================
format  how it differs from the next one
======  ====================================================================================================
1       It holds one study, with the variables as facts of their own. Its calls give g, and no responses.
2       Its warnings are plain texts, and it may have no snapshot of the model. It counts the doubted rows.
3       Its calls keep no time histories.
======  ====================================================================================================

To change the format, raise `FORMAT_VERSION`, add a step to `migrate`, and keep a journal of the new format
among the tests.
"""

import ast
import builtins
import json
import re
import sqlite3
from contextlib import suppress
from typing import Any

from wavis_plugins.calls.journal.identity import value_file_digests
from wavis_plugins.calls.model import Model
from wavis_plugins.host.fingerprint import digest, fingerprint
from wavis_plugins.host.mistakes import MISTAKES, NO_REAL_RESULT
from wavis_plugins.host.notices import Rejection
from wavis_plugins.reading.formula import substituted
from wavis_plugins.variables.layout import Layout

FORMAT_VERSION = 4
Facts = dict[str, Any]

FACTS_OF_FORMAT_1 = (
    "variables",
    "points",
    "values",
    "constants",
    "distributions",
    "correlation",
    "system",
    "files named by values",
)
# These serve to repeat a study call for call, which only the release that ran it can do.
FACTS_FOR_REPLAY = ("studies", "first_stages", "family", "final_rows")
# Format 1 has this message for every call that waited on a dying Dask worker, whichever call killed it.
LOST_WITH_A_WORKER = "the cluster's workers died while running this call"
# A curve over a limit stored each component of g at each value of the limit, under such a name.
COMPONENT_AT_A_VALUE = re.compile(r"(?P<component>.+) at (?P<parameter>\w+) = (?P<value>\S+)")

# Earlier releases kept the value of a call that they warned of, and did not record which call it was.
# A call with this warning has no value today, so the value that was stored is wrong.
WARNING_OF_WRONG_VALUES = "In some calls the solver says"
# These warnings may be about some calls only. Each is under the code by which a user accepts it today.
WARNINGS_OF_SOME_CALLS = {
    "ends-early": "Some analyses end before",
    "left-out": "OpenSees leaves a load or a constraint out",
    "program-failed": "which exited with an error in some calls",
    "steps-left-out": "leaves out some steps, in which",
    "stopped-short": "step did not converge, and the steps that followed",
    "unconverged": "In some calls an analysis did not converge",
}
# These are harmless or hold for every call, so a new call at the medians shows whether they matter.
WARNINGS_OF_ALL_CALLS = re.compile(
    "^(At the medians,|The place |The whole number |g reads |g takes peak|A recorder begins|A plot failed"
    "|A response spectrum|WavIS saw no OpenSees|The script (starts|asks for input)|The model writes in)"
    "|is assigned again, in|comes from a pushover|is given -scale"
)


def migrate(database: sqlite3.Connection, model: Model | None) -> None:
    """Rewrite an old journal in one transaction, so that an interruption leaves it as it was.

    Parameters
    ----------
    database : sqlite3.Connection
        The journal, or a copy of it.
    model : Model or None
        The model of the study that opens the journal. Format 1 left some things for the model to say.
        Without it, the result is fit to be exported, and must not take the place of the file.
    """
    with database:
        database.execute("BEGIN")
        [(version,)] = database.execute("PRAGMA user_version")
        facts = {name: json.loads(value) for name, value in database.execute("SELECT * FROM facts")}
        if version < 2:
            _to_format_2(database, facts, model)
        if version < 3:
            _to_format_3(database, facts, model)
        if version < 4:
            database.execute("ALTER TABLE calls ADD COLUMN histories TEXT")
        database.execute("DELETE FROM facts")
        database.executemany(
            "INSERT INTO facts VALUES (?, ?)", [(name, json.dumps(value)) for name, value in facts.items()]
        )
        database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def _to_format_2(database: sqlite3.Connection, facts: Facts, model: Model | None) -> None:
    """Make room for the calls of further studies, which may have other variables."""
    database.execute("ALTER TABLE calls RENAME COLUMN components TO responses")
    database.execute("ALTER TABLE calls ADD COLUMN inputs INTEGER NOT NULL DEFAULT 0")
    database.execute("ALTER TABLE calls ADD COLUMN derived TEXT")
    if "variables" in facts:
        tables = {name: facts.get(name) or {} for name in ("points", "values", "constants")}
        facts["inputs"] = [{"variables": facts["variables"], **tables, "free": []}]
    if model:
        # The digests of the files that discrete values name were listed in order, without their names.
        names, digests = list(value_file_digests(model)), facts.get("files named by values") or []
        if len(digests) != len(names):
            digests = ["unknown"] * len(names)
        facts["value files"] = dict(zip(names, digests, strict=True))


def _to_format_3(database: sqlite3.Connection, facts: Facts, model: Model | None) -> None:
    """Say in today's facts what the earlier releases left unsaid about their calls."""
    # A journal that began in format 1 kept its facts and its kind of calls when it became format 2.
    first = database.execute("SELECT responses, derived FROM calls WHERE responses NOTNULL").fetchone()
    if "distributions" in facts and first and first[1] is None:
        facts["holds only g"] = True
        if model:
            _make_the_limit_an_input(database, facts, list(json.loads(first[0])), model)
    facts["doubted_rows"] = _doubted_rows(database, facts)
    if "snapshot" not in facts:
        # A file that was saved during a call was no longer watched, so it may have changed since.
        unwatched = [name for name, content in facts.get("files", {}).items() if content is None]
        facts["snapshot"] = {f"file {name}": ["unknown", None] for name in unwatched}
        facts["files_incomplete"] = True
    _give_codes_to_warnings(facts)
    for name in *FACTS_OF_FORMAT_1, *FACTS_FOR_REPLAY:
        facts.pop(name, None)


def _doubted_rows(database: sqlite3.Connection, facts: Facts) -> list[int]:
    """List the calls with no value that may not be collapses. A study that needs one makes it again."""
    doubted = []
    calls = database.execute("SELECT responses NOTNULL, message FROM calls ORDER BY id")
    for row, (has_value, message) in enumerate(calls):
        if has_value:
            continue
        # The release that brought snapshots was also the first to mark a mistake in a model's code.
        may_be_a_mistake = "snapshot" not in facts and _may_be_a_mistake(message)
        if may_be_a_mistake or message == LOST_WITH_A_WORKER or row < facts.get("doubted_rows", 0):
            doubted.append(row)
    return doubted


def _may_be_a_mistake(message: str) -> bool:
    """Tell whether the message begins with the name of an error such as `IndexError`."""
    reason = message.partition("\n")[0]
    error = getattr(builtins, re.split(r"\W", reason)[0], None)
    is_of_that_kind = isinstance(error, type) and issubclass(error, (*MISTAKES, ValueError))
    return is_of_that_kind and not NO_REAL_RESULT.search(reason)


def _give_codes_to_warnings(facts: Facts) -> None:
    """Put each plain warning into the fact that says what it means today."""
    texts = set(facts.pop("notices", [])).union(*facts.pop("notices by study", {}).values())
    for text in sorted(texts):
        codes = [code for code, words in WARNINGS_OF_SOME_CALLS.items() if words in text]
        said = f"an earlier release said “{text}”"
        if WARNING_OF_WRONG_VALUES in text:
            facts["wrong values"] = said
        elif codes:
            facts.setdefault("doubts to accept", {})[codes[-1]] = said
        elif WARNINGS_OF_ALL_CALLS.search(text):
            doubt = Rejection(
                "unchecked-warning",
                f"Of the calls in the journal, {said} Only a new call shows whether that matters, so run a "
                "study with a budget on this journal once.",
            )
            facts.setdefault("notices at the medians", []).append([doubt.code, doubt, True])
        else:
            facts.setdefault("notices of other calls", []).append(["plugin", text, False])


def _make_the_limit_an_input(
    database: sqlite3.Connection, facts: Facts, names: list[str], model: Model
) -> None:
    """Rewrite the calls of a curve that gave g at every value of a limit, as calls at one value each.

    The calls take the values in turn. All that a call gave stays in its column `derived`, for the export.
    """
    parts = [part for name in names if (part := COMPONENT_AT_A_VALUE.fullmatch(name))]
    if not parts or facts["model"] not in _fingerprints_of_a_curve(model.solver.evaluator, parts):
        return
    facts["model"] = fingerprint(model.solver.evaluator)
    parameter = parts[0]["parameter"]
    values = list(dict.fromkeys(part["value"] for part in parts))
    columns = []
    for inputs in facts["inputs"]:
        inputs["variables"] = list(dict.fromkeys([*inputs["variables"], parameter]))
        inputs["values"].pop(parameter, None)
        inputs["free"] = [name for name in inputs["free"] if name != parameter]
        columns.append(Layout(inputs["variables"], inputs["points"]).columns[parameter])
    for number, point, given, position in list(
        database.execute("SELECT id, x, responses, inputs FROM calls")
    ):
        value, x, responses = values[number % len(values)], json.loads(point), None
        x[columns[position]] = [float(value)]
        if given:
            g = json.loads(given)
            responses = json.dumps(
                {part["component"]: g[part[0]] for part in parts if part["value"] == value}
            )
        database.execute(
            "UPDATE calls SET x = ?, responses = ?, derived = ? WHERE id = ?",
            (json.dumps(x), responses, given, number),
        )


def _fingerprints_of_a_curve(evaluator: Any, parts: list[re.Match[str]]) -> list[str]:
    """Work out the fingerprint that the evaluator had in such a curve, if it is a script or a command."""
    found = []
    # Any other evaluator, or one with other components, fails on the way. It is not the journal's model.
    with suppress(AttributeError, LookupError, TypeError, ValueError, SyntaxError):
        text = evaluator.fingerprint()
        formulas = {
            part[0]: substituted(evaluator.g[part["component"]], {part["parameter"]: part["value"]})
            for part in parts
        }
        of_a_script = text.replace(repr(evaluator.g), repr(formulas), 1)
        found.append(digest([of_a_script]))
        options, decks, files = ast.literal_eval(text)
        of_a_command = repr(((*options, formulas), decks, files))
        found.append(digest([of_a_command]))
    return found
