"""`wavis init`."""

import glob
import json
import math
import os
import shlex
import textwrap
from collections.abc import Mapping, Sequence
from contextlib import chdir
from pathlib import Path
from typing import Annotated, Any

import typer

from wavis_plugins.cli.first_study import proposed, proposed_earthquake
from wavis_plugins.cli.progress import progress_bar
from wavis_plugins.cli.terminal import complain, say
from wavis_plugins.errors import ModelError, StudyError, listed
from wavis_plugins.host.notices import rejections_in
from wavis_plugins.host.proposal import Candidate, Proposal
from wavis_plugins.opensees.survey.earthquake import Earthquake
from wavis_plugins.results.summary import WIDTH, paragraphs
from wavis_plugins.sandbox.whole_files import write_whole

MUST_BE_MENDED = "The study will be refused until this is mended"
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
{warnings}{explanation}\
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
EARTHQUAKE_STUDY = """\
title = {title}

[model]
evaluator = "opensees"
{options}
{warnings}{explanation}places = [
{places}
]

[responses]
{response} = {formula}  # {words}

[limit_states]
# The limits are PLACEHOLDERS: put your own.
{limits}

[variables]
record = {record}
# The distributions are PLACEHOLDERS too. The effect is the response's change in percent, for 1% more.
{variables}

[curve]
over = {{ sa = {stripes} }}
# hazard = {{ file = "hazard_curve.csv", site = 0 }}  # for the yearly rates
# Such a file is for the mean of a station's two records. Lone ones need component = "own" in their variable.

[method]
budget = {budget}

[run]
on_error = "collapse"    # an analysis that does not converge reaches every damage state
# workers = 4
# store = "calls.wavis"  # keeps every call, for a later study with a hazard or other limits
"""
CALLS_A_RECORD, FEWEST_CALLS = 12, 400
RECORD_SUFFIXES = (".at2", ".asc"), (".txt", ".dat", ".csv", ".acc", ".th", ".g3", "")
"""A folder that has any of the first kinds has its other files left out."""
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
    records: Annotated[
        Path | None, typer.Option(help="A folder of ground motions, for a fragility study of the script.")
    ] = None,
    dt: Annotated[
        float | None, typer.Option(help="Their time step, where the files do not state it.")
    ] = None,
    units: Annotated[str | None, typer.Option(help="Their units, such as g, where the files do not.")] = None,
    gravity: Annotated[
        float | None,
        typer.Option(help="The value of g in the script's units, where the script does not show it."),
    ] = None,
) -> None:
    """Write a study file that runs, to edit into your own."""
    if output.exists():
        raise StudyError(f"{output} exists already, and was left as it is. Name another file with -o")
    if (records and not script) or (not records and (dt or units or gravity)):
        raise StudyError("--records needs a script, and --dt, --units and --gravity need --records")
    if gravity is not None and not 0 < gravity < math.inf:
        raise StudyError(f"--gravity should be above 0, such as 9.81 or 386.1, not {gravity:g}")
    text, suite = FORMULA_STUDY + ENDING, None
    if records:
        suite = {"files": _patterns(records, output.parent), "dt": dt, "units": units, "gravity": gravity}
    if script:
        options = {
            "script": _from(output.parent, script),
            "cwd": cwd and _from(output.parent, cwd),
            "answers": answers,
        }
        here = _from(output.parent, Path())
        with chdir(output.parent):
            text = _for_script({key: value for key, value in options.items() if value}, here, seconds, suite)
    write_whole(output, text.encode())
    name = shlex.quote(str(output))
    say(
        f"Wrote {output}. Edit its {'limits' if suite else 'g'} and its variables, then run:\n"
        f"  wavis check {name}\n  wavis run {name} --report report.html"
    )


def _from(folder: Path, path: Path) -> str:
    return Path(os.path.relpath(path, folder)).as_posix()


def _patterns(folder: Path, beside: Path) -> list[str]:
    """Return the patterns of a folder's record files, relative to the study file's folder."""
    if not folder.is_dir():
        raise StudyError(f"--records: there is no folder {folder}")
    files = [file for file in folder.iterdir() if file.is_file() and not file.name.startswith(".")]
    for suffixes in RECORD_SUFFIXES:
        if found := sorted({file.suffix for file in files if file.suffix.lower() in suffixes}):
            return [f"{glob.escape(_from(beside, folder))}/*{suffix}" for suffix in found]
    raise StudyError(
        f"--records: {folder} holds no file that ends in {listed(filter(None, sum(RECORD_SUFFIXES, ())))}"
    )


