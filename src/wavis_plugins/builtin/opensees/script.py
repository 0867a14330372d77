"""The evaluator `opensees`."""

import builtins
import itertools
import warnings
from collections.abc import Collection, Mapping
from numbers import Real
from pathlib import Path
from types import CodeType
from typing import Any

from wavis_plugins.builtin.opensees import assignments
from wavis_plugins.builtin.opensees.assignments import as_python_reads
from wavis_plugins.builtin.opensees.library import load_opensees
from wavis_plugins.builtin.opensees.script_runner import ScriptRunner, make_unattended
from wavis_plugins.builtin.opensees.watch import QUERIES, OpenSeesWatch
from wavis_plugins.errors import ModelError, StudyError, located, unknown
from wavis_plugins.host.fingerprint import instructions
from wavis_plugins.reading.margins import Margins
from wavis_plugins.reading.operations import CONSTANTS
from wavis_plugins.reading.python_sources import MAIN, Sources


class OpenSeesScript:
    """An OpenSeesPy script, run as it is.

    Each variable replaces the script's first top-level assignment of its name. `g` is a formula, or a
    table of them, in the script's names and in queries such as nodeDisp(4, 1). A call whose last
    `analyze` did not converge gives no value, unless `check_convergence` is false.
    """

    isolated = True

    def __init__(self, script: Path, g: str | dict[str, str], check_convergence: bool = True) -> None:
        with located("script"):
            self.sources = Sources(script)
        self._margins = Margins(g, QUERIES)
        self._check_convergence = check_convergence
        self._owners: dict[str, str] = {}
        """The module in which each name is replaced: the first to assign it."""
        for module, source in self.sources.modules.items():
            for _, _, names in assignments.top_level_assignments(source.tree()):
                self._owners = dict.fromkeys(names, module) | self._owners
        self.folder = self.sources.folder
        self.components = list(self._margins.texts)
        self._runner: ScriptRunner | None = None

    def fingerprint(self) -> str:
        return repr((self.sources.fingerprint(), self._margins.texts, self._check_convergence))

    def check_variables(self, names: Collection[str]) -> None:
        codes = self._compiled(())
        read = set().union(*map(assignments.names_read, codes.values()))
        is_dynamic = not read.isdisjoint(assignments.DYNAMIC_READS)
        script = self.sources.modules[MAIN].path.name
        stored = {
            s.argval
            for c in codes.values()
            for s in instructions(c)
            if s.opname in ("STORE_NAME", "STORE_GLOBAL")
        }
        for given in names:
            name, in_g = as_python_reads(given), given in self._margins.names
            with located(f"variables.{given}"):
                if name not in self._owners and (name in stored or not in_g):
                    candidates = [*self._owners, *self._margins.names]
                    why = (
                        "only inside a loop or a function"
                        if name in stored
                        else unknown("name", name, candidates)
                    )
                    raise StudyError(f"{script} does not assign it at its top level: {why}")
                if name not in read and not in_g and not is_dynamic:
                    raise StudyError(f"nothing reads it, in {script} or in g, so it would have no effect")
                if name in self._owners:
                    source = self.sources.modules[self._owners[name]]
                    if line := assignments.overwriting_line(source.tree(), name):
                        raise StudyError(
                            f"{source.path.name}, line {line}, overwrites it before anything reads it"
                        )
        if not is_dynamic and not any(self._imports_all_of_a_library(code) for code in codes.values()):
            self._margins.require(
                {*names, *stored, *(n for n in self._margins.names if as_python_reads(n) in stored)}, "name"
            )

    def _imports_all_of_a_library(self, code: CodeType) -> bool:
        """OpenSees aside, whose names are all functions."""
        steps = [s for s in instructions(code) if s.opname in ("IMPORT_NAME", "LOAD_CONST")]
        starred = [after.argval for step, after in itertools.pairwise(steps) if step.argval == ("*",)]
        return any(
            name not in self.sources.modules and not str(name).startswith("openseespy") for name in starred
        )

    def _compiled(self, names: Collection[str]) -> dict[str, CodeType]:
        codes = {}
        for module, source in self.sources.modules.items():
            own = [name for name in names if self._owners.get(name) == module]
            try:
                with warnings.catch_warnings(action="ignore"):
                    codes[module] = compile(
                        assignments.with_hooks(source.tree(), own), source.path.name, "exec"
                    )
            except SyntaxError as error:
                raise StudyError(f"{source.path.name}, line {error.lineno}: {error.msg}") from None
        return codes

    def warm_up(self) -> None:
        self._watch = OpenSeesWatch(load_opensees(), self.before_wipe)
        make_unattended(self.sources.libraries)
        setattr(builtins, assignments.HOOK, self.replacement)

    def __call__(self, /, **variables: float) -> dict[str, Any]:
        self._variables = variables
        self.pending = {
            as_python_reads(n): v for n, v in variables.items() if as_python_reads(n) in self._owners
        }
        self._runner = self._runner or ScriptRunner(self.sources, self._compiled(self.pending))
        try:
            with self._runner.running():
                if self._check_convergence and self._watch.last_status != 0:
                    raise ModelError(
                        f"the last analysis did not converge (analyze returned {self._watch.last_status})"
                    )
                return self.outcome()
        finally:
            self._watch.reset()

    def outcome(self) -> dict[str, Any]:
        """The call's components, once the script has ended."""
        for name in self.pending:
            raise ModelError(f"the script ended without reaching its assignment of {name}")
        values = self._values()
        for name in self._margins.names - values.keys() - CONSTANTS.keys():
            raise ModelError(f"the script ended without setting {name}, which g reads")
        return self._margins(values, self._watch.query)

    def replacement(self, name: str, assigned: object) -> object:
        """What a name holds after one of its top-level assignments."""
        if name in self.pending and not isinstance(assigned, Real | None):
            raise ModelError(
                f"the script assigns {name} a {type(assigned).__name__}, which a number cannot replace"
            )
        return self.pending.pop(name, assigned)

    def _values(self) -> Mapping[str, Any]:
        """What g reads: the script's names, then those of its siblings, then the variables."""
        spaces = self._runner.namespaces() if self._runner else []
        values = dict(self._variables)
        for name in self._margins.names:
            holders = [space for space in spaces if not callable(space.get(as_python_reads(name), print))]
            if holders:
                values[name] = holders[0][as_python_reads(name)]
        return values

    def before_wipe(self) -> None:
        """The last chance to ask OpenSees about the model."""
        self._margins.try_queries(self._values(), self._watch.remember)
