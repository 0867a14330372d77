"""An output is written whole or not at all, and never in the place of a file that the study reads."""

import os
import stat
import sys
from contextlib import contextmanager

import pytest

import wavis_plugins as wavis

pytestmark = pytest.mark.usefixtures("few_candidates")

DATA = "fc\n30\n31\n32\n29\n33\n"
STUDY = """\
[model]
evaluator = "python"
function = "model.py:g"
[variables]
fc = { dist = "normal", data = "data.csv" }
[method]
budget = 30
"""


@pytest.mark.parametrize("name", ["data.csv", "loads.csv"])
def test_the_commands_refuse(cli, write, name):
    files = {"data.csv": write("job/data.csv", DATA), "loads.csv": write("job/loads.csv", "24")}
    write("job/model.py", "def g(fc):\n    return fc - float(open('loads' + '.csv').read())")
    write("job/study.toml", STUDY)
    before = files[name].read_text()
    cli("run", "job/study.toml", "--store", "calls.wavis", "--csv", "job/out.csv")
    for command in ["run", "job/study.toml", "--csv"], ["export", "calls.wavis"]:
        assert f"{name}, so it was left as it is" in cli(*command, f"job/{name}", status=2).stderr
    assert files[name].read_text() == before
    cli("export", "calls.wavis", "job/out.csv")


def test_and_so_does_a_result(write):
    hazard = write("hazard.csv", "sa,rate\n0.1,0.01\n1,0.001\n3,0.00001\n")
    found = wavis.curve(
        lambda R, sa: R - sa,
        {"R": wavis.Lognormal(1, cov=0.3)},
        over={"sa": [0.5, 1]},
        hazard=hazard,
        budget=40,
        rng=1,
    )
    with pytest.raises(wavis.StudyError, match="left as it is"):
        found.to_csv("hazard.csv")


def test_an_export_is_marked_as_unicode_where_only_a_value_needs_it(cli, tmp_path):
    variables = {"record": wavis.Discrete(["Düzce", "Kobe"]), "R": wavis.Normal(3, 1)}
    wavis.run(lambda record, R: R - len(record) / 9, variables, budget=30, rng=1, store="calls.wavis")
    cli("export", "calls.wavis", "calls.csv")
    assert (tmp_path / "calls.csv").read_bytes().startswith(b"\xef\xbb\xbf")


needs_limits = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a file's size")


def limit_files_to(size):
    """Let the system itself fail each write beyond this size, as a full disk does. Give the old limit."""
    import resource

    old, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, hard))
    return old


@contextmanager
def full_disk():
    old = limit_files_to(20)
    try:
        yield
    finally:
        limit_files_to(old)


@pytest.fixture(scope="module")
def fragility():
    variables = {"R": wavis.Lognormal(1, cov=0.3)}
    return wavis.curve(lambda R, pga: R - pga, variables, over={"pga": [0.7, 1, 1.4]}, budget=60, rng=1)


@needs_limits
@pytest.mark.parametrize("method", ["report", "to_csv", "to_pelicun", "to_openquake"])
def test_a_write_that_fails_leaves_the_old_file_and_no_draft(fragility, method, tmp_path):
    options = {"imt": "PGA"} if method in ("to_pelicun", "to_openquake") else {}
    good = getattr(fragility, method)("old", **options).read_bytes()
    for name, outcome in ("old", "was left as it was"), ("new", "was not written"):
        with pytest.raises(OSError, match=f"{outcome}: '{name}'"), full_disk():
            getattr(fragility, method)(name, **options)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"old": good}


@needs_limits
def test_the_commands_say_so(cli, write, tmp_path):
    wavis.run(lambda R: R, {"R": wavis.Normal(3, 1)}, budget=20, rng=1, store="calls.wavis")
    old = write("out/calls.csv", "good")
    commands = {
        "left as it was: out/calls.csv": ["export", "calls.wavis", "out/calls.csv"],
        "not written: out/study.toml": ["init", "-o", "out/study.toml"],
    }
    for words, command in commands.items():
        assert words in cli(*command, status=2, preexec_fn=lambda: limit_files_to(20)).stderr
    assert (list(old.parent.iterdir()), old.read_text()) == ([old], "good")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has neither modes nor such pipes")
def test_a_link_a_mode_and_a_pipe_stay_what_they_are(fragility, write, tmp_path):
    real, link = write("real.csv", ""), tmp_path / "link.csv"
    real.chmod(0o600)
    link.symlink_to(real)
    fragility.to_csv(link)
    assert (link.is_symlink(), stat.S_IMODE(real.stat().st_mode)) == (True, 0o600)
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as pipe:
        with os.fdopen(writing, "wb"):
            fragility.to_csv(f"/dev/fd/{writing}")
        assert pipe.read() == real.read_bytes() != b""
