"""A user's script, and one run of it."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from wavis_plugins.errors import ModelError, StudyError, explained, located
from wavis_plugins.host.remarks import remarks
from wavis_plugins.opensees.finder import normal
from wavis_plugins.opensees.g_reader import GReader
from wavis_plugins.opensees.language import Job, Language
from wavis_plugins.opensees.project import Project
from wavis_plugins.opensees.python.language import Python
from wavis_plugins.opensees.replacements import Constants, Replacements
from wavis_plugins.opensees.request import Request
from wavis_plugins.opensees.tcl.language import Tcl
from wavis_plugins.opensees.watch import Listener, Watch
from wavis_plugins.reading.edits import Edit
from wavis_plugins.reading.places import GivenPlaces, Places
from wavis_plugins.sandbox.mirror import Mirror
from wavis_plugins.sandbox.scratch import scratch_copy

L = TypeVar("L", bound=Listener)

READS_FILES = re.compile(r"\b(loadtxt|genfromtxt|read_\w+|fromfile|readlines?|read|gets|open)\b")
NOT_FOUND = re.compile(r"FileNotFoundError|which is not there|no such file", re.IGNORECASE)


class Script:
    def __init__(
        self, path: Path, cwd: Path | None, answers: Sequence[str], interpreter: list[str] | None
    ) -> None:
        self.folder, self.answers = normal(cwd or path.parent), answers
        if cwd and not self.folder.is_dir():
            raise StudyError(f"cwd: there is no folder {cwd}")
        suffix = path.suffix.lower()
        if interpreter and suffix in (".py", ".ipynb"):
            raise StudyError(f"interpreter is for a Tcl script, and {path} is Python")
        self.language: Language
        with located("script"):
            if suffix in (".tcl", ".ops") or interpreter:
                self.language = Tcl(normal(path), self.folder, interpreter)
            else:
                self.language = Python(normal(path), self.folder)
        self.project, self.constants = Project(self.language.sources, self.folder), Constants(self.language)
        self._may_read_files = any(READS_FILES.search(source.code) for source in self.language.sources)

    def places(self, given: GivenPlaces) -> Places:
        return Places(
            given,
            {source.path: source.code for source in self.language.sources},
            self.project.read,
            are_tcl=isinstance(self.language, Tcl),
        )

    def warm_up(self) -> None:
        with scratch_copy(self.folder, self.project.copied):
            self.language.warm_up()

    def margins(self, request: Request, places: Places, variables: Mapping[str, float]) -> dict[str, Any]:
        placed = {name: value for name, value in variables.items() if name in places.names}
        by_name = {name: value for name, value in variables.items() if name not in placed}
        literals = {name: value for name, value in self.constants.literals.items() if value is not None}
        replacements = Replacements(self.language, self.constants, by_name)

        def reader_of(watch: Watch, mirror: Mirror) -> GReader:
            return GReader(request, watch, mirror, placed, by_name, literals)

        with self.ran(reader_of, replacements, places.edits(variables)) as (reader, watch, printed):
            if request.checks_convergence and watch.divergence:
                raise ModelError(watch.divergence)
            replacements.require_all()
            components = reader.components(printed)
            remarks().notices.update(
                places.notices, reader.notices({*variables, *literals}, may_read_files=self._may_read_files)
            )
            return components

    @contextmanager
    def ran(
        self,
        listening: Callable[[Watch, Mirror], L],
        replacements: Replacements,
        edits: Mapping[Path, list[Edit]],
    ) -> Iterator[tuple[L, Watch, str]]:
        """In the block the script has ended, and its files are still there. The text is what it printed."""
        answers, unanswered = iter(self.answers), []

        def answer(prompt: str) -> str:
            reply = next(answers, None)
            if reply is None:
                unanswered.append(f"{prompt.strip()!r:.80}")
                if not watch.stages:  # a closing "Press Enter" decides nothing
                    remarks().notices.add(
                        f"The script asks for input ({unanswered[-1]}) before its analysis, and got an empty "
                        "reply. Give the replies as answers."
                    )
            return reply or ""

        with scratch_copy(self.folder, self.project.copied) as guard:
            text = self.project.write(guard, replacements.edits, edits)
            session = self.language.session()
            watch = Watch(session)
            watch.listener = listener = listening(watch, guard.mirror)
            try:
                printed = session.run(
                    Job(guard.mirror.image(self.project.script.path), text, watch, replacements, answer)
                )
            except Exception as error:
                raise ModelError(_with_hint(explained(error), unanswered)) from error
            yield listener, watch, printed


def _with_hint(message: str, unanswered: list[str]) -> str:
    if unanswered:
        return (
            f"{message}. It had asked for input ({unanswered[-1]}) and got none: give the replies as answers"
        )
    if NOT_FOUND.search(message):
        return f"{message}. If the script is meant to be run from another folder, give that as cwd"
    return message
