"""Running calls in warm worker processes, where a crash or a hang costs one call."""

import itertools
import pickle
import sys
import tempfile
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, cast

import cloudpickle

from wavis_plugins.calls.solver import Outcome, Solver
from wavis_plugins.calls.workers import janitor
from wavis_plugins.calls.workers.worker import Reply, Worker
from wavis_plugins.errors import ModelError, StudyError, described
from wavis_plugins.host.contracts import Array

# Waiting in steps lets Ctrl-C through on every platform.
LONGEST_WAIT = 0.5


def packed(solver: Solver) -> bytes:
    """The solver, as another process receives it."""
    try:
        return cloudpickle.dumps(solver)
    except Exception as error:
        raise StudyError(
            f"the model cannot be sent to a worker process ({described(error)}). If it uses an open file, "
            "a lock or a connection, create that inside the model's function, and not before it"
        ) from error


class WorkerPool:
    def __init__(self, packed_solver: bytes, folder: str, size: int, timeout: float | None) -> None:
        self._size, self._timeout = size, timeout
        self._workers: list[Worker] = []
        self._replies: SimpleQueue[tuple[Worker, Reply]] = SimpleQueue()
        self._serial = itertools.count()
        self._scratch = Path(tempfile.mkdtemp(prefix="wavis-"))
        self._janitor = janitor.start_process(str(self._scratch))
        self._to_janitor = cast(IO[bytes], self._janitor.stdin)
        self._setup = self._scratch / "setup.pickle"
        import_path = [str(Path(entry).absolute()) for entry in sys.path]
        self._setup.write_bytes(pickle.dumps((import_path, packed_solver, folder)))

    def solve(self, x: Array) -> Iterator[tuple[int | slice, Outcome]]:
        """A worker gets its next call only once the caller has taken, and stored, its last."""
        waiting, unanswered = deque(range(len(x))), len(x)
        while unanswered:
            self._hand_out(x, waiting)
            answer = self._next_answer()
            if answer:
                unanswered -= 1
                yield answer

    def _hand_out(self, x: Array, waiting: deque[int]) -> None:
        for worker in [w for w in self._workers if w.is_ready and w.row is None]:
            if worker.process.poll() is not None:  # killed while idle: no call is to blame
                self._dismiss(worker)
            elif waiting:
                worker.row = waiting.popleft()
                worker.started = time.monotonic()
                worker.deadline = worker.started + (self._timeout or float("inf"))
                worker.send(x[worker.row].tolist())
        while waiting and len(self._workers) < self._size:
            worker = Worker(self._setup, self._scratch / str(next(self._serial)), self._replies)
            self._workers.append(worker)
            self._tell_janitor(f"+{worker.process.pid}")

    def _next_answer(self) -> tuple[int, Outcome] | None:
        earliest = min(self._workers, key=lambda worker: worker.deadline)
        try:
            wait = min(max(earliest.deadline - time.monotonic(), 0), LONGEST_WAIT)
            worker, reply = self._replies.get(timeout=wait)
        except Empty:
            if time.monotonic() < earliest.deadline:
                return None
            worker, reply = earliest, (Outcome(None, f"timed out after {self._timeout:g} s"), True)
        if worker not in self._workers:
            return None
        outcome, is_spent = reply or (Outcome(None, worker.cause_of_death()), True)
        if outcome.values is None:
            seconds = time.monotonic() - worker.started
            outcome = outcome._replace(message=worker.with_output(outcome.message), seconds=seconds)
            if not worker.is_ready:
                self._dismiss(worker)
                raise ModelError(
                    "the model could not be loaded in a worker process. Check that the modules which it "
                    f"imports, and its files, can be found from a new Python. The cause: {outcome.message}"
                )
        row = worker.row
        worker.is_ready, worker.row, worker.deadline = True, None, float("inf")
        if is_spent:
            self._dismiss(worker)
        return None if row is None else (row, outcome)

    def _dismiss(self, worker: Worker) -> None:
        worker.kill()
        self._workers.remove(worker)
        self._tell_janitor(f"-{worker.process.pid}")

    def _tell_janitor(self, line: str) -> None:
        with suppress(OSError):
            self._to_janitor.write(f"{line}\n".encode())

    def abort(self) -> None:
        """From another thread: have the workers killed, so that the call in flight returns."""
        self._tell_janitor(janitor.FAREWELL)

    def close(self) -> None:
        for worker in list(self._workers):
            self._dismiss(worker)
        # A process that the user forked meanwhile holds the pipe open, so say so in words too.
        self._tell_janitor(janitor.FAREWELL)
        self._to_janitor.close()
        self._janitor.wait()
