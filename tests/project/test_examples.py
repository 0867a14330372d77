import re
import subprocess
import sys

import pytest
from support import ROOT

EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize("path", sorted(EXAMPLES.rglob("*.toml")), ids=lambda path: path.name)
def test_an_example_study_runs(cli, path):
    result = cli("run", path, "--seed", 1, "--json").json
    assert 1e-6 < result["pf"] < 0.05
    assert result["cov"] < 0.15


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_an_example_program_runs(path):
    done = subprocess.run([sys.executable, path], capture_output=True, text=True, check=True)
    assert re.search(r"\de-0\d", done.stdout)
    assert done.stderr == ""