def _for_script(options: dict[str, Any], here: str, seconds: float, suite: dict[str, Any] | None) -> str:
    """Run the script, and return the text of a study of it. With a suite of records, that is a fragility."""
    script = Path(options["script"])
    complain(f"Running {script}, to find a response and the numbers that move it.")

    def study(options: dict[str, Any]) -> str:
        if suite:
            return _earthquake(
                options, proposed_earthquake(options | {"g": "0"}, seconds, progress_bar, suite), suite
            )
        found = proposed("opensees", options | {"g": "0"}, seconds, progress_bar)
        parts = _parts(options, found)
        parts["places"] = parts["places"] and PLACES.format(parts["places"])
        explanation = _comment(f"Failure is g <= 0. {found.explanation}")
        return SCRIPT_STUDY.format(g=_toml(found.g), explanation=explanation, **parts) + ENDING

    try:
        return study(options)
    except ModelError as error:
        if "cwd" in options or "as cwd" not in str(error) or script.parent.samefile(here):
            raise
        complain("It does not find its files from its own folder, so it is tried from this one.")
        return study(options | {"cwd": here})


def _parts(
    options: dict[str, Any], found: Proposal, fixed: Sequence[Mapping[str, str]] = ()
) -> dict[str, str]:
    """Say what the trial runs warn of, and return the texts that both kinds of study file have."""
    rejections = rejections_in(found.warnings)
    said = [f"{MUST_BE_MENDED if text in rejections else 'Warning'}: {text}" for text in found.warnings]
    if any(each.effect is None for each in [*found.chosen, *found.others]):
        complain("There was no time to measure every number. --seconds gives more.")
    for text in said:
        complain(paragraphs("", [text]))
    offered = [*(("", each) for each in found.chosen), *(("# ", each) for each in found.others)]
    places = [
        *(("", place) for place in fixed),
        *((mark, each.place) for mark, each in offered if each.place),
    ]
    return {
        "title": _toml(Path(options["script"]).stem),
        "options": "\n".join(
            f"{key} = {_toml(value)}" for key, value in {**options, **found.options}.items()
        ),
        "warnings": "".join(map(_comment, said)),
        "places": "\n".join(
            f"  {mark}{_toml(place if len(place) > 1 else place['text'])}," for mark, place in places
        ),
        "variables": "\n".join(mark + _variable(each) for mark, each in offered),
    }


def _earthquake(options: dict[str, Any], found: Earthquake, suite: dict[str, Any]) -> str:
    """Return the text of a fragility study."""
    response = "peak_" + found.response.words.split()[-1]
    files = suite["files"] if suite["files"][1:] else suite["files"][0]
    record = {"dist": "records", "files": files, "dt": suite["dt"], "units": suite["units"]}
    record |= {"intensity": "sa", "period": found.period}
    explanation = (
        f"The first places put each record into the script, scaled to sa, which is Sa({found.period:g} s) "
        f"in g. That is the period of the first mode that the shaking excites. In the script's units "
        f"g is {found.gravity:.6g}."
    )
    if found.free_vibration:
        explanation += f" The script's {found.free_vibration:g} s of free vibration follow each record."
    return EARTHQUAKE_STUDY.format(
        **_parts(options, found.proposal, found.places),
        explanation=_comment(explanation),
        words=found.response.words,
        response=response,
        formula=_toml(found.response.formula),
        limits="\n".join(f'{state} = "{limit:g} - {response}"' for state, limit in found.limits.items()),
        record=_toml({key: value for key, value in record.items() if value is not None}),
        stripes=_toml(found.stripes),
        budget=max(CALLS_A_RECORD * found.records, FEWEST_CALLS),
    )


def _comment(text: str) -> str:
    return textwrap.fill(text, WIDTH, initial_indent="# ", subsequent_indent="# ") + "\n"


def _variable(candidate: Candidate) -> str:
    """Write the line of one proposed variable, with its effect as a comment."""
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
    """Write a value as TOML, whose texts, lists and truth values are those of JSON."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in value.items())} }}"
    return json.dumps(value, ensure_ascii=False)
