"""A report holds the model, and nothing else of the user's files."""

import hashlib
import html
import json
import runpy

import pytest
from IPython.core.compilerop import CachingCompiler
from scripts.springs import IMPORT, SPRING, K

import wavis_plugins as wavis

PROGRAM = """\
import functools
import wavis_plugins as wavis

# A private remark.
PASSWORD = "private word"
LIMIT, FEE = 150, 98765


def invoice():
    return "private invoice", FEE


def capacity(R):
    return R / 1.0  # a helper


@functools.cache
def g(R, limit=150):
    assert PASSWORD
    return capacity(R) - min(limit, LIMIT)  # the model


class Tie:
    client = "private client"

    def __init__(self):
        self.share, self.token = 0.75, "private token"

    def bill(self):
        return "private bill"

    @property
    def load(self):
        return 200 * self.share

    def __call__(self, R):
        return R - self.load


def made():
    note = "private note"
    def inner(R):
        return R - offset
    offset = 151
    return inner


MODES = {"tension": capacity}
models = {
    "function": g,
    "partial": functools.partial(g, limit=140),
    "object": Tie(),
    "method": Tie().__call__,
    "closure": made(),
    "table": lambda R: MODES["tension"](R) - 150,
    "decorated": wavis.opensees_model(lambda ops, R: capacity(R) - 150),
}
_, models["lambda"], _ = (lambda R: "private one"), (lambda R: R - 152), "é private é"  # private too
_, models["nested"] = "private é", (lambda a="private": lambda R: R - 153)()
"""
OF_G = ["LIMIT = 150", "@functools.cache", "# the model", "# a helper"]
OF_TIE = ["self.share = 0.75", "return R - self.load", "return 200 * self.share"]
EXPECTED = {
    "function": OF_G,
    "partial": OF_G,
    "object": OF_TIE,
    "method": OF_TIE,
    "closure": ["offset = 151", "def inner(R):"],
    "table": ["# a helper"],
    "decorated": ["lambda ops, R: capacity(R) - 150", "# a helper"],
    "lambda": ["lambda R: R - 152"],
    "nested": ["lambda R: R - 153"],
}
R = {"R": wavis.Normal(200, 20)}
# So that no time goes into plots.
QUICK = {"sampler": "monte-carlo", "n": 2, "m": 0, "rng": 1}


def page_of(answer, **options):
    """Give all that is passed on: the report and the JSON."""
    page = html.unescape(answer.report("page.html", **options).read_text("utf-8"))
    return page + json.dumps(answer.to_dict())


@pytest.mark.parametrize("kind", EXPECTED)
def test_a_function_brings_what_it_uses_and_no_more(kind, write, tmp_path):
    program = write("tie.py", PROGRAM)
    page = page_of(wavis.run(runpy.run_path(str(program))["models"][kind], R, **QUICK))
    assert [text for text in EXPECTED[kind] if text not in page] == []
    assert [text for text in ("private", "FEE", str(tmp_path)) if text in page] == []
    assert page.count(hashlib.sha256(program.read_bytes()).hexdigest()) == 1


def test_so_does_one_from_a_notebook():
    cells = [
        "def capacity(R):\n    return R  # another cell\ntoken = 'private'",
        "key = 'private'; g = lambda R: capacity(R) - 150",
    ]
    names = {}
    for number, cell in enumerate(cells):
        exec(compile(cell, CachingCompiler().cache(cell, number), "exec"), names)
    page = page_of(wavis.run(names["g"], R, **QUICK))
    assert "lambda R: capacity(R) - 150" in page
    assert "# another cell" in page
    assert "private" not in page


def test_code_with_no_source_has_no_listing():
    assert "Listings" not in page_of(wavis.run(eval("lambda R: R - 150"), R, **QUICK))


def test_a_limit_state_that_is_a_function_is_listed_with_the_model():
    found = wavis.run(lambda R: {"held": 1 * R}, R, g=lambda held: held - 154, **QUICK)
    assert "lambda held: held - 154" in page_of(found)


STUDY = """\
plugins = ["extra.py"]
[model]
evaluator = "python"
function = "model.py:g"
[variables]
R = { dist = "normal", mean = 200, std = 20 }  # from the tests
"""
MODEL = """\
import tomllib
import sections_of_tie
KEY = "private key"
def g(R):
    with open("settings.toml", "rb") as file:
        return sections_of_tie.capacity(R) - tomllib.load(file)["load"]
"""


def test_the_files_around_a_function_are_named_and_not_listed(write, cli, tmp_path):
    write("model.py", MODEL)
    write("sections_of_tie.py", "LOGIN = 'private'\ndef capacity(R):\n    return R  # a sibling")
    write("settings.toml", "load = 150\npassword = 'private'")
    write("extra.py", "import wavis_plugins as w\n@w.hookimpl\ndef register_samplers(): return {}  # private")
    done = cli("run", write("study.toml", STUDY), "--budget", 20, "--report", "page.html", "--json")
    page = html.unescape((tmp_path / "page.html").read_text("utf-8"))
    assert all(text in page for text in ("def g(R)", "# a sibling", "# from the tests", "settings.toml"))
    assert "private" not in page + done.stdout
    assert str(tmp_path) not in page + done.stdout


def test_a_script_is_listed_whole_unless_listings_are_left_out(write):
    write("spring.py", SPRING)
    script = write("m.py", IMPORT + "k = 40.0  # a remark\nu = push(k, 4.0)")
    found = wavis.run("opensees", K, evaluator_options={"script": "m.py", "g": "0.13 - u"}, **QUICK)
    texts = ["# a remark", "u = push(k, 4.0)", "def push", "#listings"]
    whole, bare = page_of(found), page_of(found, listings=False)
    assert [text for text in texts if text not in whole] == []
    assert [text for text in texts if text in bare] == []
    assert hashlib.sha256(script.read_bytes()).hexdigest() in bare
