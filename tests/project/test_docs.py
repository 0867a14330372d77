"""The manual's code runs, its links lead somewhere, and it leaves out no plugin, option or argument."""

import dataclasses
import inspect
import os
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from matplotlib import pyplot
from release.manual import are_pinned
from support import ROOT

import wavis_plugins as wavis
from docs.tools.steps import PAGES, steps_of
from wavis_plugins.cli.study_file import SECTION_KEYS
from wavis_plugins.host.registry import BUILT_IN
from wavis_plugins.results.values import Facts
from wavis_plugins.study.plugins import registry_with

TEXTS = {path: path.read_text(encoding="utf-8") for path in PAGES}
MANUAL = "\n".join(TEXTS.values())
CHANGELOG = {ROOT / "CHANGELOG.md": (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")}
STEPS = {path.name: steps_of(text) for path, text in TEXTS.items()}
FOLLOWED = [page for page, steps in STEPS.items() if any(step.is_run for step in steps)]
# tests/release/test_manual.py runs what is still as it was released.
CHANGED = [page for page in FOLLOWED if not are_pinned(s for s in STEPS[page] if s.file or s.is_run)]
IN_REFERENCE = re.compile(r"^::: (wavis_plugins\.\w+)$", re.M)
# The pages' own budgets are for accuracy. This one only shows that a study runs.
BUDGET = ("--budget", 100)
# This page fills in the runs of its own budget, and no more.
BY_HAND = "by-hand.md"


@pytest.fixture
def program(write, capfd, monkeypatch, tmp_path):
    """Runs one in this process, which has the libraries already, and returns what it prints."""
    monkeypatch.syspath_prepend(tmp_path)

    def program(code):
        runpy.run_path(str(write("program.py", code)), run_name="__main__")
        printed = capfd.readouterr()
        assert printed.err == ""
        return printed.out

    yield program
    pyplot.close("all")
    for path in tmp_path.glob("*.py"):
        sys.modules.pop(path.stem, None)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("page", CHANGED)
def test_a_page_runs_as_it_is_written(page, program, write, cli, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for step in STEPS[page]:
        if step.file:
            write(step.file, step.code)
        elif step.is_run:
            if step.language == "python":
                printed = program(step.code)
            else:
                _, command, *arguments = shlex.split(step.code)
                budget = BUDGET if command == "run" and page != BY_HAND else ()
                is_waiting = page == BY_HAND and step.output.startswith("Added")
                printed = cli(command, *arguments, *budget, status=5 if is_waiting else 0).stdout
            assert bool(printed) == (step.output is not None or "print(" in step.code)
            if step.output is not None:
                assert printed.split()[:1] == step.output.split()[:1], "python docs/refresh.py renews it"


@pytest.mark.parametrize(
    "study",
    [
        pytest.param(step.code, id=page)
        for page, steps in STEPS.items()
        for step in steps
        if step.language == "toml" and "[model]" in step.code and not (step.file and page in FOLLOWED)
        if not are_pinned([step])
    ],
)
def test_a_study_runs(study, write, cli):
    shutil.copy(ROOT / "examples" / "pushover" / "frame.py", ".")
    found = cli("run", write("study.toml", study), *BUDGET, "--seed", 1, "--json").json
    assert all(each["pf"] > 0 for each in found.get("limit_states", {"": found}).values())


def test_the_reference_has_every_public_name():
    public = [*wavis.__all__, "contracts", "plots", "testing"]
    assert sorted(IN_REFERENCE.findall(MANUAL)) == sorted(f"wavis_plugins.{name}" for name in public)


def test_every_plugin_option_and_key_is_in_the_manual():
    entries = [entry for entry in registry_with().entries if entry.origin == BUILT_IN]
    names = {
        *(option for entry in entries for option in inspect.signature(entry.factory).parameters),
        *(entry.name for entry in entries),
        *(key for keys in SECTION_KEYS.values() for key in keys),
    }
    assert [name for name in names if not re.search(rf"(`|\.|## ){re.escape(name)}\b", MANUAL)] == []


@pytest.mark.parametrize("name", ["Result", "Curve", "Design", "Quantiles", "Lifetime", "Calibration"])
def test_the_reference_describes_every_field_of_an_answer(name):
    kind = getattr(wavis, name)
    # Those that all answers share are described once, under `Result`.
    described = re.findall(r"\w+", " ".join(re.findall(r"^ *([\w, ]+?)(?: : .*)?$", kind.__doc__, re.M)))
    if kind is not wavis.Result:
        described += [field.name for field in dataclasses.fields(Facts)]
    assert [field.name for field in dataclasses.fields(kind) if field.name not in described] == []


def anchors_of(text):
    headings = re.findall(r"^#+ (.*)", re.sub(r"^```.*?^```", "", text, flags=re.S | re.M), re.M)
    slugs = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    return slugs + IN_REFERENCE.findall(text)


def test_every_link_leads_somewhere():
    for path, text in (TEXTS | CHANGELOG).items():
        for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w.-]+))?\)", text):
            target = path.parent / file if file else path
            assert target.exists(), f"{path.name}: {file}"
            assert not anchor or anchor in anchors_of(TEXTS[target]), f"{path.name}: {file}#{anchor}"


def test_every_page_is_in_the_readme_and_the_site_in_the_same_order():
    in_site = re.findall(r"[a-z-]+\.md", (ROOT / "mkdocs.yml").read_text(encoding="utf-8"))
    in_readme = re.findall(r"\(docs/([\w-]+\.md)\)", TEXTS[ROOT / "README.md"].partition("## Manual")[2])
    assert ["index.md", *in_readme] == in_site
    assert sorted(in_readme) == [path.name for path in PAGES[1:]]


def test_every_code_of_a_warning_or_a_rejection_is_in_the_manual():
    sources = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "src").rglob("*.py"))
    codes = set(re.findall(r'(?<!>>> )(?<!notify\()\b(?:Notice|Rejection)\(\s*"([a-z-]+)"', sources))
    page = TEXTS[ROOT / "docs" / "warnings.md"]
    in_tables = set(re.findall(r"`([a-z-]+)`", "".join(re.findall(r"^\| `.*? \|", page, re.M))))
    of_scripts = TEXTS[ROOT / "docs" / "scripts.md"].partition("## Refusals")[2]
    assert sorted(code for code in codes - in_tables if f"`{code}`" not in of_scripts) == []
    assert sorted(code for code in in_tables if f'"{code}"' not in sources) == []
