"""The command in a process of its own. It is forked from one that has the libraries, to save a second."""

import atexit
import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

LIBRARIES = ["scipy.stats", "scipy.signal", "scipy.ndimage", "pydantic", "pywt", "typer", "jinja2"]
# The package loads its names on first use.
OURS = ["wavis_plugins.cli.app", "wavis_plugins.study.api"]
# Python reads these only as it starts.
AT_START = ("PYTHON", "LANG", "LC_", "LD_", "OPENBLAS_CORETYPE")

_context = multiprocessing.get_context("forkserver" if sys.platform == "linux" else "spawn")
_context.set_forkserver_preload([*LIBRARIES, *OURS])


def _at_start():
    return {name: value for name, value in os.environ.items() if name.startswith(AT_START)}


_usual = _at_start()


def run_command(arguments, timeout, **options):
    """As `subprocess.run` would, which it leaves to that where the start matters."""
    if options or _at_start() != _usual or sys.platform != "linux":
        command = [sys.executable, "-m", "wavis_plugins", *arguments]
        return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)
    with tempfile.TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("stdout", "stderr")]
        process = started(arguments, outputs)
        process.join(timeout)
        process.kill()
        process.join()
        texts = (path.read_text(encoding="utf-8") for path in outputs)
        return subprocess.CompletedProcess(arguments, process.exitcode, *texts)


def started(arguments, outputs=(os.devnull, os.devnull)):
    process = _context.Process(target=_main, args=(arguments, Path.cwd(), dict(os.environ), outputs))
    process.start()
    return process


def _main(arguments, folder, environment, outputs):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, path in enumerate(outputs, start=1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND), descriptor)
    sys.argv[1:], tempfile.tempdir = arguments, None
    sys.path.insert(0, str(folder))
    try:
        runpy.run_module("wavis_plugins", run_name="__main__", alter_sys=True)
    finally:
        atexit._run_exitfuncs()
