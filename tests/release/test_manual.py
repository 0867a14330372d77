"""A program that follows a release's manual still works, and gives that release's answer."""

import math
import os
import sys
import tomllib
from pathlib import Path

import pytest
from matplotlib import pyplot
from release.manual import MANUALS, figures_of_page, follow, pages_of

# The released figures are from each study's own budget. A study file gets fewer calls here, to save time.
BUDGET, BUDGETS_OF_HARDER_PAGES = 48, {"earthquakes.md": 100, "responses.md": 80}
# Two sound estimates differ by less than this many half-widths of their joint 95% interval, plus this share.
HALF_WIDTHS, SHARE = 2.5, 0.003


def pinned_pages():
    for manual in MANUALS:
        figures = tomllib.loads(manual.with_suffix(".toml").read_text(encoding="utf-8"))
        for page, steps in pages_of(manual.read_text(encoding="utf-8")).items():
            budget = BUDGETS_OF_HARDER_PAGES.get(page, BUDGET)
            yield pytest.param(steps, budget, figures[page], id=f"{manual.stem}-{page}")


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("steps", "budget", "released"), list(pinned_pages()))
def test_a_released_page_gives_its_figures(steps, budget, released, cli, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)

    def command(name, *arguments):
        return cli(name, *arguments, *(["--budget", budget] if name == "run" else [])).stdout

    answers = follow(steps, command)
    pyplot.close("all")

    assert all(answer["usable"] for answer in answers)
    today = figures_of_page(answers)
    for name, (value, low, high) in released.items():
        new_value, new_low, new_high = today[name]
        half_width = math.hypot(high - low, new_high - new_low) / 2
        assert new_value == pytest.approx(value, abs=HALF_WIDTHS * half_width + SHARE * value), name
