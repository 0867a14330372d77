"""What runs inside a worker process: load the model once, then answer calls until the pipe closes."""

import os
import pickle
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

# NumPy loads this on first use, which would be in each call of a model that has a fork for each.
import numpy.ma  # noqa: F401

from wavis_plugins.calls.solver import Outcome, Solver
from wavis_plugins.calls.workers.forking import in_a_fork
from wavis_plugins.calls.workers.windows import confine
from wavis_plugins.errors import explained
from wavis_plugins.host.contracts import EvaluatorTraits, WarmsUp, offers
from wavis_plugins.host.remarks import Remarks, begin_call
from wavis_plugins.sandbox import scratch
from wavis_plugins.sandbox.mirror import Mirror

# Solvers leak. A worker asks to be replaced once it has grown by this share of its size after one call.
TOLERATED_GROWTH = 0.25
TOLERATED_BYTES = 16_000_000


def serve(pickled_solver: bytes, folder: str, scratch_folder: str) -> None:
    confine()
    requests, replies = _take_over_pipes()
    try:
        server = _Server(pickle.loads(pickled_solver), folder, Path(scratch_folder))
    except (Exception, SystemExit) as error:
        _send(replies, (Outcome(None, explained(error)), True))
        return
    _send(replies, (Outcome({}), False))
    with suppress(EOFError):
        while True:
            _send(replies, server.answer(pickle.load(requests)))


class _Server:
    def __init__(self, solver: Solver, folder: str, scratch_folder: Path) -> None:
        self._solver, self._traits = solver, EvaluatorTraits.of(solver.evaluator)
        self._mirror = Mirror(Path(self._traits.folder or folder), scratch_folder)
        self._renews_files = bool(self._traits.folder or self._traits.fresh)
        self._largest_size: float | None = None
        self._has_solved = False
        scratch.enter(self._mirror, is_renewed=self._renews_files)
        if offers(solver.evaluator, WarmsUp):
            solver.evaluator.warm_up()

    def answer(self, x: list[float]) -> tuple[Outcome, bool]:
        """The outcome, and whether this worker should be replaced."""
        os.ftruncate(2, 0)  # the log holds this call's output alone
        os.lseek(2, 0, os.SEEK_SET)
        if self._traits.fresh:
            outcome = in_a_fork(lambda: self._solved(x))
            if outcome is None:
                return self._solved(x), True
        else:
            outcome = self._solved(x)
        self._has_solved |= outcome.values is not None
        size = _resident_bytes()
        if self._largest_size is None:
            self._largest_size = size * (1 + TOLERATED_GROWTH) + TOLERATED_BYTES
        return outcome, size > self._largest_size or not self._has_tidied()

    def _solved(self, x: list[float]) -> Outcome:
        # The study's first call, at the medians, is the first that some worker solves.
        remarks = begin_call(wants_sketch=not self._has_solved)
        outcome = self._solver.solve_point(x)
        if remarks.divergence and outcome.values is not None:
            outcome = outcome._replace(message=remarks.divergence)
        return outcome._replace(remarks=remarks) if remarks != Remarks(remarks.wants_sketch) else outcome

    def _has_tidied(self) -> bool:
        if self._renews_files:
            try:
                with scratch.unguarded():
                    os.chdir(self._mirror.scratch)  # the call may have removed its own folder
                    self._mirror.restore()
                    os.chdir(self._mirror.path)
            except OSError:  # Windows cannot remove a file that the solver has left open
                return False
        return True


def _take_over_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Keep the host's pipes to ourselves: the model reads nothing, and prints to the log."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, replies


def _send(replies: BinaryIO, reply: tuple[Outcome, bool]) -> None:
    replies.write(pickle.dumps(reply))
    replies.flush()


def _resident_bytes() -> int:
    """0 where the system does not say."""
    try:
        return int(Path("/proc/self/statm").read_bytes().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        return 0
