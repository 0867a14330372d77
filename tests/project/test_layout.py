"""Imports point down the layout of docs/architecture.md."""

import ast
import graphlib

from support import ROOT

import wavis_plugins as wavis
from wavis_plugins import contracts

PACKAGE = ROOT / "src" / "wavis_plugins"
FOLDERS = [
    "cli",
    "study",
    "results",
    "estimation",
    "calls",
    "builtin",
    "metamodel",
    "events",
    "opensees",
    "seismic",
    "variables",
    "geometry",
    "reading",
    "sandbox",
    "host",
]
MODULES = {".".join(path.relative_to(PACKAGE).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}


def imported_by(module):
    """Also inside functions."""
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("wavis_plugins."):
            source = node.module.removeprefix("wavis_plugins.")
            yield from ({source, *(f"{source}.{alias.name}" for alias in node.names)} & MODULES.keys())


IMPORTS = {module: set(imported_by(module)) for module in MODULES}


def rank(module):
    top = module.partition(".")[0]
    return FOLDERS.index(top) if top in FOLDERS else len(FOLDERS) if top == "errors" else -1


def test_nothing_lies_loose_but_the_public_face():
    loose = {module for module in MODULES if module.partition(".")[0] not in FOLDERS}
    assert loose == {"__init__", "__main__", "contracts", "errors", "plots", "testing"}


def test_imports_point_down():
    assert [(a, b) for a in IMPORTS for b in IMPORTS[a] if rank(b) < rank(a)] == []


def test_the_built_ins_are_imported_only_to_register_them():
    outside = {a for a in IMPORTS for b in IMPORTS[a] if b.startswith("builtin.") and 0 <= rank(a) != rank(b)}
    assert outside == {"study.plugins"}


def test_imports_point_down_between_the_built_ins_too():
    order = ["registration", "evaluators", "samplers", "learner", "surrogates", "estimators"]
    own = [
        (a, b) for a in IMPORTS for b in IMPORTS[a] if a.startswith("builtin.") and b.startswith("builtin.")
    ]
    assert [(a, b) for a, b in own if order.index(b.split(".")[1]) < order.index(a.split(".")[1])] == []


def test_every_contract_of_the_host_can_be_imported_by_anybody():
    public = {*wavis.__all__, *contracts.__all__}
    for module in "host.contracts", "host.proposal":
        classes = [
            node
            for node in ast.parse(MODULES[module].read_text(encoding="utf-8")).body
            if isinstance(node, ast.ClassDef)
        ]
        assert {node.name for node in classes if not node.name.endswith("Traits")} <= public


def test_no_file_is_in_a_circle_of_imports():
    assert len(list(graphlib.TopologicalSorter(IMPORTS).static_order())) == len(MODULES)


def test_every_folder_says_what_it_may_import_and_is_in_the_manual():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    for path in PACKAGE.glob("*/**/__init__.py"):
        assert "may import" in ast.get_docstring(ast.parse(path.read_text(encoding="utf-8"))), path
        assert f"{path.parent.name}/" in page
