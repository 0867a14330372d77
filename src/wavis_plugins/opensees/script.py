"""A user's script, and one run of it."""

import re
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from wavis_plugins import ModelError, StudyError
from wavis_plugins.contracts import Rejection, remarks
from wavis_plugins.opensees.children.reports import Children
from wavis_plugins.opensees.finder import normal
from wavis_plugins.opensees.g_reader import GReader
from wavis_plugins.opensees.language import Job, Language, Session
from wavis_plugins.opensees.project import Project
from wavis_plugins.opensees.python.language import Python
from wavis_plugins.opensees.replacements import Constants, Replacements, rounding_notice
from wavis_plugins.opensees.request import Request
from wavis_plugins.opensees.scrutiny import Scrutiny
from wavis_plugins.opensees.tcl.language import Tcl
from wavis_plugins.opensees.unconverged import after_divergence, cure_for
from wavis_plugins.opensees.watch import Listener, Watch
from wavis_plugins.toolkit import (
    Edit,
    GivenPlaces,
    Mirror,
    ModelInputError,
    Places,
    as_text,
    is_mistake,
    located,
    reason_for,
    scratch_copy,
    unguarded,
)

L = TypeVar("L", bound=Listener)

WAITS = re.compile(
    r"(press|hit)\W+(enter|return|any key)\W*(to (continue|start|proceed|go|close|exit)|$)", re.IGNORECASE
)
NOT_FOUND = re.compile(r"FileNotFoundError|which is not there|no such file", re.IGNORECASE)


class Run(NamedTuple, Generic[L]):
    listener: L
    watch: Watch
    children: Children
    printed: str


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

    def places(self, given: GivenPlaces) -> Places:
        return Places(
            given,
            {source.path: source.code for source in self.language.sources},
            self.project.read,
            are_tcl=isinstance(self.language, Tcl),
            where=self._where,
        )

    def _where(self, file: Path, position: int) -> str | None:
        return self.project.sources[file].where(position) if file in self.project.sources else None

    def warm_up(self) -> None:
        with scratch_copy(self.folder, self.project.copied):
            self.language.warm_up()
        _ = self.language.flow  # so that each call's fork has it already

    def margins(self, request: Request, places: Places, variables: Mapping[str, Any]) -> dict[str, Any]:
        placed = {name: value for name, value in variables.items() if name in places.names}
        by_name = {name: as_text(value) for name, value in variables.items() if name not in placed}
        literals = {name: value for name, value in self.constants.literals.items() if value is not None}
        replacements = Replacements(self.language, self.constants, by_name)
        scrutiny = Scrutiny(self.language, request, places, variables)

        def reader_of(watch: Watch, session: Session, mirror: Mirror) -> GReader:
            needed = scrutiny.names_needed
            return GReader(request, watch, session.names, mirror, placed, by_name, literals, needed)

        edits = places.edits(variables)
        with self.ran(reader_of, replacements, edits) as (reader, watch, children, printed):
            if request.checks_convergence and watch.divergence:
                remarks().cure = cure_for(watch)
                reader.keep_histories({})
                raise ModelError(watch.divergence.words)
            if watch.series and not any(series.values.any() for series in watch.series):
                raise ModelInputError(
                    "every series of listed values is 0 throughout, so they apply no motion or load"
                )
            replacements.require_all()
            components = reader.components(printed)
            remarks().notices.update(places.notices, self._rounding_notices(edits))
            scrutiny.note(reader, watch, children, printed, literals)
            return components

    def _rounding_notices(self, edits: Mapping[Path, list[Edit]]) -> Iterator[Rejection]:
        for source in self.language.sources:
            for start, end, text in edits.get(source.path, []):
                if notice := rounding_notice(
                    self.language, source, (start, end), source.text[start:end], text
                ):
                    yield notice

    @contextmanager
    def ran(
        self,
        listening: Callable[[Watch, Session, Mirror], L],
        replacements: Replacements,
        edits: Mapping[Path, list[Edit]],
    ) -> Iterator[Run[L]]:
        """In the block the script has ended, and its files are still there."""
        answers, unanswered = iter(self.answers), dict[str, int]()

        def answer(prompt: str) -> str:
            reply = next(answers, None)
            if reply is None:
                unanswered.setdefault(f"{prompt.strip()!r:.80}", watch.analyses)
            return reply or ""

        with scratch_copy(self.folder, self.project.copied) as guard, _own_folder(guard.mirror) as folder:
            text = self.project.write(guard, replacements.edits, edits)
            session = self.language.session()
            watch = Watch()
            watch.listener = listener = listening(watch, session, guard.mirror)
            children = Children(watch, replacements, folder)
            try:
                printed = session.run(
                    Job(
                        guard.mirror.image(self.project.script.path),
                        text,
                        watch,
                        children,
                        replacements,
                        answer,
                    )
                )
            except Exception as error:
                raise _failure(error, watch, children, list(unanswered)) from error
            for prompt, analyses_before in unanswered.items():
                # A prompt at the end decides nothing, and nor does one that only waits for a key.
                if (analyses_before < watch.analyses or not watch.analyses) and not WAITS.search(prompt):
                    remarks().notices.add(
                        Rejection(
                            "unanswered-prompt",
                            f"The script asks for input ({prompt}) before an analysis, and got an empty "
                            'reply. Give the replies in order, as in answers = ["y", 2.5].',
                        )
                    )
            yield Run(listener, watch, children, printed)


def _failure(error: Exception, watch: Watch, children: Children, unanswered: list[str]) -> ModelError:
    """A mistake stops the study, unless it may only be the result of an analysis that failed."""
    message = reason_for(error)
    if isinstance(error, ModelInputError):
        return ModelInputError(_with_hint(message, unanswered))
    if not is_mistake(message):
        return ModelError(_with_hint(message, unanswered))
    children.domains()
    if watch.has_diverged:
        return ModelError(after_divergence(message))
    is_certain = watch.stages and not children.unfollowed
    return (ModelInputError if is_certain else ModelError)(_with_hint(message, unanswered))


@contextmanager
def _own_folder(mirror: Mirror) -> Iterator[Path]:
    """For what WavIS itself writes during a call, out of the script's sight."""
    with unguarded():
        folder = tempfile.TemporaryDirectory(dir=mirror.scratch, ignore_cleanup_errors=True)
    try:
        yield Path(folder.name)
    finally:
        with unguarded():
            folder.cleanup()


def _with_hint(message: str, unanswered: list[str]) -> str:
    if unanswered:
        return (
            f"{message}. It had asked for input ({unanswered[-1]}) and got none: give the replies as answers"
        )
    if NOT_FOUND.search(message):
        return f"{message}. If the script is meant to be run from another folder, give that as cwd"
    return message
