import shlex
import shutil
import sys
from pathlib import Path

import pytest
from scripts.springs import SPRING, TCL_SPRING

from wavis_plugins.opensees.tcl.language import PYPI_INTERPRETER

# `make test` puts conda-forge's build there.
PROGRAM = shutil.which("OpenSees") or shutil.which("OpenSees", path=Path(sys.prefix, "opensees", "bin"))


@pytest.fixture
def spring(write):
    write("spring.py", SPRING)
    write("spring.tcl", TCL_SPRING)


@pytest.fixture(params=["PyPI's interpreter", "the OpenSees program"])
def tcl(request, tmp_path, monkeypatch):
    """Each in turn is the `OpenSees` on the PATH. It is true for the real one."""
    is_real = request.param == "the OpenSees program"
    if is_real and not PROGRAM:
        pytest.skip("the OpenSees program is not installed")
    launcher = tmp_path.with_name("bin") / "OpenSees"
    launcher.parent.mkdir()
    command = PROGRAM if is_real else shlex.join(PYPI_INTERPRETER)
    launcher.write_text(f'#!/bin/sh\nexec {command} "$@"')
    launcher.chmod(0o755)
    monkeypatch.setenv("PATH", str(launcher.parent), prepend=":")
    return is_real
