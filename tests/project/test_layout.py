"""Imports point down the layout of docs/architecture.md."""

import ast
import graphlib

from support import ROOT

import wavis_plugins as wavis
from wavis_plugins import contracts, toolkit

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


def sources_in(stub):
    """Give the module from which each name of a public module loads."""
    nodes = ast.parse((PACKAGE / f"{stub}.pyi").read_text(encoding="utf-8")).body
    return {alias.name: n.module for n in nodes if isinstance(n, ast.ImportFrom) for alias in n.names}


SOURCES = {"": sources_in("__init__"), "contracts": sources_in("contracts"), "toolkit": sources_in("toolkit")}


def imported_by(module):
    """Give the modules that it imports, also inside functions and through the public modules."""
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("wavis_plugins"):
            source = node.module.partition(".")[2]
            if source in SOURCES:
                yield from {SOURCES[source].get(alias.name) for alias in node.names} & MODULES.keys()
            else:
                yield from ({source, *(f"{source}.{alias.name}" for alias in node.names)} & MODULES.keys())


IMPORTS = {module: set(imported_by(module)) for module in MODULES}


def rank(module):
    top = module.partition(".")[0]
    return FOLDERS.index(top) if top in FOLDERS else len(FOLDERS) if top == "errors" else -1


def test_nothing_lies_loose_but_the_public_face():
    loose = {module for module in MODULES if module.partition(".")[0] not in FOLDERS}
    assert loose == {"__init__", "__main__", "contracts", "errors", "plots", "testing", "toolkit"}


def test_imports_point_down():
    assert [(a, b) for a in IMPORTS for b in IMPORTS[a] if rank(b) < rank(a)] == []


def test_the_built_ins_import_only_what_any_plugin_may():
    public = {module.__name__: module.__all__ for module in (wavis, contracts, toolkit)}
    own = "wavis_plugins.builtin", "wavis_plugins.opensees"
    imported = set()
    for module, path in MODULES.items():
        if f"wavis_plugins.{module}".startswith(own):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ImportFrom):
                    imported |= {(node.module, alias.name) for alias in node.names}
                elif isinstance(node, ast.Import):
                    imported |= {(alias.name, "") for alias in node.names}
    outside = {
        pair for pair in imported if pair[0].startswith("wavis_plugins") and not pair[0].startswith(own)
    }
    assert {(module, name) for module, name in outside if name not in public.get(module, ())} == set()
    assert {name for module, name in outside if module == toolkit.__name__} == set(toolkit.__all__)


def test_no_plugin_can_reach_the_door_through_the_toolkit():
    folders = {source.partition(".")[0] for source in SOURCES["toolkit"].values()}
    assert "geometry" in folders
    assert min(map(rank, folders)) > rank("builtin")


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
    for module in "host.contracts", "host.dataset", "host.proposal", "metamodel.learning":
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
