"""IPython, for a notebook's magics. What it would only print, such as a failure, is not passed over."""

import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from types import ModuleType
from typing import Any

from IPython.core.error import UsageError
from IPython.core.interactiveshell import InteractiveShell
from IPython.core.magic_arguments import parse_argstring
from IPython.utils.capture import capture_output
from traitlets.config import Config

from wavis_plugins import ModelError
from wavis_plugins.opensees.children.commands import programs_in
from wavis_plugins.opensees.convergence import Divergence
from wavis_plugins.opensees.python.notebook import PASSED_OVER, SET_UP, SHELL_CELLS, as_script
from wavis_plugins.opensees.watch import Watch

SET_UP_COMMAND = re.compile(rf"(^|[;&|\n])\s*(sudo\s+|\S+\s+-m\s+)?{SET_UP}[^;&\n]*")

# As IPython's own %timeit gives them to getopt.
TIMEIT_OPTIONS = "n:r:tcp:qov:"


class Shell(InteractiveShell):
    def __init__(self, main: ModuleType, watch: Watch, folder: Path) -> None:
        config = Config(HistoryManager={"enabled": False}, InteractiveShell={"cache_size": 0})
        self._watch = watch
        self._captures: list[ExitStack] = []
        super().__init__(ipython_dir=str(folder), user_module=main, config=config)

    def init_virtualenv(self) -> None:
        """The script runs in this Python, whichever environment the terminal has."""

    def system(self, cmd: str) -> None:
        self._run(self.var_expand(cmd, depth=1))

    def getoutput(self, cmd: str, split: bool = True, depth: int = 0) -> Any:
        return super().getoutput(_without_set_up(cmd), split, depth + 1)

    def _run(self, command: str, shell: str | None = None) -> None:
        text = _without_set_up(command)
        done = subprocess.run(
            [shell, "-c", text] if shell else text,
            shell=not shell,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            check=False,
        )
        sys.stdout.write(done.stdout.decode(errors="replace"))
        self.user_ns["_exit_code"] = done.returncode
        if done.returncode and any(programs_in(text)):
            self._watch.diverge(
                Divergence(f"the command {text.strip()!r:.80} exited with status {done.returncode}")
            )

    def run_line_magic(self, magic_name: str, line: str, _stack_depth: int = 1) -> Any:
        if magic_name in PASSED_OVER:
            return None
        try:
            if magic_name == "timeit":
                line = self._with_counts(line)
            return super().run_line_magic(magic_name, line, _stack_depth + 1)
        except UsageError as error:
            raise _refusal(f"%{magic_name}", error) from None

    def run_cell_magic(self, magic_name: str, line: str, cell: str) -> Any:
        if magic_name in PASSED_OVER:
            return None
        if magic_name in SHELL_CELLS and not line.strip():
            return self._run(cell, magic_name)
        try:
            if magic_name == "timeit":
                line = self._with_counts(line)
            return super().run_cell_magic(magic_name, line, cell)
        except UsageError as error:
            raise _refusal(f"%%{magic_name}", error) from None

    def _with_counts(self, line: str) -> str:
        """Have %timeit run its code once, where IPython would let the clock decide how often."""
        timeit: Any = self.find_line_magic("timeit")
        options, _ = timeit.__self__.parse_options(line, TIMEIT_OPTIONS, posix=False, strict=False)
        if "n" in options:
            return line
        return f"-n1 {line}" if "r" in options else f"-n1 -r1 {line}"

    def begin_capture(self, line: str) -> None:
        """Begin a cell under %%capture, whose code stands between this call and `end_capture`."""
        try:
            options = parse_argstring(self.find_cell_magic("capture"), line)
        except UsageError as error:
            raise _refusal("%%capture", error) from None
        stack = ExitStack()
        self._captures.append(stack)
        # What was captured is printed afterwards, since a response or a warning of OpenSees may be in it.
        stack.callback(lambda: captured.show())
        captured = stack.enter_context(capture_output(not options.no_stdout, not options.no_stderr, False))
        if options.output:
            stack.callback(self.push, {options.output: captured})

    def end_capture(self) -> None:
        self._captures.pop().close()

    def showtraceback(self, *arguments: Any, **options: Any) -> None:
        if error := sys.exception():
            raise error

    def safe_execfile_ipy(self, fname: Any, *arguments: Any, **options: Any) -> None:
        """The call's copy of a notebook that was found beforehand is Python already."""
        text = Path(fname).read_text(encoding="utf-8-sig")
        text = as_script(Path(fname))[0] if text.lstrip().startswith("{") else self.transform_cell(text)
        exec(compile(text, fname, "exec"), self.user_ns)


def _without_set_up(command: str) -> str:
    return SET_UP_COMMAND.sub(r"\1cd . ", command)


def _refusal(name: str, error: UsageError) -> ModelError:
    return ModelError(f"the magic {name} cannot be run here, so take it out of the notebook: {error}")
