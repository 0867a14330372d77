"""Python, as the evaluator `opensees` sees it."""

import ast
from functools import cached_property
from pathlib import Path

from wavis_plugins.opensees.flow import Flow
from wavis_plugins.opensees.language import HOOK
from wavis_plugins.opensees.python.flow import steps_of
from wavis_plugins.opensees.python.modules import Modules
from wavis_plugins.opensees.python.names import PythonNames
from wavis_plugins.opensees.python.session import PythonSession, make_unattended
from wavis_plugins.opensees.python.syntax import as_python_reads
from wavis_plugins.toolkit import Sources, digest


class Python:
    needs_a_fresh_process = True

    def __init__(self, script: Path, folder: Path) -> None:
        self._modules = Modules(script, folder)
        self.sources = self._modules.sources

    @cached_property
    def names(self) -> PythonNames:
        return PythonNames(self._modules)

    @cached_property
    def flow(self) -> Flow:
        return Flow(steps_of(self.sources))

    def spelt(self, name: str) -> str:
        return as_python_reads(name)

    def hook(self, name: str, number: int) -> str:
        return f"; {name} = {HOOK}({number}, {name})"

    def rounding_division(self, file: Path, span: tuple[int, int], value: int) -> None:
        return None

    def fingerprint(self) -> str:
        if self.sources[0].cells:
            return digest(map(ast.unparse, self._modules.trees))
        return Sources(self.sources[0].path).fingerprint()

    def warm_up(self) -> None:
        make_unattended(self._modules.libraries, has_magics=self.names.has_magics)

    def session(self) -> PythonSession:
        return PythonSession(self.sources[0])
