"""`wavis init`."""

import json
import os
import re
import shlex
from pathlib import Path
from typing import Annotated

import typer

from wavis_plugins.cli.terminal import complain, say
from wavis_plugins.errors import StudyError
from wavis_plugins.study.first_study import surveyed

# Settings of the analysis, and units. They are offered, but not made random.
NOT_PHYSICAL = re.compile(
    r"(?i).*(tol|step|iter|incr|tag|num).*|dt|g|pi|m|mm|cm|n|kn|pa|[kmg]pa|in|inch|ft|kips?|[kp]si|sec|s|kg"
)
MOST_ACTIVE = 8
# With a c.o.v. of 10%, even a single load reaches this often enough for the first study to find it.
LIMIT_FACTOR = 1.5
FORMULA_STUDY = """\
title = "Resistance and load"

[model]
evaluator = "expression"  # or "opensees", "command", "python": see `wavis plugins`
g = "R - S"               # failure is g <= 0

[variables]
R = { dist = "lognormal", mean = 200, cov = 0.1 }
S = { dist = "gumbel", mean = 100, cov = 0.2 }
"""
SCRIPT_STUDY = """\
title = {title}

[model]
evaluator = "opensees"
script = {script}
# Failure is g <= 0. This is a PLACEHOLDER, at {factor} times the response that the script gives.
# Put your own limit here. g can also read the script's names, as in "0.02 - drift".
g = "{limit:.3g} - abs({response})"

[variables]
# Each replaces the script's first assignment of its name. The distributions are PLACEHOLDERS too:
# keep the variables that are uncertain, and give each its own dist, mean and cov.
{variables}
"""
ENDING = """
# The distributions are normal, lognormal, gumbel, weibull and gamma (mean, and std or cov),
# uniform (lower, upper), exponential (mean) and truncated-normal (mu, sigma, lower, upper).

[correlation]
# first.second = 0.3

[method]
# By default the study stops at a c.o.v. of 5%.
# budget = 300
# seed = 1

[run]
# workers = 4
# timeout = 600          # seconds a call
# store = "calls.wavis"  # keeps every call, so that the study can resume
"""


def init(
    script: Annotated[
        Path | None, typer.Argument(help="An OpenSeesPy script. It is run once, in a scratch folder.")
    ] = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="The study file to write.")] = Path(
        "study.toml"
    ),
) -> None:
    """Write a study file that runs, to edit into your own."""
    if output.exists():
        raise StudyError(f"{output} exists already, and was left as it is. Name another file with -o")
    text = (_for_script(script, output.parent) if script else FORMULA_STUDY) + ENDING
    output.write_text(text, encoding="utf-8")
    name = shlex.quote(str(output))
    say(
        f"Wrote {output}. Edit its g and its variables, then run:\n"
        f"  wavis check {name}\n  wavis run {name} --report report.html"
    )


def _for_script(script: Path, folder: Path) -> str:
    complain(f"Running {script} once, to find its constants and a response.")
    found = surveyed(script)
    constants = {name: value for name, value in found.constants.items() if value}
    if not constants:
        raise StudyError(f"{script} has no top-level constant to vary. Name one at its top, as in E = 2.1e11")
    if found.response is None:
        raise StudyError(
            f"{script} has no displacement or result to put in g. Run `wavis init` alone, and edit that file"
        )
    physical = [
        name
        for name, v in constants.items()
        if not NOT_PHYSICAL.fullmatch(name) and (isinstance(v, float) or abs(v) > 20)
    ]
    active = (physical or list(constants))[:MOST_ACTIVE]
    lines = [
        f"{'' if name in active else '# '}{name if name.isascii() else _quoted(name)} = "
        f'{{ dist = "{"lognormal" if value > 0 else "normal"}", mean = {value:.10g}, cov = 0.1 }}'
        for name, value in constants.items()
    ]
    return SCRIPT_STUDY.format(
        title=_quoted(script.stem),
        script=_quoted(Path(os.path.relpath(script, folder)).as_posix()),
        factor=LIMIT_FACTOR,
        limit=LIMIT_FACTOR * found.size,
        response=found.response,
        variables="\n".join(lines),
    )


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
