"""Follow the tutorials as they are written, and renew their outputs and pictures.

`python docs/refresh.py [PAGE...]` needs the extra `dev` and Chromium.

- An output that ends in a line of "..." is cut to as many paragraphs as it has now.
- A picture `images/NAME.png` is the file of that name which the page's steps leave.
- After a comment such as `<!-- The figure of report.html about "supports" -->`, it is the first figure with
  those words in its alternative text.
"""

import html
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from io import BytesIO
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright
from tools.steps import PAGES, ROOT, Step, steps_of

CUT = "...\n"
WAITING = 5  # the exit status of a study that has asked for runs
PICTURE = re.compile(r'(?:<!-- The figure of (\S+) about "(.+)" -->\n)?!\[.*\]\(images/(.+)\)')
PICTURE_WIDTH, PICTURE_COLOURS = 560, 128


def refresh(page: Path, folder: Path) -> None:
    text, outputs = page.read_text(encoding="utf-8"), {}
    for step in steps_of(text):
        if step.file:
            (folder / step.file).write_text(step.code, encoding="utf-8")
        elif step.is_run:
            printed = run(step, folder)
            if step.output is not None:
                outputs[step.output_span] = cut_like(step.output, printed)
    for (start, end), output in reversed(outputs.items()):
        text = text[:start] + output + text[end:]
    page.write_text(text, encoding="utf-8")
    for report, words, name in PICTURE.findall(text):
        with Image.open(figure_of(folder / report, words) if report else folder / name) as picture:
            picture.convert("RGB").quantize(PICTURE_COLOURS).save(ROOT / "docs/images" / name, optimize=True)


def run(step: Step, folder: Path) -> str:
    """What it prints on standard output."""
    environment = os.environ | {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "PYTHONUTF8": "1",
        "XDG_CACHE_HOME": str(folder / ".cache"),
    }
    command = ["python", "-c", step.code] if step.language == "python" else shlex.split(step.code)
    done = subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.PIPE, encoding="utf-8")
    if done.returncode not in (0, WAITING):
        sys.exit(f"This step ended with status {done.returncode}:\n{step.code}")
    return done.stdout


def cut_like(shown: str, printed: str) -> str:
    if not shown.endswith(CUT):
        return printed
    paragraphs = printed.rstrip().split("\n\n")[: shown.count("\n\n") + 1]
    return "\n\n".join(paragraphs) + "\n" + CUT


def figure_of(report: Path, words: str) -> BytesIO:
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(report.as_uri())
        figures = page.get_by_alt_text(words)
        if not figures.count():
            texts = [image.get_attribute("alt") for image in page.locator("img").all()]
            sys.exit(f"No figure of {report.name} is about {words!r}. It has: {texts}")
        source = html.escape(figures.first.get_attribute("src"))
        page = page.context.browser.new_page()
        page.set_content(f'<img width="{PICTURE_WIDTH}" src="{source}">')
        return BytesIO(page.locator("img").screenshot())


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]) if sys.argv[1:] else PAGES:
        if any(step.output is not None for step in steps_of(path.read_text(encoding="utf-8"))):
            print(path.name, flush=True)
            with tempfile.TemporaryDirectory() as scratch:
                refresh(path, Path(scratch))
