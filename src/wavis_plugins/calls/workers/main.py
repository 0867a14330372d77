"""What runs inside a worker process: load the model once, then answer calls until the pipe closes."""

import os
import pickle
import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from wavis_plugins.calls.solver import Outcome, Solver
from wavis_plugins.errors import explained
from wavis_plugins.host.contracts import EvaluatorTraits, WarmsUp, offers
from wavis_plugins.host.mirror import Mirror

# Solvers leak. A worker asks to be replaced once it has grown by this share of its size after one call.
TOLERATED_GROWTH = 0.25
TOLERATED_BYTES = 16_000_000


def serve(pickled_solver: bytes, folder: str, scratch: str) -> None:
    requests, replies = _take_over_pipes()
    try:
        solver: Solver = pickle.loads(pickled_solver)
        own_folder = EvaluatorTraits.of(solver.evaluator).folder
        mirror = Mirror(Path(own_folder or folder), Path(scratch))
        os.chdir(mirror.path)
        sys.addaudithook(mirror.audit)
        if offers(solver.evaluator, WarmsUp):
            solver.evaluator.warm_up()
    except (Exception, SystemExit) as error:
        _send(replies, (Outcome(None, explained(error)), True))
        return
    _send(replies, (Outcome({}), False))
    largest_size = None
    with suppress(EOFError):
        while True:
            x = pickle.load(requests)
            os.ftruncate(2, 0)  # the log holds this call's output alone
            os.lseek(2, 0, os.SEEK_SET)
            if own_folder:
                os.chdir(mirror.path)
                mirror.restore()
            outcome = solver.solve_point(x)
            size = _resident_bytes()
            largest_size = largest_size or size * (1 + TOLERATED_GROWTH) + TOLERATED_BYTES
            _send(replies, (outcome, size > largest_size))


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
