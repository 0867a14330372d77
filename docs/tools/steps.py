"""A page of the manual, as the steps that its reader takes.

- A block with a file's name as its title is saved under that name.
- Any other block of Python is a program, and is run.
- A block of `sh` is run if a block with the title "Output" follows it.
"""

import re
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(
    r'^```(?P<language>\w+)(?: title="(?P<file>.+?)")?\n(?P<code>.*?)^```\n'
    r'(?:\n```text title="Output"\n(?P<output>.*?)^```\n)?',
    re.DOTALL | re.MULTILINE,
)


@dataclass(frozen=True)
class Step:
    language: str
    code: str
    file: str | None
    output: str | None
    output_span: tuple[int, int]

    @property
    def is_run(self) -> bool:
        return not self.file and (self.language == "python" or self.output is not None)


def steps_of(page: str) -> list[Step]:
    return [Step(**block.groupdict(), output_span=block.span("output")) for block in BLOCK.finditer(page)]
