"""A user's Python file, with the sibling modules that it imports and the data files that it names."""

import ast
import hashlib
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from wavis_plugins.errors import StudyError
from wavis_plugins.host.fingerprint import digest
from wavis_plugins.reading.files import read_text

MAIN = "__main__"
WRITERS = {
    "recorder",
    "savefig",
    "savetxt",
    "save",
    "savez",
    "to_csv",
    "write_text",
    "write_bytes",
    "touch",
    "printModel",
    "logFile",
}
WRITING_MODES = {"w", "a", "x", "wb", "ab", "wt", "at", "w+", "a+", "O_WRONLY", "O_RDWR"}
LOOKERS = {"exists", "is_file", "isfile", "getsize"}
READERS = {"open", "read_text", "loadtxt", "genfromtxt", "load", "read_csv", "timeSeries"}
MOST_NAME_CHARACTERS = 260


@dataclass(frozen=True)
class Source:
    path: Path
    text: str

    def tree(self) -> ast.Module:
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(self.text, self.path.name)
        except SyntaxError as error:
            raise StudyError(f"{self.path.name}, line {error.lineno}: {error.msg}") from None
        except (RecursionError, MemoryError):
            raise StudyError(f"{self.path.name} is nested too deeply for Python to read") from None


class Sources:
    def __init__(self, script: Path) -> None:
        text = read_text(script)
        self.folder = script.absolute().parent
        self.modules = {MAIN: Source(script.absolute(), text)}
        """By the names under which they are imported."""
        self.libraries: list[str] = []
        pending = [MAIN]
        while pending:
            for name in _imported_names(self.modules[pending.pop(0)].tree()):
                stem = self.folder.joinpath(*name.split("."))
                files = [f for f in (stem / "__init__.py", stem.with_name(f"{stem.name}.py")) if f.is_file()]
                if files and name not in self.modules:
                    self.modules[name] = Source(files[0], read_text(files[0]))
                    pending.append(name)
                elif not files:
                    self.libraries.append(name)

    def fingerprint(self) -> str:
        """Comments and layout do not count. A data file does, if the code spells out its name."""
        trees = [source.tree() for source in self.modules.values()]
        files = [
            self.folder / name for name in sorted(_data_names(trees)) if len(name) < MOST_NAME_CHARACTERS
        ]
        return digest([*map(ast.unparse, trees), *filter(None, map(file_digest, files))])


def file_digest(path: Path) -> str | None:
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        return None


def _imported_names(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names = [
                node.module,
                *(f"{node.module}.{alias.name}" for alias in node.names if alias.name != "*"),
            ]
        else:
            continue
        for parts in (name.split(".") for name in names):
            yield from (".".join(parts[:length]) for length in range(1, len(parts) + 1))


def _strings(tree: ast.AST) -> Iterator[str]:
    return (n.value for n in ast.walk(tree) if isinstance(n, ast.Constant) and isinstance(n.value, str))


def _data_names(trees: list[ast.Module]) -> set[str]:
    """The texts that may name an input file: not those that the code writes to, or only looks for."""
    nodes = [node for tree in trees for node in ast.walk(tree)]
    held: dict[str, set[str]] = defaultdict(set)
    for assignment in (node for node in nodes if isinstance(node, ast.Assign)):
        for target in (target for target in assignment.targets if isinstance(target, ast.Name)):
            held[target.id].update(_strings(assignment.value))
    uses: dict[str, set[str]] = defaultdict(set)
    for call in (node for node in nodes if isinstance(node, ast.Call)):
        words = {getattr(node, "attr", getattr(node, "id", "")) for node in ast.walk(call)}
        texts = set(_strings(call)).union(*(held[word] for word in words))
        name = getattr(call.func, "attr", getattr(call.func, "id", ""))
        if name in WRITERS or (name == "open" and not WRITING_MODES.isdisjoint(texts | words)):
            uses["written"] |= texts
        else:
            uses["looked for" if name in LOOKERS else "read" if name in READERS else "other"] |= texts
    named = {text for tree in trees for text in _strings(tree)}
    return named - uses["written"] - (uses["looked for"] - uses["read"])
