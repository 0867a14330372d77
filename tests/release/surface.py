"""Everything that a program can rely on, as a set of lines.

`python -m release.surface`, in the tests' folder, prints a release's list.
"""

import csv
import dataclasses
import inspect
import json
import tempfile
from pathlib import Path

import typer
from forked import run_command

import wavis_plugins as wavis
from wavis_plugins import contracts, plots, testing
from wavis_plugins.cli.app import app
from wavis_plugins.cli.study_file import KIND_KEYS, REPORT_KEYS, SECTION_KEYS, TOP_KEYS

STUDY = """
[model]
evaluator = "expression"
g = { a = "2 - x + 0 * sqrt(2 + x)", b = "2.5 - x" }
[variables]
x = { dist = "normal", mean = 0, std = 1 }
[method]
sampler = "adaptive-metropolis"
budget = 300
seed = 1
"""

SIZED = """
[model]
evaluator = "expression"
g = "size * exp(0.4 * x) - 1"
[variables]
x = { dist = "normal", mean = 0, std = 1, fractile = 0.05 }
[method]
budget = 64
seed = 1
"""
QUESTIONS = {
    "curve": SIZED.replace("size * exp(0.4 * x) - 1", "exp(0.4 * x) - size")
    + "[curve]\nover = { size = [0.5, 1, 2] }\nhazard = 'hazard.csv'\n",
    "design": SIZED + "[design]\nvary = { size = [1, 9] }\ntarget_beta = 3\n",
    "sizing": SIZED + '[design]\nvary = { size = [1, 9] }\nminimize = "size"\ntarget_beta = 3\n',
    "calibration": SIZED.replace("- 1", "- load")
    + "[calibrate]\nvary = { size = [1, 9] }\ncases = [{ load = 1 }, { load = 1.2 }]\ntarget_beta = 3\n",
    "quantiles": SIZED.replace('g = "size * exp(0.4 * x) - 1"', 'responses = { sway = "exp(0.4 * x)" }')
    + '[quantiles]\nof = "sway"\np = [0.9]\n',
    "lifetime": SIZED.replace("size * exp(0.4 * x) - 1", "3.5 - 0.1 * year - x")
    + '[lifetime]\nover = { year = [2, 4] }\nyearly = ["x"]\ntarget_beta = 3\n',
    "limit states": SIZED.replace('g = "size * exp(0.4 * x) - 1"', 'responses = { sway = "exp(0.4 * x)" }')
    + '[limit_states]\nslight = "2 - sway"\nsevere = { g = "3 - sway", target_beta = 2 }\n'
    + '[[given]]\nobserved = "sway > 1"\n',
}


def arguments(name, function):
    for position, p in enumerate(inspect.signature(function).parameters.values()):
        if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD):
            yield f"{name} takes {p.name} at {position}"
        if p.kind is not p.POSITIONAL_ONLY:
            yield f"{name} takes {p.name}"
        if p.default is not p.empty or p.kind is p.VAR_KEYWORD:
            yield f"{name} can do without {p.name}"


def python_names():
    for module in wavis, contracts, plots, testing:
        for name in module.__all__:
            item, label = getattr(module, name), f"{module.__name__}.{name}"
            yield label
            is_class = inspect.isclass(item)
            if is_class and issubclass(item, Exception):
                yield from (f"{label} is a {base.__name__}" for base in item.__mro__[1:-2])
            elif inspect.isfunction(item) or (is_class and not getattr(item, "_is_protocol", False)):
                yield from (line for line in arguments(label, item) if not line.split()[-1].startswith("_"))
            if is_class and not issubclass(item, Exception):
                fields = [f.name for f in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
                yield from (f"{label}.{member}" for member in {*dir(item), *fields} if member[0] != "_")
    for kind in wavis.Result, wavis.Curve, wavis.Design:
        for method in "report", "to_csv":
            yield from arguments(f"{kind.__name__}.{method}", getattr(kind, method))


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"wavis {name} {flag}" for parameter in command.params for flag in parameter.opts)


def study_keys():
    yield from (f"study file: {key}" for key in TOP_KEYS)
    for section, keys in {**SECTION_KEYS, **KIND_KEYS, "report": REPORT_KEYS}.items():
        yield from (f"study file: {section}.{key}" for key in keys)


def key_paths(prefix, value):
    for key, item in value.items() if isinstance(value, dict) else ():
        yield f"{prefix}.{key}"
        yield from key_paths(f"{prefix}.{key}", item)
    for item in value if isinstance(value, list) else ():
        yield from key_paths(f"{prefix}[]", item)


def command(*words):
    done = run_command(list(map(str, words)))
    assert done.returncode == 0, done.stderr or done.stdout
    return done.stdout


def printed(*words):
    return json.loads(command(*words, "--json"))


def columns(name, table):
    """A program may find a column by its heading or by its position."""
    with table.open(encoding="utf-8-sig", newline="") as file:
        for position, heading in enumerate(next(csv.reader(file))):
            yield f"csv: {name} has {heading} in column {position + 1}"


def keys_and_columns():
    with tempfile.TemporaryDirectory() as folder:
        study, journal = Path(folder, "study.toml"), Path(folder, "calls.wavis")
        table, fits = Path(folder, "table.csv"), Path(folder, "fits.csv")
        Path(folder, "hazard.csv").write_text("PGA (g),yearly rate\n0.01,1e-1\n0.1,1e-2\n1,1e-3\n9,1e-6\n")
        study.write_text(STUDY)
        for name, *more in ["check"], ["compare", "--pair", "metropolis", "--seeds", "2"]:
            yield from key_paths(f"json: {name}", printed(name, study, *more))
        options = {"run": ["--store", journal], "curve": ["--pelicun", fits]}
        for name, text in {"run": STUDY, **QUESTIONS}.items():
            study.write_text(text)
            yield from key_paths(
                f"json: {name}", printed("run", study, "--csv", table, *options.get(name, []))
            )
            yield from columns(name, table)
        yield from columns("pelicun", fits)
        command("export", journal, table)
        yield from columns("export", table)


def plugins():
    listing = printed("plugins")
    yield from key_paths("json: plugins", listing)
    for kind in "evaluator", "sampler", "surrogate", "estimator":
        for entry in (entry for entry in listing[f"{kind}s"] if entry["origin"] == "built-in"):
            label = f"{kind} {entry['name']}"
            yield label
            yield from (f"{label} takes {o['name']}" for o in entry["options"])
            yield from (f"{label} can do without {o['name']}" for o in entry["options"] if not o["required"])


def surface():
    return {*python_names(), *flags(), *study_keys(), *keys_and_columns(), *plugins()}


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
