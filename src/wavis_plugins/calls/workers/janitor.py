"""A small process that outlives the host, however that ends, to kill its workers and clear their scratch.

It reads `+pid` and `-pid` lines until the pipe closes. It runs as a script, with the standard library alone.
"""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from typing import Any

# A session or a console of its own keeps a process from Ctrl-C, which is for the host to act on.
DETACHED: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NO_WINDOW", 0),
}
FAREWELL = "done"
CLEARING_ATTEMPTS = 10
TASKKILL_SECONDS = 10


def start_process(scratch: str) -> subprocess.Popen[bytes]:
    """Start the janitor of this scratch folder, with a pipe for its lines."""
    return subprocess.Popen(
        [sys.executable, "-I", "-S", __file__, scratch],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        bufsize=0,
        **DETACHED,
    )


def kill_with_children(pid: int) -> None:
    """A hung analysis ignores every signal but this one."""
    if sys.platform == "win32":
        with suppress(OSError, subprocess.SubprocessError):
            command = ["taskkill", "/F", "/T", "/PID", str(pid)]
            subprocess.run(command, capture_output=True, check=True, timeout=TASKKILL_SECONDS, **DETACHED)
            return
        with suppress(OSError):  # this cannot be ignored on Windows, and the worker's job takes its children
            os.kill(pid, signal.SIGTERM)
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)


def watch(scratch: str) -> None:
    workers: set[int] = set()
    for line in sys.stdin:
        if line.strip() == FAREWELL:
            break
        (workers.add if line.startswith("+") else workers.discard)(int(line[1:]))
    for pid in workers:
        kill_with_children(pid)
    for _ in range(CLEARING_ATTEMPTS):
        shutil.rmtree(scratch, ignore_errors=True)
        if not os.access(scratch, os.F_OK):
            break
        time.sleep(0.1)  # a dying solver may still have been writing


if __name__ == "__main__":
    watch(sys.argv[1])
