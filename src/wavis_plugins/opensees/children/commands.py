"""The programs that a command line starts."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

OPENSEES = re.compile(r"opensees(mp|sp)?[\d.]*")
PYTHON = re.compile(r"python[\d.]*w?|py|xara")
HOUSEKEEPING = {
    *("cat", "cd", "chmod", "clear", "cls", "copy", "cp", "date", "del", "dir", "echo", "erase", "exit"),
    *("export", "false", "find", "grep", "head", "ln", "ls", "md", "mkdir", "move", "mv", "pause", "printf"),
    *(
        "pwd",
        "rd",
        "ren",
        "rm",
        "rmdir",
        "sed",
        "set",
        "sleep",
        "sort",
        "tail",
        "tar",
        "tee",
        "test",
        "touch",
    ),
    *("tree", "true", "type", "uname", "unzip", "wc", "where", "which", "xcopy", "zip", "git", "ffmpeg"),
    *("open", "xdg-open", "for", "done", "fi", "[", "[["),
}
"""These solve nothing."""
SHELLS = ("sh", "bash", "zsh", "cmd")
LEADING = re.compile(r"\w+=.*|do|then|else|if|while|!|-\w+|--", re.DOTALL)
TOKEN = re.compile(r"""(?<!\S)#.*|(?:"[^"]*"|'[^']*'|\\\n|(?<=>)&|[^\s"';|&])+|[;|&\n]""")


class Program(NamedTuple):
    name: str
    kind: Literal["opensees", "python", "other"]
    script: int | None = None
    """Where the script that OpenSees is to run begins, among the words or in the text."""


def name_of(word: str) -> str:
    return re.split(r"[/\\]", word.strip("\"'()"))[-1].removesuffix(".exe").removesuffix(".EXE")


def program_of(words: Sequence[str]) -> Program | None:
    """Of one simple command. OpenSees and Python are found behind a launcher too, such as mpiexec."""
    first = next((word for word in words if not LEADING.fullmatch(word)), None)
    if first is None or name_of(first).lower() in HOUSEKEEPING:
        return None
    for position, name in enumerate(map(name_of, words), start=1):
        if OPENSEES.fullmatch(name.lower()):
            has_script = position < len(words) and not re.match(r"-|\d?[<>]", words[position])
            return Program(name, "opensees", position if has_script else None)
        if PYTHON.fullmatch(name.lower()):
            return Program(name, "python")
    return Program(name_of(first), "other")


def programs_in(text: str) -> Iterator[Program]:
    """Of a shell's command line."""
    words: list[re.Match[str]] = []
    for token in TOKEN.finditer(text + "\n"):
        if token[0] not in ";|&\n":
            words += [] if token[0].startswith("#") else [token]
            continue
        if program := program_of([word[0] for word in words]):
            yield program._replace(script=program.script and words[program.script].start())
        words = []
