"""One call in a copy of this process, so that nothing of it is left for the next."""

import gc
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable

from wavis_plugins.calls.solver import Outcome

# The exit statuses from here up are Windows' own, such as 0xC0000005 for a bad use of memory.
WINDOWS_CRASHES = 0xC0000000

_leaving: list[int] = []
"""Copies that have answered. Nothing need wait while the system takes them down."""


def in_a_fork(solve: Callable[[], Outcome]) -> Outcome | None:
    """None, with no call made, where a fork is not safe.

    macOS's system libraries do not survive one, and another thread may hold a lock at that moment.
    """
    if sys.platform != "linux" or not hasattr(os, "fork") or threading.active_count() > 1:
        return None
    _leaving[:] = [child for child in _leaving if not os.waitpid(child, os.WNOHANG)[0]]
    gc.freeze()  # a collection in the copy would touch, and so copy, every page
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as results, os.fdopen(writing, "wb") as to_parent:
        try:
            # Python warns of any thread, and those of the BLAS look after themselves.
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                child = os.fork()
        except OSError:
            return None
        if child == 0:
            try:
                if "numpy.random" in sys.modules:  # as a new process would
                    sys.modules["numpy.random"].seed()
                pickle.dump(solve(), to_parent)
                to_parent.flush()
            finally:
                os._exit(0)
        to_parent.close()
        try:
            outcome: Outcome | None = pickle.load(results)
        except (EOFError, pickle.PickleError):
            outcome = None
    if outcome is None:
        return Outcome(None, cause_of_exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])))
    _leaving.append(child)
    return outcome


def cause_of_exit(status: int) -> str:
    if status < 0:
        return f"the solver's process was killed: {signal.strsignal(-status)} (signal {-status})"
    if status >= WINDOWS_CRASHES:
        return f"the solver's process crashed (Windows status 0x{status:X})"
    return f"the solver's process exited with status {status}"
