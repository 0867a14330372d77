"""The assignments and commands of a Tcl file, by the rules of the Tcl(n) manual page."""

import re
from collections.abc import Iterator
from pathlib import Path

from wavis_plugins import StudyError
from wavis_plugins.opensees.source import Assignment, Command, Scope, Source, Value, blanked
from wavis_plugins.toolkit import ExactText

BETWEEN_COMMANDS = re.compile(r"(?:[\s;]|\\\n)*")
BETWEEN_WORDS = re.compile(r"(?:[^\S\n]|\\\n)*")
COMMENT = re.compile(r"#(?:\\.|[^\n\\])*", re.DOTALL)
BRACE = re.compile(r"\\.|[{}]", re.DOTALL)
IN_QUOTES = re.compile(r'\\.|["\[]', re.DOTALL)
IN_WORD = re.compile(r"\\.|[\s;\[\]]", re.DOTALL)
VARIABLE = re.compile(r"\$\{?(?:::)?(\w+)")
NAME = re.compile(r"(?:::)?(\w+)")
BODIES: dict[str, Scope] = {
    **dict.fromkeys(("if", "catch", "try", "switch", "time", "eval", "pattern", "section"), "top"),
    **dict.fromkeys(("for", "foreach", "while"), "loop"),
    **dict.fromkeys(("proc", "namespace"), "local"),
}
"""The commands whose words in braces may be scripts, and the scope of those."""
DEPTHS = ("top", "loop", "local")


def read_tcl(path: Path) -> Source:
    exact = ExactText.of(path)
    text = exact.text.replace("\r\n", "\n").replace("\r", "\n")
    reader = _Reader(text)
    try:
        reader.script(0, len(text), "top", in_brackets=False)
    except RecursionError:
        raise StudyError(f"{path.name} is nested too deeply to read") from None
    code = blanked(text, reader.comments)
    return Source(path, text, code, reader.assignments, reader.commands, (), exact.encoding != "utf-8")


class _Reader:
    """It passes over what it cannot read, and leaves the complaint to Tcl."""

    def __init__(self, text: str) -> None:
        self._text = text
        self.comments: list[tuple[int, int]] = []
        self.assignments: list[Assignment] = []
        self.commands: list[Command] = []

    def _skip(self, pattern: re.Pattern[str], position: int, end: int) -> int:
        match = pattern.match(self._text, position, end)
        return match.end() if match else position

    def script(self, position: int, end: int, scope: Scope, *, in_brackets: bool) -> int:
        """Gives the position at which it stopped."""
        while (position := self._skip(BETWEEN_COMMANDS, position, end)) < end:
            if in_brackets and self._text[position] == "]":
                break
            if self._text[position] == "#":
                self.comments.append((position, position := self._skip(COMMENT, position, end)))
                continue
            words = list(self._words(position, end, scope, in_brackets))
            position = words[-1].end
            self._command(words, scope, in_brackets)
        return position

    def _words(self, position: int, end: int, scope: Scope, in_brackets: bool) -> Iterator[Value]:
        while position < end and self._text[position] not in "\n;" + "]" * in_brackets:
            stop = max(self._word_end(position, end, scope, in_brackets), position + 1)
            yield Value(position, stop, frozenset(VARIABLE.findall(self._text, position, stop)))
            position = self._skip(BETWEEN_WORDS, stop, end)

    def _word_end(self, start: int, end: int, scope: Scope, in_brackets: bool) -> int:
        if self._text[start] == "{":
            depth = 0
            for brace in BRACE.finditer(self._text, start, end):
                depth += {"{": 1, "}": -1}.get(brace[0], 0)
                if not depth:
                    return brace.end()
            return end
        is_quoted = self._text[start] == '"'
        position = start + is_quoted
        while mark := (IN_QUOTES if is_quoted else IN_WORD).search(self._text, position, end):
            position = mark.end()
            if mark[0] == "[":
                position = self.script(position, end, scope, in_brackets=True) + 1
            elif is_quoted:
                if mark[0] == '"':
                    return position
            elif mark[0] == "\\\n" or (len(mark[0]) == 1 and (in_brackets or mark[0] != "]")):
                return mark.start()
        return end

    def _command(self, words: list[Value], scope: Scope, in_brackets: bool) -> None:
        name, *texts = (self._text[word.start : word.end] for word in words)
        self.commands.append(Command(name, words[0].start, words[1:2] if name == "while" else words[1:]))
        if name in ("set", "pset") and len(texts) == 2:
            if plain := NAME.fullmatch(texts[0]):
                own = "loop" if scope == "local" and texts[0].startswith("::") else scope
                end = None if in_brackets or (own != scope) else words[2].end
                self.assignments.append(Assignment(plain[1], own, words[0].start, words[2], end))
            elif entry := re.fullmatch(r"\w+\((\w+)\)", texts[0]):
                self.assignments.append(Assignment(entry[1], "local", words[0].start, words[2], None))
        if name in BODIES:
            inner = max(scope, BODIES[name], key=DEPTHS.index)
            for word in words[-1:] if name in ("for", "foreach", "proc") else words[1:]:
                if self._text[word.start] == "{":
                    self.script(word.start + 1, word.end - 1, inner, in_brackets=False)
