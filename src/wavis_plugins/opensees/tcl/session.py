"""Running a Tcl script in a new interpreter, and talking to it through prelude.tcl."""

import os
import re
import secrets
import subprocess
import sys
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, cast

from wavis_plugins.errors import ModelError
from wavis_plugins.opensees.files import READERS, WRITERS, announce_files
from wavis_plugins.opensees.language import Job
from wavis_plugins.opensees.library import SINGULAR, SOLVER_FAILED
from wavis_plugins.opensees.queries import RESPONSES
from wavis_plugins.opensees.watch import CLOSING, TOLD
from wavis_plugins.sandbox.scratch import Use, about_to, about_to_run

PRELUDE = Path(__file__).with_name("prelude.tcl")
FIELD, NEW_LINE, ITEM = "\x1f", "\x1e", "\x1d"
TCL_FILE_COMMANDS = ("open", "source", "file", "cd", "exec", "glob")
OPEN_MODES: dict[str, Use] = {"w": "overwrite", "a": "append"}
PLACE = re.compile(r'\(file "(?:[^"]*[/\\])?([^"]*)" line (\d+)\)')


class TclError(Exception):
    """One that the script should meet, and may catch."""


class TclSession:
    def __init__(self, interpreter: Sequence[str]) -> None:
        self._interpreter, self._mark = interpreter, secrets.token_hex(8)
        self._printed: list[str] = []

    def run(self, job: Job) -> str:
        told = {*TOLD, *CLOSING, *READERS, *WRITERS, *TCL_FILE_COMMANDS}
        environment = {
            "WAVIS_MARK": self._mark,
            "WAVIS_SCRIPT": job.script.as_posix(),
            "WAVIS_TOLD": " ".join(sorted(told)),
            "WAVIS_RESPONSES": " ".join(RESPONSES),
        }
        # By a plain name, since not every interpreter takes a path with a space in it.
        prelude = Path(f".wavis-{self._mark}.tcl")
        prelude.write_bytes(PRELUDE.read_bytes())
        with subprocess.Popen(
            [*self._interpreter, prelude.name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ | environment,
            encoding="utf-8",
            errors="replace",
        ) as self._process:
            try:
                self._serve(job)
                self._send("R")
                self._printed += cast(IO[str], self._process.stdout).readlines()
            finally:
                self._process.kill()
        return "".join(self._printed)

    def _serve(self, job: Job) -> None:
        while True:
            event, *fields = self._next_event()
            if event == "look":
                job.watch.look(fields[1].lstrip(":"), tuple(map(_value, fields[2:])), _numbers(fields[0]))
            elif event == "error":
                place = PLACE.search(fields[1])
                raise ModelError(
                    " ".join(fields[0].split() or ["an error in Tcl"])
                    + (f" ({place[1]}, line {place[2]})" if place else "")
                )
            elif event == "end":
                if fields[0] not in ("", "0"):
                    raise ModelError(f"the script exited with status {fields[0]}")
                if fields[1] == "1":
                    raise ModelError(
                        "this interpreter replaced analyze, so the analysis could not be followed"
                    )
                job.watch.end()
                return
            else:
                try:
                    self._send(f"R{self._reply(job, event, fields)}")
                except TclError as error:
                    self._send(f"X{error}")

    def _reply(self, job: Job, event: str, fields: list[str]) -> object:
        if event == "analyze":
            return job.watch.analyze(self._analyze, list(map(_value, fields)))
        if event == "answer":
            return job.answer(self._printed[-1] if self._printed else "")
        if event == "value":
            assigned = _value(fields[1])
            replaced = job.replacement(int(fields[0]), assigned)
            return fields[1] if replaced is assigned else replaced
        folder, command, *words = fields
        command = command.lstrip(":")
        _announce(command, words, Path(folder))
        job.watch.tell(command, list(map(_value, words)))
        return ""

    def _analyze(self, *arguments: Any) -> int:
        start = len(self._printed)
        status = int(self._evaluate(f"::wavis::plain_analyze {_words(arguments)}") or 0)
        is_singular = any(SINGULAR in line for line in self._printed[start:])
        return SOLVER_FAILED if status == 0 and is_singular else status

    def ask(self, command: str, rows: Sequence[tuple[Any, ...]]) -> list[Any]:
        listed = " ".join(f"[list {_words(row)}]" for row in rows)
        answers = self._evaluate(f"::wavis::ask {command} [list {listed}]").split(ITEM)
        return list(map(_numbers, answers))[: len(rows)]

    def names(self, wanted: Collection[str]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name in wanted:
            with suppress(TclError):
                kind, *items = self._evaluate(f"::wavis::name {_words([name])}").split(ITEM)
                if kind == "array":
                    found[name] = {
                        _value(key): _nested(text) for key, text in zip(items[::2], items[1::2], strict=True)
                    }
                else:
                    found[name] = _nested(items[0])
        return found

    def _evaluate(self, script: str) -> str:
        self._send(f"E{script}")
        _, failed, result = self._next_event()
        if failed == "1":
            raise TclError(result)
        return result

    def _send(self, line: str) -> None:
        with suppress(OSError):  # its death shows when its reply is read
            requests = cast(IO[str], self._process.stdin)
            requests.write(line.replace("\n", " ") + "\n")
            requests.flush()

    def _next_event(self) -> list[str]:
        for line in cast(IO[str], self._process.stdout):
            printed, mark, event = line.partition(self._mark)
            if printed:
                self._printed.append(printed)
                sys.stderr.write(printed)  # the worker keeps its end with a failed call
            if mark:
                return event.rstrip("\n").replace(NEW_LINE, "\n").split(FIELD)
        raise ModelError(
            f"the Tcl interpreter ended before the script did, with status {self._process.wait()}"
        )


def _announce(command: str, words: list[str], folder: Path) -> None:
    if command in READERS:  # a series may be given as one word
        announce_files(
            command, [part for word in words for part in (word.split() if " -" in word else [word])], folder
        )
    elif command in WRITERS:
        announce_files(command, words, folder)
    elif command == "exec":
        about_to_run(folder / word for word in words)
    elif command == "open" and words:
        mode = words[1] if words[1:] else "r"
        about_to(
            "read" if mode in ("r", "rb", "RDONLY") else OPEN_MODES.get(mode[:1], "change"), folder / words[0]
        )
    elif command in TCL_FILE_COMMANDS:
        changes = command == "cd" or (command == "file" and words[0] in ("mkdir", "delete", "rename", "copy"))
        for word in words[command == "file" :]:
            about_to("change" if changes else "read", folder / word)
            if command == "glob":
                about_to("list", (folder / word).parent)
                about_to("list", folder / word)


def _words(arguments: Sequence[Any]) -> str:
    """Each as one word, in which Tcl substitutes nothing."""
    return " ".join(re.sub(r"[^\w.+-]", r"\\\g<0>", str(argument)) or "{}" for argument in arguments)


def _value(text: str) -> Any:
    for kind in int, float:
        with suppress(ValueError):
            return kind(text)
    return text


def _numbers(text: str) -> Any:
    """One number or a list of them, as OpenSeesPy would give, or None."""
    try:
        numbers = list(map(float, text.split()))
    except ValueError:
        return None
    return numbers[0] if len(numbers) == 1 else numbers or None


def _nested(text: str) -> Any:
    """A number, a list of them, a list of such lists, or else the text."""
    rows = [_numbers(row) for row in re.findall(r"\{([^{}]*)\}", text)]
    numbers = _numbers(text)
    return numbers if numbers is not None else rows if rows and None not in rows else text
