"""The steps by which values pass through a project's Tcl files. Names are followed by their spelling."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from wavis_plugins.opensees.flow import Step
from wavis_plugins.opensees.queries import QUERIES
from wavis_plugins.opensees.source import Source

LINE = re.compile(r"(?:\\\n|[^\n;])+")
# A file's name, or else a name. In $name.txt it is the name that counts.
WORD = re.compile(r"(?<![$\w])[\w./-]+\.[A-Za-z]\w*|\w+")
# In [set name], the name is read.
SETS = re.compile(r"\b(?:set|lappend|append|foreach|incr)\s+(?:::)?(\w++)(?!(?:\(\S*\))?\s*\])")
LENGTH = re.compile(r"\[llength\s+\$(\w+)\]")
PLAIN_SET = re.compile(r"\s*set\s+\w+\s")
PRINT = re.compile(r'\s*puts\s+(?:"[^"]*"|\$\w+)\s*')
OTHER_COMMAND = re.compile(r"\[\s*+(?!(?:expr|list|lindex|llength|format)\b)(\w*)")
CONDITIONAL = ("if", "switch", "proc")


class _Proc(NamedTuple):
    name: str
    body: range
    parameters: set[str]


def steps_of(sources: Sequence[Source]) -> Iterator[Step]:
    for source in sources:
        procs = list(_procs(source))
        branches = [
            range(command.start, command.arguments[-1].end)
            for command in source.commands
            if command.name in CONDITIONAL and command.arguments
        ]
        if any(command.name == "continue" for command in source.commands):
            branches.append(range(len(source.code)))
        for line in LINE.finditer(source.code):
            is_plain = _is_plain(line[0]) and not any(line.start() in branch for branch in branches)
            yield _step(source, line, procs)._replace(is_plain=is_plain)


def _is_plain(text: str) -> bool:
    """Whether the command sets a name by calculation and by queries alone."""
    return bool(PLAIN_SET.match(text)) and set(OTHER_COMMAND.findall(text)).issubset(QUERIES)


def _procs(source: Source) -> Iterator[_Proc]:
    for command in source.commands:
        if command.name == "proc" and len(command.arguments) == 3:
            name, parameters, body = command.arguments
            words = WORD.findall(source.code, parameters.start, parameters.end)
            yield _Proc(source.code[name.start : name.end], range(name.start, body.end), set(words))


def _step(source: Source, line: re.Match[str], procs: Sequence[_Proc]) -> Step:
    text = line[0]
    around = [proc for proc in procs if proc.body.start < line.end() and line.start() < proc.body.stop]

    def qualified(name: str, column: int) -> str:
        """A parameter hides the global name of the same spelling."""
        for proc in around:
            if (
                name in proc.parameters
                and line.start() + column in proc.body
                and not text.endswith("::", 0, column)
            ):
                return f"{proc.name}.{name}"
        return name

    effect: Literal["none", "prints", "acts"] = "acts"
    if not OTHER_COMMAND.search(text):
        effect = "none" if PLAIN_SET.match(text) else "prints" if PRINT.fullmatch(text) else "acts"
    targets = {qualified(each[1], each.start(1)) for each in SETS.finditer(text)}
    if re.search(r"\breturn\b", text):
        targets.update(proc.name for proc in around)
    unread = {each.start(1) for pattern in (SETS, LENGTH) for each in pattern.finditer(text)}
    words = (word for word in WORD.finditer(text) if word.start() not in unread)
    reads = [(qualified(word[0], word.start()), line.start() + word.start()) for word in words]
    return Step((source.path, *line.span()), frozenset(targets), reads, effect, LENGTH.findall(text))
