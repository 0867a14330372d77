"""The host's handle on one worker process.

Workers are plain subprocesses. `multiprocessing` would run the user's main script again in each,
and may not be used at all inside a Dask worker.
"""

import os
import pickle
import re
import shutil
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import IO, TypeAlias, cast

from wavis_plugins.calls.solver import Outcome
from wavis_plugins.calls.workers.forking import cause_of_exit
from wavis_plugins.calls.workers.janitor import DETACHED, kill_with_children

Reply: TypeAlias = tuple[Outcome, bool] | None
"""An outcome and whether the worker should be replaced, or None when it has died."""

BOOTSTRAP = """
import pickle, sys
with open(sys.argv.pop(), "rb") as file:
    sys.path[:], *arguments = pickle.load(file)
from wavis_plugins.calls.workers.main import serve
serve(*arguments, sys.argv.pop())
"""
# No plot window may block a call, and no __pycache__ appear in the user's folder.
ENVIRONMENT = {"MPLBACKEND": "Agg", "PYTHONDONTWRITEBYTECODE": "1", "PYTHONIOENCODING": "utf-8"}
COLOUR = re.compile(r"\x1b\[[\d;]*m")
KEPT_OUTPUT_BYTES = 2000
KEPT_OUTPUT_LINES = 8
SECONDS_TO_EXIT = 2


def start_process(arguments: list[str], log: IO[bytes]) -> subprocess.Popen[bytes]:
    """Start a Python that runs `BOOTSTRAP`, with pipes for its requests and replies."""
    return subprocess.Popen(
        [sys.executable, "-P", "-u", "-c", BOOTSTRAP, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=log,
        env=os.environ | ENVIRONMENT,
        **DETACHED,
    )


class Worker:
    def __init__(self, setup: Path, scratch: Path, replies: "SimpleQueue[tuple[Worker, Reply]]") -> None:
        self.is_ready = False
        self.row: int | None = None
        """The call in flight."""
        self.started = self.deadline = float("inf")
        self._scratch = scratch
        self._log = scratch / "output.log"
        scratch.mkdir()
        with self._log.open("ab") as log:
            self.process = start_process([str(scratch / "folder"), str(setup)], log)
        self._requests = cast(IO[bytes], self.process.stdin)
        threading.Thread(target=self._forward, args=(replies,), daemon=True).start()

    def _forward(self, replies: "SimpleQueue[tuple[Worker, Reply]]") -> None:
        with cast(IO[bytes], self.process.stdout) as pipe, suppress(Exception):
            while True:
                replies.put((self, pickle.load(pipe)))
        replies.put((self, None))  # also after a reply that cannot be read, or the host would wait for ever

    def send(self, x: list[float]) -> None:
        with suppress(OSError):  # its death arrives as a reply
            self._requests.write(pickle.dumps(x))
            self._requests.flush()

    def with_output(self, message: str) -> str:
        """The message, followed by the last lines that the solver printed."""
        with self._log.open("rb") as log:
            log.seek(max(0, self._log.stat().st_size - KEPT_OUTPUT_BYTES))
            text = COLOUR.sub("", log.read().decode(errors="replace"))
        lines = [line.strip() for line in text.splitlines()]
        kept = [line for line in lines if line and line != "Process 0 Terminating"]
        return "\n".join([message, *kept[-KEPT_OUTPUT_LINES:]])

    def cause_of_death(self) -> str:
        try:
            status = self.process.wait(SECONDS_TO_EXIT)
        except subprocess.TimeoutExpired:
            return "the solver's process stopped answering WavIS, and was killed"
        return cause_of_exit(status)

    def kill(self) -> None:
        kill_with_children(self.process.pid)
        self.process.wait()
        with suppress(OSError):
            self._requests.close()
        shutil.rmtree(self._scratch, ignore_errors=True)
