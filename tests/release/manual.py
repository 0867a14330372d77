"""The programs of a release's manual, and the figures that they give.

With a release's source on PYTHONPATH, `python -m tests.release.manual tests/release/manual-RELEASE.md` writes
that release's figures beside the file.
"""

import json
import os
import re
import runpy
import shlex
import subprocess
import sys
import tempfile
from contextlib import ExitStack, chdir
from pathlib import Path
from unittest import mock

import numpy as np

import wavis_plugins as wavis
from docs.tools.steps import steps_of

MANUALS = sorted(Path(__file__).parent.glob("manual-*.md"))
QUESTIONS = ("run", "curve", "design", "calibrate", "quantiles", "lifetime")
# Each key of an answer that holds estimates, with the keys that may hold their 95% intervals.
ESTIMATES = {
    "pf": ("interval", "intervals"),
    "annual_rate": ("annual_rate_interval",),
    "annual_pf": ("annual_intervals",),
    "remaining_life": ("remaining_life_interval",),
    "value": ("interval",),
    "betas": ("intervals",),
}


def pages_of(manual):
    """Give the steps of each page. The files that stand above the first page belong to all."""
    common, *parts = re.split(r"^## (\S+\.md)\n", manual, flags=re.MULTILINE)
    return {page: steps_of(common + text) for page, text in zip(parts[::2], parts[1::2], strict=True)}


def are_pinned(steps):
    """Tell whether these steps of today's manual are, letter for letter, among those of a release."""
    pinned = "".join(manual.read_text(encoding="utf-8") for manual in MANUALS)
    return all(f"\n{step.code}```" in pinned for step in steps)


def follow(steps, command):
    """Take a page's steps in the working folder, and give each answer as plain data."""
    answers = []
    for step in steps:
        if step.file:
            Path(step.file).write_text(step.code, encoding="utf-8")
        elif step.language == "python":
            answers += answers_of_program(step.code)
        else:
            _, name, *arguments = shlex.split(step.code)
            if name == "run":
                answers.append(json.loads(command("run", *arguments, "--seed", "1", "--json")))
            else:
                command(name, *arguments)
    return answers


def answers_of_program(code):
    """Run a program in this process, and keep what each of its questions returns."""
    answers = []

    def keeping(question):
        def ask(*arguments, **options):
            answer = question(*arguments, **options)
            answers.append(answer.to_dict())
            return answer

        return ask

    Path("program.py").write_text(code, encoding="utf-8")
    with ExitStack() as patches:
        patches.enter_context(mock.patch.object(sys, "path", [str(Path.cwd()), *sys.path]))
        for name in QUESTIONS:
            patches.enter_context(mock.patch.object(wavis, name, keeping(getattr(wavis, name))))
        runpy.run_path(str(Path("program.py").absolute()), run_name="__main__")
    for path in Path.cwd().glob("*.py"):
        sys.modules.pop(path.stem, None)
    return answers


def figures_of(answer, name):
    """Give each estimate of an answer by a name, as its value and the two ends of its interval."""
    figures = {}
    for limit_state, own in (answer.get("limit_states") or answer.get("results") or {}).items():
        figures |= figures_of(own, f"{name} {limit_state}")
    if answer.get("cost") is not None:  # the sizes from a catalogue have no interval
        return figures | {f"{name} {size}": [value] * 3 for size, value in answer["values"].items()}
    estimates = {"values": ("intervals",)} if "of" in answer else ESTIMATES
    for key, interval_keys in estimates.items():
        if answer.get(key) is not None:
            intervals = next(answer[each] for each in interval_keys if each in answer)
            rows = np.column_stack([np.ravel(answer[key]), np.reshape(intervals, (-1, 2))]).astype(float)
            for index, row in enumerate(rows):
                if not np.isnan(row[0]):
                    figures[f"{name} {key}[{index}]"] = row.tolist()
    return figures


def figures_of_page(answers):
    figures = {}
    for number, answer in enumerate(answers, start=1):
        figures |= figures_of(answer, f"answer {number}:")
    return figures


def _command(*arguments):
    words = [sys.executable, "-m", "wavis_plugins", *arguments]
    return subprocess.run(words, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout


def _write_figures(manual):
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    lines = []
    for page, steps in pages_of(manual.read_text(encoding="utf-8")).items():
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            figures = figures_of_page(follow(steps, _command))
        lines.append(f'["{page}"]')
        for name, numbers in figures.items():
            lines.append(f'"{name}" = [{", ".join(f"{number:.6g}" for number in numbers)}]')
    manual.with_suffix(".toml").write_text("\n".join([*lines, ""]), encoding="utf-8")


if __name__ == "__main__":
    _write_figures(Path(sys.argv[1]).absolute())
