import json
import os
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import forked
import pytest
from hypothesis import settings

from wavis_plugins.estimation.tuning import ROUNDS
from wavis_plugins.opensees.tcl.language import PYPI_INTERPRETER

# The tests already fill every core, and each process that they start would spin up a thread a core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Each test has an empty cache of its own, in which Matplotlib would list the fonts afresh.
os.environ.setdefault("MPLCONFIGDIR", str(Path(__file__).parent.parent / ".cache" / "matplotlib"))

# `make test` puts conda-forge's OpenSees there. It starts far sooner than PyPI's Tcl interpreter.
os.environ["PATH"] += os.pathsep + str(Path(sys.prefix, "opensees", "bin"))

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _forked_workers():
    forked.fork_workers()
    yield
    forked.COMMANDS.stop()
    forked.WORKERS.stop()


@pytest.fixture
def unforked_workers(monkeypatch):
    """Start each worker as a new Python, for a test of how workers start and end."""
    monkeypatch.setenv(forked.UNFORKED_WORKERS, "1")


@pytest.fixture(autouse=True)
def tmp_path(tmp_path_factory, monkeypatch):
    """Each test works in it. Pytest keeps its own side by side, and every worker would mirror them all."""
    base = tmp_path_factory.getbasetemp()
    with tempfile.TemporaryDirectory(prefix="of-", dir=base, ignore_cleanup_errors=True) as own:
        folder, cache = Path(own, "test"), Path(own, "cache")
        folder.mkdir()
        cache.mkdir()
        monkeypatch.chdir(folder)
        monkeypatch.setenv("XDG_CACHE_HOME", str(cache))
        # Whether a model counts as slow depends on the machine's load, and no test may depend on that.
        monkeypatch.setenv("WAVIS_NO_JOURNAL", "1")
        yield folder


@pytest.fixture
def automatic_journal(tmp_path, monkeypatch):
    """Let studies keep a journal in the test's own cache, as they do by default, and give that folder."""
    monkeypatch.delenv("WAVIS_NO_JOURNAL")
    return Path(os.environ["XDG_CACHE_HOME"], "wavis")


@pytest.fixture
def few_candidates(monkeypatch):
    """Let the second stage ask the surrogate at fewer points, which is most of a small study's time.

    The same code runs, and the c.o.v. that a result states includes the larger error. It holds only in this
    process. The tests of the method's accuracy, of the manual and of the examples do without it.
    """
    monkeypatch.setitem(vars(ROUNDS), "first_candidates", ROUNDS.first_candidates // 4)
    monkeypatch.setitem(vars(ROUNDS), "most_candidates", ROUNDS.most_candidates // 8)


@pytest.fixture
def pypi_interpreter(tmp_path, monkeypatch):
    """Make PyPI's Tcl interpreter the `OpenSees` on the PATH."""
    launcher = tmp_path.with_name("bin") / "OpenSees"
    launcher.parent.mkdir()
    launcher.write_text(f'#!/bin/sh\nexec {shlex.join(PYPI_INTERPRETER)} "$@"')
    launcher.chmod(0o755)
    monkeypatch.setenv("PATH", str(launcher.parent), prepend=os.pathsep)


@pytest.fixture(params=["PyPI's interpreter", "the OpenSees program"])
def tcl(request):
    """Each in turn is the `OpenSees` on the PATH. It is true for the real one."""
    is_real = request.param == "the OpenSees program"
    if not is_real:
        request.getfixturevalue("pypi_interpreter")
    elif not shutil.which("OpenSees"):
        pytest.skip("the OpenSees program is not installed")
    return is_real


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        path = Path(tmp_path, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def cli():
    """Runs the real command in a real process."""

    def cli(*arguments, status=0, **options):
        done = forked.run_command(list(map(str, arguments)), **options)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        done.json = json.loads(done.stdout) if "--json" in arguments and done.stdout else None
        return done

    return cli


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the cores, since many tests wait for a process."""
    return (os.cpu_count() or 1) + 1
