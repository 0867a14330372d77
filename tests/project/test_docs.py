"""The manual's code runs, its links lead somewhere, and it leaves out no plugin, option or argument."""

import dataclasses
import doctest
import inspect
import re
import shutil
import subprocess
import sys

import pytest
from support import ROOT

import wavis_plugins as wavis
from wavis_plugins import contracts
from wavis_plugins.cli.study_file import SECTION_KEYS
from wavis_plugins.host.registry import BUILT_IN
from wavis_plugins.study import api
from wavis_plugins.study.plugins import registry_with
from wavis_plugins.variables import discrete, field, given, maximum, normals

PAGES = {
    path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
MANUAL = "\n".join(PAGES.values())


def blocks(language):
    found = (
        (path.name, re.findall(rf"^```{language}\n(.*?)^```", text, re.S | re.M))
        for path, text in PAGES.items()
    )
    return [pytest.param(code, id=name) for name, codes in found for code in codes]


@pytest.mark.parametrize("code", blocks("python"))
def test_a_program_runs(code, write):
    done = subprocess.run(
        [sys.executable, write("example.py", code)], capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout


@pytest.mark.parametrize("study", [block for block in blocks("toml") if "[model]" in block.values[0]])
def test_a_study_runs(study, write, cli):
    # A time history takes half a second a call.
    example, budget = ("earthquake", 24) if "pga" in study else ("pushover", 60)
    shutil.copytree(ROOT / "examples" / example, ".", dirs_exist_ok=True)
    found = cli("run", write("study.toml", study), "--budget", budget, "--seed", 1, "--json").json
    assert all(each["pf"] > 0 for each in found.get("limit_states", {"": found}).values())


def test_every_name_is_documented():
    entries = [entry for entry in registry_with().entries if entry.origin == BUILT_IN]
    names = {
        *(option for entry in entries for option in inspect.signature(entry.factory).parameters),
        *(entry.name for entry in entries),
        *(
            name
            for f in (wavis.run, wavis.curve, wavis.design, wavis.quantiles, wavis.lifetime, wavis.calibrate)
            for name in inspect.signature(f).parameters
        ),
        *(
            f.name
            for kind in (
                wavis.Result,
                wavis.Curve,
                wavis.Design,
                wavis.Quantiles,
                wavis.Lifetime,
                wavis.Calibration,
            )
            for f in dataclasses.fields(kind)
        ),
        *(key for keys in SECTION_KEYS.values() for key in keys),
        *wavis.__all__,
        *contracts.__all__,
    }
    assert [name for name in names if not re.search(rf"(`|\.|## ){re.escape(name)}\b", MANUAL)] == []


def test_every_link_leads_somewhere():
    for path, text in PAGES.items():
        for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text):
            target = path.parent / file if file else path
            assert target.exists(), f"{path.name}: {file}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", PAGES[target], re.M)
                assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    "module", [api, discrete, field, given, maximum, normals], ids=lambda module: module.__name__
)
def test_the_docstrings_examples_run(module):
    failed, attempted = doctest.testmod(module)
    assert attempted > failed == 0
