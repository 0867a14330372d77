"""Running calls through any `concurrent.futures.Executor`, such as that of a Dask cluster."""

import os
import tempfile
import threading
import uuid
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError, Executor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wavis_plugins.calls.solver import Outcome, Solver
from wavis_plugins.calls.workers.pool import WorkerPool, packed
from wavis_plugins.errors import ModelError, StudyError, WavisError, described
from wavis_plugins.host.contracts import Array

# A remote process cannot be told that the study has ended, so it lets an idle worker go.
IDLE_SECONDS = 60
KILLS_WORKERS = "each cluster worker that was given this call died. Check that it has enough memory"


@dataclass(frozen=True)
class Job:
    """What a task needs besides its point."""

    token: str
    host: tuple[int, int]
    solver_file: Path | None
    """Where the packed solver lies on the host's machine. None if it cannot be packed."""
    folder: str
    timeout: float | None


class ExecutorRunner:
    """Each of the executor's threads runs the model in a worker process of its own.

    A crash or a hang then costs one call, and not the executor's process. A plain function stays as
    it is only where the executor's threads are those of this process.

    The solver may be large, as with a suite of records, so it does not go with each call. Dask holds it as
    the result of a task, which it hands to each worker once. Other executors read it from a file.
    """

    def __init__(self, executor: Executor, solver: Solver, *, isolated: bool, timeout: float | None) -> None:
        # A Dask client is no executor but has one, and that in turn has the client.
        own = getattr(executor, "get_executor", None)
        self._executor: Executor = own(pure=False) if own else executor
        self._dask_client: Any = getattr(self._executor, "_client", None)
        needs_process = isolated or timeout is not None
        try:
            self._packed: bytes | None = packed(solver)
        except StudyError:
            if needs_process:
                raise
            self._packed = None
        self._folder = tempfile.TemporaryDirectory(prefix="wavis-", ignore_cleanup_errors=True)
        file = None
        if self._packed:
            file = Path(self._folder.name, "solver.pickle")
            file.write_bytes(self._packed)
        self._attached: Any = None
        """What goes with each call to give it the solver. With None, the call reads the file."""
        self._job = Job(uuid.uuid4().hex, _this_process(), file, str(Path.cwd()), timeout)
        _running[self._job.token] = None if needs_process else solver

    def solve(self, x: Array) -> Iterator[tuple[int | slice, Outcome]]:
        """Dask blames every task that waits on a dying worker, so each of those is run again, alone."""
        blamed = []
        for row, outcome in self._attempt(x, range(len(x))):
            if outcome is None:
                blamed.append(row)
            else:
                yield row, outcome
        for row in sorted(blamed):
            [(_, outcome)] = self._attempt(x, [row])
            yield row, outcome or Outcome(None, KILLS_WORKERS)

    def _attempt(self, x: Array, rows: Iterable[int]) -> Iterator[tuple[int, Outcome | None]]:
        futures, unreached = {}, []
        try:
            if self._attached is None and self._packed and hasattr(self._dask_client, "scheduler_info"):
                # Unlike data that is scattered, a task's result is made again if its workers die.
                self._attached = self._dask_client.submit(bytes, self._packed, pure=False)
            for row in rows:
                futures[self._executor.submit(_solve, self._job, x[row], self._attached)] = row
            for future in as_completed(futures):
                try:
                    outcome: Outcome | None = future.result()
                except _OtherMachineError:
                    self._attached = self._packed
                    unreached.append(futures[future])
                    continue
                except Exception as error:
                    # Dask gives up on a task once several workers have died under it.
                    if type(error).__name__ != "KilledWorker":
                        raise
                    outcome = None
                yield futures[future], outcome
        except WavisError:
            raise
        except (Exception, CancelledError) as error:
            raise ModelError(
                f"the executor could not run a call ({described(error)}). Check that it is still running, "
                "and that its workers have the same Python, WavIS and model files as this machine"
            ) from error
        finally:
            for future in futures:
                future.cancel()
        if unreached:
            yield from self._attempt(x, sorted(unreached))

    def close(self) -> None:
        del _running[self._job.token]
        self._attached = None  # Dask frees its copies once nothing refers to them
        self._folder.cleanup()
        with _lock:
            for slot in [slot for slot in _slots if slot.token == self._job.token]:
                slot.end()


class _OtherMachineError(Exception):
    """A call runs where the solver's file cannot be read, so the solver must go with it."""


class _Slot:
    """One warm worker, lent to one task at a time."""

    def __init__(self, job: Job, packed_solver: bytes | None) -> None:
        if job.solver_file is None:
            raise ModelError(
                "the model cannot be sent to the executor's processes. If it uses an open file, a lock "
                "or a connection, create that inside the model's function, and not before it"
            )
        try:
            packed_solver = packed_solver or job.solver_file.read_bytes()
        except OSError:
            raise _OtherMachineError from None
        self.token, self.is_busy = job.token, True
        self.pool = WorkerPool(packed_solver, job.folder, 1, job.timeout)
        self._timer: threading.Timer | None = None

    def take(self) -> None:
        self.is_busy = True
        if self._timer:
            self._timer.cancel()

    def give_back(self) -> None:
        self.is_busy = False
        self._timer = threading.Timer(IDLE_SECONDS, self._expire)
        self._timer.daemon = True
        self._timer.start()

    def _expire(self) -> None:
        with _lock:
            if self in _slots and not self.is_busy:
                self.end()

    def end(self) -> None:
        _slots.remove(self)
        if self._timer:
            self._timer.cancel()
        self.pool.abort() if self.is_busy else self.pool.close()


_running: dict[str, Solver | None] = {}
"""This process's own studies, with their solvers where those may run in its threads."""
_slots: list[_Slot] = []
_lock = threading.Lock()


def _this_process() -> tuple[int, int]:
    return os.getpid(), id(_running)


def _solve(job: Job, x: Array, packed_solver: bytes | None) -> Outcome:
    is_at_home = job.host == _this_process()
    if is_at_home and (solver := _running.get(job.token)):
        return solver.solve_point(x.tolist())
    with _lock:
        slot = next((slot for slot in _slots if slot.token == job.token and not slot.is_busy), None)
        if slot is None:
            _slots.append(slot := _Slot(job, packed_solver))
        slot.take()
    try:
        [(_, outcome)] = slot.pool.solve(x[None])
        return outcome
    finally:
        with _lock:
            if slot in _slots:
                slot.give_back()
            else:
                slot.pool.close()
