"""Running a Tcl script in a new interpreter, and talking to it through prelude.tcl."""

import secrets
import subprocess
import sys
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, cast

from wavis_plugins import ModelError
from wavis_plugins.opensees.domain import Domain, end
from wavis_plugins.opensees.language import Job
from wavis_plugins.opensees.tcl.agent import Events, Interpreter, TclError, agent_text, error_words, tcl_file
from wavis_plugins.opensees.tcl.values import ITEM, NEW_LINE, fields_of, nested, value_of, word, words


class TclSession:
    def __init__(self, interpreter: Sequence[str]) -> None:
        self._interpreter, self._mark = interpreter, secrets.token_hex(8)
        self._printed: list[str] = []

    def run(self, job: Job) -> str:
        # By a plain name, since not every interpreter takes a path with a space in it.
        prelude = Path(f".wavis-{self._mark}.tcl")
        log = (job.children.folder / "log").as_posix()
        agent = agent_text(log, mark=self._mark, script=job.script.as_posix())
        prelude.write_text(agent + tcl_file("prelude.tcl"), encoding="ascii")
        with subprocess.Popen(
            [*self._interpreter, prelude.name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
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
        domain = Domain(job.watch, interpreter := Interpreter(self._evaluate))
        events = Events(domain, interpreter)
        while True:
            # All are read before any is heard, since hearing one may ask the interpreter.
            held = list(iter(self._next_event, ["waits"]))
            event, *fields = self._next_event()
            for earlier, *own in held:
                events.hear(earlier, own)
            if event == "error":
                raise ModelError(error_words(*fields))
            if event == "end":
                if fields[0] not in ("", "0"):
                    raise ModelError(f"the script exited with status {fields[0]}")
                if fields[1] == "1":
                    raise ModelError(
                        "this interpreter replaced analyze, so the analysis could not be followed"
                    )
                end(job.watch, [domain, *job.children.domains()])
                return
            try:
                events.hear(event, fields)
                self._send(f"R{self._reply(job, event, fields)}")
            except TclError as error:
                self._send(f"X{error}")

    def _reply(self, job: Job, event: str, fields: list[str]) -> object:
        if event == "answer":
            return job.answer(self._printed[-1] if self._printed else "")
        if event == "value":
            assigned = value_of(fields[1])
            replaced = job.replacement(int(fields[0]), assigned)
            return fields[1] if replaced is assigned else replaced
        if event == "launch":
            command, environment = job.children.briefing().launching(fields[1:])
            self._evaluate(f"array set ::env {word([part for pair in environment.items() for part in pair])}")
            return words(command)
        return ""

    def names(self, wanted: Collection[str]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name in wanted:
            with suppress(TclError):
                kind, *items = self._evaluate(f"::wavis::name {word(name)}").split(ITEM)
                if kind == "array":
                    found[name] = {
                        value_of(key): nested(text) for key, text in zip(items[::2], items[1::2], strict=True)
                    }
                else:
                    found[name] = nested(items[0])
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
            requests.write(line.replace("\n", NEW_LINE) + "\n")
            requests.flush()

    def _next_event(self) -> list[str]:
        for line in cast(IO[str], self._process.stdout):
            printed, mark, event = line.partition(self._mark)
            if printed:
                self._printed.append(printed)
                sys.stderr.write(printed)  # the worker keeps its end with a failed call
            if mark:
                return fields_of(event)
        raise ModelError(
            f"the Tcl interpreter ended before the script did, with status {self._process.wait()}"
        )
