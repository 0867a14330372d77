"""Everything that a program can rely on, as a set of lines.

`python -m release.surface`, in the tests' folder, prints a release's list.
"""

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
from wavis_plugins.cli.study_file import KIND_KEYS, SECTION_KEYS, TOP_KEYS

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
    + "[curve]\nover = { size = [0.5, 1, 2] }\nhazard = [[0.1, 1e-2], [1, 1e-3], [9, 1e-6]]\n",
    "design": SIZED + "[design]\nvary = { size = [1, 9] }\ntarget_beta = 3\n",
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
    for section, keys in {**SECTION_KEYS, **KIND_KEYS}.items():
        yield from (f"study file: {section}.{key}" for key in keys)


def key_paths(prefix, value):
    for key, item in value.items() if isinstance(value, dict) else ():
        yield f"{prefix}.{key}"
        yield from key_paths(f"{prefix}.{key}", item)
    for item in value if isinstance(value, list) else ():
        yield from key_paths(f"{prefix}[]", item)


def printed(*words):
    done = run_command([*map(str, words), "--json"], timeout=300)
    done.check_returncode()
    return json.loads(done.stdout)


def json_keys():
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.toml")
        study.write_text(STUDY)
        for name, *more in ["run"], ["check"], ["compare", "--pair", "metropolis", "--seeds", "2"]:
            yield from key_paths(f"json: {name}", printed(name, study, *more))
        for name, text in QUESTIONS.items():
            study.write_text(text)
            yield from key_paths(f"json: {name}", printed("run", study))
    listing = printed("plugins")
    yield from key_paths("json: plugins", listing)
    for kind in "evaluator", "sampler", "surrogate", "estimator":
        for entry in (entry for entry in listing[f"{kind}s"] if entry["origin"] == "built-in"):
            label = f"{kind} {entry['name']}"
            yield label
            yield from (f"{label} takes {o['name']}" for o in entry["options"])
            yield from (f"{label} can do without {o['name']}" for o in entry["options"] if not o["required"])


def surface():
    return {*python_names(), *flags(), *study_keys(), *json_keys()}


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
