"""`wavis init`."""

import json
import os
import shlex
import textwrap
from collections.abc import Mapping
from contextlib import chdir
from pathlib import Path
from typing import Annotated, Any

import typer

from wavis_plugins.cli.progress import progress_bar
from wavis_plugins.cli.terminal import complain, say
from wavis_plugins.errors import ModelError, StudyError
from wavis_plugins.host.proposal import Candidate
from wavis_plugins.results.summary import WIDTH, paragraphs
from wavis_plugins.study.first_study import proposed

MOST_OTHERS = 40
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
{options}
{warnings}# Failure is g <= 0. {explanation}
# The limit is a PLACEHOLDER: put your own. g can also read the script's names, as in "0.02 - drift".
g = {g}
{places}
[variables]
# Each replaces the script's first assignment of its name, or its place. The effect is the response's
# change in percent, for 1% more. The distributions are PLACEHOLDERS too: keep the variables that are
# uncertain, and give each its own dist, mean and cov.
{variables}
"""
PLACES = """\
# Text that the script has, with a variable where a number stands. Each needs its line under [variables].
places = [
{}
]
"""
ENDING = """
# The usual distributions are normal, lognormal, gumbel and weibull (mean, and std or cov), uniform
# (lower, upper) and discrete (values). The manual's page on variables has the others, with
# characteristic values, maxima, test results and fields.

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
        Path | None,
        typer.Argument(help="An OpenSees script: .py, .ipynb or .tcl. It is run in a scratch folder."),
    ] = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="The study file to write.")] = Path(
        "study.toml"
    ),
    cwd: Annotated[Path | None, typer.Option(help="The folder that the script is run from.")] = None,
    answers: Annotated[
        list[str] | None, typer.Option("--answer", help="A reply to the script's prompts. Repeatable.")
    ] = None,
    seconds: Annotated[float, typer.Option(min=0, help="The time for measuring the numbers' effects.")] = 60,
) -> None:
    """Write a study file that runs, to edit into your own."""
    if output.exists():
        raise StudyError(f"{output} exists already, and was left as it is. Name another file with -o")
    text = FORMULA_STUDY
    if script:
        options = {
            "script": _from(output.parent, script),
            "cwd": cwd and _from(output.parent, cwd),
            "answers": answers,
        }
        here = _from(output.parent, Path())
        with chdir(output.parent):
            text = _for_script({key: value for key, value in options.items() if value}, here, seconds)
    output.write_text(text + ENDING, encoding="utf-8")
    name = shlex.quote(str(output))
    say(
        f"Wrote {output}. Edit its g and its variables, then run:\n"
        f"  wavis check {name}\n  wavis run {name} --report report.html"
    )


def _from(folder: Path, path: Path) -> str:
    return Path(os.path.relpath(path, folder)).as_posix()


def _for_script(options: dict[str, Any], here: str, seconds: float) -> str:
    script = Path(options["script"])
    complain(f"Running {script}, to find a response and the numbers that move it.")
    try:
        found = proposed("opensees", options | {"g": "0"}, seconds, progress_bar)
    except ModelError as error:
        if "cwd" in options or "as cwd" not in str(error) or script.parent.samefile(here):
            raise
        complain("It does not find its files from its own folder, so it is tried from this one.")
        options = options | {"cwd": here}
        found = proposed("opensees", options | {"g": "0"}, seconds, progress_bar)
    for warning in found.warnings:
        complain(paragraphs("Warning: ", [warning]))
    offered = [*(("", each) for each in found.chosen), *(("# ", each) for each in found.others[:MOST_OTHERS])]
    places = [
        f"  {mark}{_toml(each.place if len(each.place) > 1 else each.place['text'])},"
        for mark, each in offered
        if each.place
    ]
    return SCRIPT_STUDY.format(
        title=_toml(script.stem),
        options="\n".join(f"{key} = {_toml(value)}" for key, value in {**options, **found.options}.items()),
        warnings="".join(
            textwrap.fill(text, WIDTH, initial_indent="# ", subsequent_indent="# ") + "\n"
            for text in found.warnings
        ),
        explanation=found.explanation,
        g=_toml(found.g),
        places=PLACES.format("\n".join(places)) if places else "",
        variables="\n".join(mark + _variable(each) for mark, each in offered),
    )


def _variable(candidate: Candidate) -> str:
    name, value, effect = candidate.name, candidate.value, candidate.effect
    remark = (
        "not measured" if effect is None else f"effect {effect:+.2g}" if abs(effect) >= 1e-3 else "no effect"
    )
    return (
        f"{name if name.isascii() else _toml(name)} = "
        f'{{ dist = "{"lognormal" if value > 0 else "normal"}", mean = {value:.10g}, cov = {candidate.cov} }}'
        f"  # {remark}"
    )


def _toml(value: Any) -> str:
    """JSON's texts, lists and truth values are TOML's too."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in value.items())} }}"
    return json.dumps(value, ensure_ascii=False)
