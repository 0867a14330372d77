"""Changing parts of a user's text, and leaving every other byte as it was."""

import codecs
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

from wavis_plugins.errors import StudyError
from wavis_plugins.reading.files import MOST_BYTES
from wavis_plugins.sandbox.opened_files import hear

SHOWN_BESIDE = 45
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


class Edit(NamedTuple):
    start: int
    end: int
    text: str


def edited(text: str, edits: Iterable[Edit]) -> str:
    pieces, done = [], 0
    for edit in sorted(set(edits)):
        pieces += [text[done : edit.start], edit.text]
        done = edit.end
    return "".join([*pieces, text[done:]])


def line_with(text: str, edit: Edit) -> tuple[str, str]:
    """The line that an edit is in, before and after, with no more than a few words on either side."""
    left = text[max(edit.start - SHOWN_BESIDE, 0) : edit.start].rpartition("\n")[2]
    right = text[edit.end : edit.end + SHOWN_BESIDE].partition("\n")[0]
    left, right = "..." * (len(left) == SHOWN_BESIDE) + left, right + "..." * (len(right) == SHOWN_BESIDE)
    before, after = (
        " ".join(f"{left}{middle}{right}".split()) for middle in (text[edit.start : edit.end], edit.text)
    )
    return before, after


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


@dataclass(frozen=True)
class ExactText:
    """A file's text, with its own line ends. No code page is guessed: such bytes pass through unread."""

    text: str
    encoding: str = "utf-8"

    @classmethod
    def of(cls, path: Path) -> Self:
        try:
            if path.stat().st_size > MOST_BYTES:
                raise StudyError(f"{path} is larger than the limit of {MOST_BYTES // 1_000_000} MB")
            raw = path.read_bytes()
            hear("read", path)
            encoding = next(
                (name for mark, name in BYTE_ORDER_MARKS.items() if raw.startswith(mark)), "utf-8"
            )
            text = raw.decode(encoding, errors="surrogateescape")
        except OSError as error:
            raise StudyError(f"cannot read {path}: {error.strerror}") from None
        except UnicodeDecodeError:
            text = "\0"
        if "\0" in text:
            raise StudyError(f"{path} is not a text file that can be read. Save it as UTF-8")
        return cls(text, encoding)

    def write(self, path: Path, edits: Iterable[Edit]) -> None:
        path.write_bytes(edited(self.text, edits).encode(self.encoding, errors="surrogateescape"))
