"""Running calls through any `concurrent.futures.Executor`, such as that of a Dask cluster."""

import os
import threading
import uuid
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError, Executor, as_completed
from dataclasses import dataclass
from pathlib import Path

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
    packed_solver: bytes | None
    folder: str
    timeout: float | None


class ExecutorRunner:
    """Each of the executor's threads runs the model in a worker process of its own.

    A crash or a hang then costs one call, and not the executor's process. A plain function stays as
    it is only where the executor's threads are those of this process.
    """

    def __init__(self, executor: Executor, solver: Solver, *, isolated: bool, timeout: float | None) -> None:
        self._executor = executor
        needs_process = isolated or timeout is not None
        try:
            packed_solver = packed(solver)
        except StudyError:
            if needs_process:
                raise
            packed_solver = None
        self._job = Job(uuid.uuid4().hex, _this_process(), packed_solver, str(Path.cwd()), timeout)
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
        futures = {}
        try:
            for row in rows:
                futures[self._executor.submit(_solve, self._job, x[row])] = row
            for future in as_completed(futures):
                try:
                    outcome: Outcome | None = future.result()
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

    def close(self) -> None:
        del _running[self._job.token]
        with _lock:
            for slot in [slot for slot in _slots if slot.token == self._job.token]:
                slot.end()


class _Slot:
    """One warm worker, lent to one task at a time."""

    def __init__(self, job: Job) -> None:
        if job.packed_solver is None:
            raise ModelError(
                "the model cannot be sent to the executor's processes. If it uses an open file, a lock "
                "or a connection, create that inside the model's function, and not before it"
            )
        self.token, self.is_busy = job.token, True
        self.pool = WorkerPool(job.packed_solver, job.folder, 1, job.timeout)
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


def _solve(job: Job, x: Array) -> Outcome:
    is_at_home = job.host == _this_process()
    if is_at_home and (solver := _running.get(job.token)):
        return solver.solve_point(x.tolist())
    with _lock:
        slot = next((slot for slot in _slots if slot.token == job.token and not slot.is_busy), None)
        if slot is None:
            _slots.append(slot := _Slot(job))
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
