"""The evaluator `command`."""

import copy
import locale
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from annotated_types import MinLen

from wavis_plugins import ModelError, StudyError
from wavis_plugins.builtin.evaluators.solver_errors import reported_error, with_cure
from wavis_plugins.contracts import remarks
from wavis_plugins.toolkit import (
    DEFAULT_FORMAT,
    Acceptable,
    Editable,
    GivenPlaces,
    Margins,
    ModelInputError,
    Places,
    Responses,
    Template,
    about_to,
    copy_writable,
    decoded,
    editable,
    file_digest,
    hear,
    located,
    read_text,
    refuse_if_rejected,
    unless_accepted,
)

TEMPLATE_SUFFIXES = (".template", ".tmpl", ".tpl")
Text = Annotated[str, MinLen(1)]


class Command:
    """Any solver with an input deck.

    `template` is the deck, with {{name}} where a value goes. It is filled in a scratch folder, beside
    copies of `files`, and the argument list `command` runs there. Each of `responses` is a regular
    expression whose last match in `output` (by default, standard output) gives a number, or a formula
    in those. `g` is a formula, or a table of them, in the responses and the variables. With `places`, the
    deck and the files stay as they are: each is some of their text, with {{a formula}} where a number stands.
    A call gives no value if the solver says `failure_text`, or does not say `completion_text`. Without
    `failure_text`, nor does one in which it reports an error, in a line that has no `harmless_text`.
    A plugin that knows its solver's messages gives a function as `check_output` to judge them instead.
    `accept` lists the codes of refusals that do not apply.
    """

    isolated = True

    def __init__(
        self,
        command: Annotated[list[str], MinLen(1)],
        responses: dict[str, str],
        g: str | dict[str, str] | None = None,
        template: Path | None = None,
        output: str | None = None,
        files: list[Path] | None = None,
        places: GivenPlaces | None = None,
        failure_text: Text | None = None,
        completion_text: Text | None = None,
        harmless_text: Text | list[Text] | None = None,
        check_output: Callable[[str], None] | None = None,
        accept: list[Acceptable] | None = None,
    ) -> None:
        self._accept = accept or []
        self._failure_text, self._completion_text = failure_text, completion_text
        self._harmless = [harmless_text] if isinstance(harmless_text, str) else harmless_text or []
        self._check_output = check_output
        self._responses, self._output = Responses(responses), output
        self.response_formulas = self._responses.formulas
        self._margins = Margins(g, (), self.response_formulas)
        self.g, self.components = self._margins.texts, list(self._margins.texts)
        with located("command"):
            self._program = _located_program(command[0])
            self._arguments = [Template(argument) for argument in command[1:]]
        self._decks: dict[str, Template] = {}
        if template:
            with located(f"template {template}"):
                name = template.stem if template.suffix in TEMPLATE_SUFFIXES else template.name
                self._decks[name] = Template(read_text(template))
        named = [Path(word) for word in command[1:] if word not in (output, *self._decks)]
        named = [path for path in named if file_digest(path)]
        self._files = {_place(path): path.absolute() for path in [*(files or []), *filter(_is_inside, named)]}
        for path in self._files.values():
            if not path.exists():
                raise StudyError(f"files: there is no file or folder {path}")
            hear("read", path)
        self._template = template and template.absolute()
        self._texts: dict[Path, Editable] = {}
        self._places = Places(places or [], self._searched() if places else {}, self._named, DEFAULT_FORMAT)
        refuse_if_rejected(unless_accepted(self._places.notices, self._accept))
        self.may_miss_variables = bool(places)
        self._inputs = [
            *self._files.values(),
            *(path.absolute() for path in named),
            *[Path(self._program)] * _is_inside(Path(command[0])),
        ]
        self._definition: tuple[Any, ...] = (
            command,
            self._responses.texts,
            self.g,
            output,
            *self._places.definition,
        )
        # An option that is not given adds nothing, so that a new option does not change every fingerprint.
        if failure_text or completion_text:
            self._definition += ((failure_text, completion_text),)
        if self._harmless:
            self._definition += (self._harmless,)

    def _searched(self) -> dict[Path, str]:
        """The deck and the text files, by where they go in the scratch folder."""
        for place, source in self._files.items():
            for file in [source, *sorted(source.rglob("*"))]:
                with suppress(StudyError):  # a folder, or a file that is not text
                    self._texts[place / file.relative_to(source)] = editable(file)
        self._texts.pop(Path(self._output or ""), None)
        decks = {Path(name): deck.text for name, deck in self._decks.items()}
        return {place: exact.text for place, exact in self._texts.items()} | decks

    def _named(self, file: Path) -> tuple[Path, str]:
        for name, deck in self._decks.items():
            if file.absolute() == self._template or file == Path(name):
                return Path(name), deck.text
        place = _place(file)
        if place not in self._texts:
            self._texts[place], self._files[place] = editable(file), file.absolute()
        return place, self._texts[place].text

    def fingerprint(self) -> str:
        files = [file for path in self._inputs for file in [path, *sorted(path.rglob("*"))]]
        return repr(
            (self._definition, [deck.text for deck in self._decks.values()], list(map(file_digest, files)))
        )

    def check_variables(self, names: Collection[str]) -> None:
        templates = {"command": self._arguments, "template": list(self._decks.values())}
        for key, group in templates.items():
            for template in group:
                with located(key):
                    template.require(names)
        self._places.require(names)
        self._margins.require({*names, *self._responses.patterns}, "name")
        for name in names:
            if name in self._responses.patterns:
                raise StudyError(f"variables.{name}: a response has the same name")
            if name not in self._margins.names and not self.reads(name):
                raise StudyError(
                    f"variables.{name}: nothing reads it. Put {{{{{name}}}}} in the template, a place or g"
                )

    def reads(self, name: str) -> bool:
        templates = [*self._arguments, *self._decks.values()]
        return name in self._places.names or any(name in template.names for template in templates)

    def responding(
        self, formulas: Mapping[str, str], variables: Collection[str]
    ) -> tuple["Command", Mapping[str, str]]:
        Margins(formulas).require({*variables, *self._responses.patterns}, "name")
        other = copy.copy(self)
        other._margins, other.g = Margins(None), {}
        other.components = list(self._responses.patterns)
        other._definition = (*self._definition[:2], None, *self._definition[3:])
        return other, formulas

    def __call__(self, /, **variables: float) -> dict[str, Any]:
        remarks().accept = self._accept
        # Inside the worker's own scratch folder, which is cleared even if this call is killed.
        with tempfile.TemporaryDirectory(dir=Path.cwd(), ignore_cleanup_errors=True) as scratch:
            text = self._run(Path(scratch), variables)
        responses = self._responses(text, self._output or "the standard output")
        return self._margins(variables | responses) if self.g else responses

    def _run(self, scratch: Path, variables: dict[str, float]) -> str:
        for place, source in self._files.items():
            (scratch / place).parent.mkdir(parents=True, exist_ok=True)
            if source.is_dir():
                shutil.copytree(source, scratch / place, copy_function=copy_writable)
            else:
                copy_writable(source, scratch / place)
        edits = self._places.edits(variables)
        for name, deck in self._decks.items():
            (scratch / name).write_text(deck.filled(variables, edits.pop(Path(name), [])), encoding="utf-8")
        for place, changes in edits.items():
            self._texts[place].write(scratch / place, changes)
        if self._output:
            about_to("overwrite", scratch / self._output)
            if (scratch / self._output).is_file():
                (scratch / self._output).unlink()  # an old result must not be read
        arguments = [self._program, *(argument.filled(variables) for argument in self._arguments)]
        done = subprocess.run(arguments, cwd=scratch, capture_output=True, check=False)
        printed, complaints = _solver_text(done.stdout), _solver_text(done.stderr)
        sys.stderr.write(printed + complaints)  # the worker keeps its end with a failed call
        if self._check_output:
            try:
                self._check_output(f"{printed}\n{complaints}")
            except StudyError as error:
                raise ModelInputError(str(error)) from None
        if done.returncode != 0:
            raise ModelError(f"{Path(self._program).name} exited with status {done.returncode}")
        has_output = self._output is not None and (scratch / self._output).is_file()
        written = _solver_text((scratch / self._output).read_bytes()) if self._output and has_output else ""
        self._require_completion("\n".join([printed, complaints, written]))
        if self._output is not None and not has_output:
            raise ModelError(
                f"{Path(self._program).name} did not write {self._output}. "
                "Check that `output` names the solver's file of results"
            )
        return written if has_output else printed

    def _require_completion(self, said: str) -> None:
        name, failure, completion = Path(self._program).name, self._failure_text, self._completion_text
        if failure and failure in said:
            raise ModelError(f"{name} said {failure!r}, which is the model's failure_text")
        if completion and completion not in said:
            raise ModelError(
                f"{name} ended without saying {completion!r}, which is the model's completion_text"
            )
        if failure or self._check_output:
            return
        if line := reported_error(said, self._harmless, has_finished=bool(completion)):
            remarks().cure = "Otherwise, mend the model so that the solver reports no error there."
            raise ModelError(f"{name} exited with status 0, but said {with_cure(line)}")


def _located_program(name: str) -> str:
    found = shutil.which(name)
    if found is None:
        hint = ", and give each argument as its own item of the list" if " " in name else ""
        raise StudyError(
            f"there is no program {name!r} that can be run. Give its full path or put it on the PATH{hint}"
        )
    return str(Path(found).absolute())


def _solver_text(raw: bytes) -> str:
    """Return what a solver wrote as text. On Windows, some write UTF-8 and others the code page."""
    text = str(decoded(raw, ["utf_8", locale.getencoding(), "latin_1"]))  # Latin-1 takes any bytes
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _is_inside(path: Path) -> bool:
    return not path.is_absolute() and ".." not in path.parts


def _place(path: Path) -> Path:
    """Where a file goes in the scratch folder."""
    return path if _is_inside(path) else Path(path.name)
