"""Briefing each process that Python starts."""

import functools
import inspect
import multiprocessing.process
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from wavis_plugins.opensees.children.briefing import Briefing
from wavis_plugins.opensees.children.commands import Program, program_of, programs_in
from wavis_plugins.opensees.children.reporter import report_to
from wavis_plugins.toolkit import is_library

PASSING_ON = (
    "subprocess",
    "os",
    "asyncio",
    "concurrent",
    "threading",
    "multiprocessing",
    "joblib",
    "IPython",
)
"""The modules that start a process because they are asked to, and not for reasons of their own."""


class Launches:
    def __init__(self) -> None:
        self.briefing: Callable[[], Briefing] | None = None
        self.started: list[tuple[str, subprocess.Popen[Any]]] = []
        """The programs that may solve something, by name."""
        self._for_fork: Briefing | None = None
        self._patch()

    @contextmanager
    def briefed(self, briefing: Callable[[], Briefing]) -> Iterator[None]:
        before, environment = self.briefing, dict(os.environ)
        self.briefing, self.started = briefing, []
        try:
            yield
        finally:
            self.briefing = before
            for name in os.environ.keys() - environment.keys():
                del os.environ[name]
            os.environ.update(environment)

    def _patch(self) -> None:
        popen: Any = subprocess.Popen
        process: Any = multiprocessing.process.BaseProcess
        plain_open, plain_system, plain_start = popen.__init__, os.system, process.start
        signature = inspect.signature(plain_open)

        @functools.wraps(plain_open)
        def open_process(*arguments: Any, **options: Any) -> None:
            if not self.briefing:
                return plain_open(*arguments, **options)
            bound = signature.bind(*arguments, **options)
            programs = self._brief(self.briefing, bound.arguments)
            plain_open(*bound.args, **bound.kwargs)
            self.started += [(program.name, arguments[0]) for program in programs[-1:]]

        def system(command: Any) -> int:
            if not self.briefing:
                return plain_system(command)
            status = subprocess.call(command, shell=True)
            return status if os.name == "nt" else status << 8 if status >= 0 else -status

        def start(child: Any) -> None:
            if self.briefing:
                os.environ.update(self.briefing().environment())
            plain_start(child)

        popen.__init__, process.start, vars(os)["system"] = open_process, start, system
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(before=self._before_fork, after_in_child=self._in_fork)

    def _brief(self, briefing: Callable[[], Briefing], given: dict[str, Any]) -> list[Program]:
        """Change the arguments of `Popen`."""
        is_one = isinstance(given["args"], str | bytes | os.PathLike)
        words = [os.fsdecode(word) for word in ([given["args"]] if is_one else given["args"])]
        is_line = len(words) == 1 and (given.get("shell") or (is_one and os.name == "nt"))
        programs = list(programs_in(words[0]) if is_line else filter(None, [program_of(words)]))
        if not programs or (_is_a_librarys(sys._getframe(2)) and all(p.kind == "other" for p in programs)):
            return []
        own = given.get("env")
        given["args"], added = (
            briefing().launching(words[0], own) if is_line else briefing().launching(words, own)
        )
        given["env"] = {**(os.environ if own is None else own), **added}
        return programs

    def _before_fork(self) -> None:
        self._for_fork = self.briefing() if self.briefing else None

    def _in_fork(self) -> None:
        if briefing := self._for_fork:
            self.briefing = lambda: briefing
            report_to(briefing)


def _is_a_librarys(frame: FrameType | None) -> bool:
    """As when matplotlib looks for fonts."""
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in (*PASSING_ON, "wavis_plugins"):
        frame = frame.f_back
    return bool(frame and is_library(frame.f_code.co_filename))


@functools.cache
def launches() -> Launches:
    return Launches()
