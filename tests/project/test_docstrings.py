"""`help` stands alone: every public name describes its arguments, and has an example that runs."""

import doctest
import importlib.util
import inspect
import re

import pytest
from support import ROOT

import wavis_plugins as wavis
from wavis_plugins import contracts, plots, testing
from wavis_plugins.results.answer import Answer

PUBLIC = {name: getattr(module, name) for module in (wavis, contracts, testing) for name in module.__all__}
QUESTIONS = ("curve", "design", "calibrate", "quantiles", "lifetime")
PROTOCOLS = {name: item for name, item in PUBLIC.items() if getattr(item, "_is_protocol", False)}
CALLABLES = {
    **{
        name: item
        for name, item in PUBLIC.items()
        # The user makes none of these.
        if name not in {*PROTOCOLS, "Marginal", "Metamodel", "ScaledRecord"}
        and not (inspect.isclass(item) and issubclass(item, Answer | Exception))
    },
    **{
        f"{name}.{key}": method
        for name, item in PROTOCOLS.items()
        for key, method in vars(item).items()
        if inspect.isfunction(method) and key not in ("__init__", "__subclasshook__")
    },
    **{f"{name}.fit": item.fit for name, item in PUBLIC.items() if hasattr(item, "fit")},
    "Record.spectrum": wavis.Record.spectrum,
    "Metamodel.predict": wavis.Metamodel.predict,
}


def section(item, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^[\w ]+\n-+$|\Z)", inspect.cleandoc(item.__doc__), re.M | re.S)
    return found[1] if found else ""


def described(item):
    entries = re.findall(r"^(\S.*?)(?: : .*)?\n +\S", section(item, "Parameters"), re.M)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


def arguments(item):
    return {name for name in inspect.signature(item).parameters if name != "self" and name[0] != "_"}


@pytest.mark.parametrize("name", PUBLIC)
def test_it_has_an_example_that_runs_on_its_own(name):
    if name == "opensees_model" and not importlib.util.find_spec("openseespy"):
        pytest.skip("OpenSeesPy is not installed")
    examples = doctest.DocTestParser().get_doctest(section(PUBLIC[name], "Examples"), {}, name, None, 0)
    examples.globs["__name__"] = "__main__"
    failed, attempted = doctest.DocTestRunner(verbose=False).run(examples)
    assert attempted > failed == 0


def test_the_example_of_the_plots_runs():
    failed, attempted = doctest.testmod(plots, verbose=False)
    assert attempted > failed == 0


@pytest.mark.parametrize("name", CALLABLES)
def test_it_describes_each_of_its_arguments_and_no_other(name):
    item = CALLABLES[name]
    taken = arguments(item) - (arguments(wavis.run) if name in QUESTIONS else set())
    assert described(item) == taken
    if not inspect.isclass(item) and inspect.signature(item).return_annotation is not None:
        assert section(item, "Returns")


def test_nothing_that_is_installed_points_to_a_page_that_is_not():
    files = [path for path in (ROOT / "src").rglob("*.*") if path.is_file() and path.suffix != ".pyc"]
    assert ROOT / "src" / "wavis_plugins" / "testing.py" in files
    assert [path.name for path in files if re.search(rb"docs/[\w/-]+\.md", path.read_bytes())] == []
