"""Small things that many tests use."""

import json
import os
import time
from contextlib import suppress
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
import pytest
from forked import start_command

import wavis_plugins as wavis
from wavis_plugins.cli.study_file import read_study_file
from wavis_plugins.host.registry import BUILT_IN
from wavis_plugins.study import preparation
from wavis_plugins.study.arguments import Arguments, taking
from wavis_plugins.study.plugins import registry_with

ROOT = Path(__file__).parent.parent
create = wavis.create
prepare = taking(Arguments)(preparation.prepare)
CHAINS = {"sampler": "adaptive-metropolis"}


def report_of(answer):
    """Without the listings, which hold the test's own file and so every word that it looks for."""
    return answer.report("report.html").read_text("utf-8").partition('<section id="listings">')[0]


def built_in(kind):
    return [
        entry.name for entry in registry_with().entries if entry.kind == kind and entry.origin == BUILT_IN
    ]


def normals(count):
    return {f"x{i + 1}": wavis.Normal(0, 1) for i in range(count)}


def assert_estimates(result, exact, largest_cov=0.15):
    """Within four of its own standard errors, which must themselves be small."""
    assert result.cov <= largest_cov
    assert result.pf == pytest.approx(exact, rel=4 * result.cov + 0.003)


def warning_of(answer, code):
    """Give the text of the one warning with this code. Look in it for names, and not for wording."""
    [text] = [text for text, own in zip(answer.warnings, answer.warning_codes, strict=True) if own == code]
    return text


def inline(keys):
    """As a table of TOML on one line."""
    return "{ " + ", ".join(f"{key} = {json.dumps(value)}" for key, value in keys.items()) + " }"


def read_study(g, variables):
    Path("study.toml").write_text(f'{variables}\n[model]\nevaluator = "expression"\ng = "{g}"\n')
    return read_study_file(Path("study.toml"))


def run_study(g, variables, **arguments):
    file = read_study(g, variables)
    return preparation.prepare(Arguments(**{"rng": 1} | file.arguments | arguments), file.notices).run()


class Counted:
    """A model that counts its own calls."""

    def __init__(self, function):
        self.function, self.count = function, 0

    def __call__(self, **variables):
        self.count += 1
        return self.function(**variables)


def solved(name, u, **arguments):
    """Each point's variables, and its g from a worker."""
    study = prepare(name, **arguments)
    x = study.model.variables.transform.to_user(u)
    runner = study.runner()
    try:
        outcomes = dict(runner.solve(x))
    finally:
        runner.close()
    for outcome in outcomes.values():
        assert outcome.values is not None, outcome.message
    g = [components_of(study, point, outcomes[row])["g"] for row, point in enumerate(x)]
    return dict(zip(study.model.variables.names, x.T, strict=True)), g


def components_of(study, x, outcome):
    """As the host works them out from one call's responses."""
    responses = {name: np.array([value]) for name, value in outcome.values.items()}
    return {name: g[0] for name, g in study.model.derived(x[None], responses)[0].items()}


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def on_a_terminal(*arguments):
    """What the command shows on standard error. It is read as it comes, since a full terminal blocks."""
    ours, theirs = os.openpty()
    with mock.patch.dict(os.environ, TERM="xterm", COLUMNS="120"), os.fdopen(theirs, "wb") as terminal:
        process = start_command(arguments, stderr=terminal)
    shown = b""
    with suppress(OSError):  # how Linux says that the other end has closed
        while chunk := os.read(ours, 4096):
            shown += chunk
    os.close(ours)
    assert process.wait() == 0
    return shown.decode()
