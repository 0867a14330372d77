"""The Python files of a script's project: what it imports, and what it runs by name."""

import ast
import sys
from collections.abc import Iterator
from importlib.machinery import PathFinder
from pathlib import Path

from wavis_plugins import StudyError
from wavis_plugins.opensees.finder import Finder, can_name_a_file, normal
from wavis_plugins.opensees.python.syntax import read_python
from wavis_plugins.opensees.source import Source
from wavis_plugins.toolkit import is_library

MOST_FILES = 500
RUNNERS = {"exec", "run_path", "spec_from_file_location"}
IMPORTERS = {"import_module", "__import__"}
WAYS_UP = ("..", "parent", "dirname", "pardir")


class Modules:
    def __init__(self, script: Path, folder: Path) -> None:
        self._finder = Finder(script, folder)
        self._path_entries: list[Path] | None = None
        """None until some file changes `sys.path`."""
        self._looks_up = False
        self.sources: list[Source] = []
        self.trees: list[ast.Module] = []
        self.libraries: list[str] = []
        self._add(script)
        # The plain imports come first, since a variable is replaced in the first file that assigns it.
        self._follow(surely=True)
        self._follow(surely=False)

    def _add(self, path: Path) -> None:
        source, tree = read_python(path)
        self.sources.append(source)
        self.trees.append(tree)
        if "sys.path" in source.code or "addsitedir" in source.code:
            texts = (text for text in _texts(tree) if can_name_a_file(text))
            named = (
                normal(folder / text) for text in texts for folder in [path.parent, *self._finder.folders]
            )
            self._path_entries = [*(self._path_entries or []), *filter(Path.is_dir, dict.fromkeys(named))]
        self._looks_up |= any(word in source.code for word in WAYS_UP)

    def _follow(self, *, surely: bool) -> None:
        for source, tree in zip(self.sources, self.trees, strict=True):  # both grow meanwhile
            for path in self._beside(source, tree) if surely else self._further(source, tree):
                if len(self.sources) < MOST_FILES and all(path != known.path for known in self.sources):
                    try:
                        self._add(path)
                    except StudyError:
                        if surely:
                            raise

    def _beside(self, source: Source, tree: ast.Module) -> Iterator[Path]:
        for name, level in _imports(tree):
            folder = source.path.parents[level - 1] if level else self.sources[0].path.parent
            files = [file for name in _file_names(name) if (file := folder / name).is_file()]
            yield from files[:1]
            if not files and not level:
                self.libraries.append(name)

    def _further(self, source: Source, tree: ast.Module) -> Iterator[Path]:
        yield from self._beside(source, tree)
        names = []
        if self._path_entries is not None:
            imported = (name for name, level in _imports(tree) if not level and not _is_installed(name))
            names += [file for name in imported for file in _file_names(name)]
        called = {_called(node) for node in ast.walk(tree) if isinstance(node, ast.Call)}
        if not called.isdisjoint(IMPORTERS):  # the module's name may be any text that the file has
            modules = (text for text in _texts(tree) if all(map(str.isidentifier, text.split("."))))
            files = (name for module in modules for name in _file_names(module))
            yield from (
                file for name in files for file in self._finder.beside(name, self._path_entries or [])
            )
        if not called.isdisjoint(RUNNERS):
            names += [text.lstrip("/") for text in _texts(tree) if text.endswith((".py", ".ipynb"))]
            yield from (
                file for text in _texts(tree) if text.endswith(".py") for file in self._finder.beside(text)
            )
        for name in filter(can_name_a_file, dict.fromkeys(names)):
            near = self._finder.beside(name, [*self._finder.folders, *(self._path_entries or [])])
            yield from near or self._finder.anywhere(name, looks_up=self._looks_up)


def _file_names(module: str) -> list[str]:
    stem = module.replace(".", "/")
    return [f"{stem}/__init__.py", f"{stem}.py"]


def _is_installed(module: str) -> bool:
    top = module.partition(".")[0]
    if top in sys.stdlib_module_names or top == "__main__":
        return True
    spec = PathFinder.find_spec(top)
    return bool(spec and spec.origin and is_library(spec.origin))


def _called(call: ast.Call) -> str:
    return getattr(call.func, "attr", None) or getattr(call.func, "id", "")


def _texts(tree: ast.Module) -> Iterator[str]:
    return (n.value for n in ast.walk(tree) if isinstance(n, ast.Constant) and isinstance(n.value, str))


def _imports(tree: ast.Module) -> Iterator[tuple[str, int]]:
    """Each module that may be meant, with the number of its leading dots."""
    for node in ast.walk(tree):
        level = 0
        match node:
            case ast.Import(aliases):
                names = [alias.name for alias in aliases]
            case ast.ImportFrom(module, aliases, level):
                names = [".".join(filter(None, [module, alias.name.strip("*")])) for alias in aliases]
            case ast.Call(ast.Attribute(attr="import_module"), [ast.Constant(str() as name)]):
                names = [name]
            case _:
                continue
        for parts in (name.split(".") for name in names if name):
            yield from ((".".join(parts[:length]), level) for length in range(1, len(parts) + 1))
