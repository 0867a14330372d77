"""Commands and workers as forks of a process that has done their imports already.

The tests start over a thousand processes, most of which would spend longer on imports than on their work.
Each fork is a real process with its own session, folder, environment and pipes, and runs the product's own
code from its first line. A process is started in the usual way where the start itself matters: see
`AT_START`, and the fixture `unforked_workers`.
"""

import atexit
import ctypes
import gc
import importlib.util
import os
import pickle
import signal
import socket
import subprocess
import sys
import tempfile
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from types import ModuleType

from wavis_plugins.calls.workers import janitor, worker
from wavis_plugins.opensees import library

# Python reads the variables whose names begin so only as it starts, so a fork cannot be given others.
AT_START = ("PYTHON", "LANG", "LC_", "LD_", "OPENBLAS_CORETYPE")
UNFORKED_WORKERS = "WAVIS_TESTS_UNFORKED_WORKERS"
LONGEST_REQUEST = 200_000

SERVE = f"""
import sys
sys.path.append({str(Path(__file__).parent)!r})
import forked
sys.path.pop()
forked.serve(int(sys.argv[1]), sys.argv[2:])
"""
RUN_JANITOR = """
import sys
from wavis_plugins.calls.workers.janitor import watch
watch(sys.argv[1])
"""
RUN_PROGRAM = """
import runpy, sys
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
"""
RUN_COMMAND = """
import os, runpy, sys
sys.path.insert(0, os.getcwd())
runpy.run_module("wavis_plugins", run_name="__main__", alter_sys=True)
"""


class Server:
    """A Python that imports some modules, and then forks itself at each request. It starts on first use."""

    def __init__(self, modules, flags=(), environment=()):
        self._modules, self._flags, self._environment = modules, flags, dict(environment)
        self._process = None

    def start(self):
        if self._process is None:
            self._requests, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
            with theirs:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", *self._flags, "-c", SERVE, str(theirs.fileno()), *self._modules],
                    # Python remembers whether a stream can seek, and those of a fork may not.
                    **dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE),
                    cwd="/",
                    env=os.environ | self._environment,
                    pass_fds=[theirs.fileno()],
                )

    def fork(self, code, arguments, streams):
        """Run code as `python -c` would, with these files as its standard input, output and error."""
        self.start()
        request = pickle.dumps((code, arguments, Path.cwd(), os.environ | self._environment))
        replies, theirs = Pipe(duplex=False)
        with theirs:
            socket.send_fds(self._requests, [request], [file.fileno() for file in (*streams, theirs)])
        try:
            return Fork(replies)
        except EOFError:
            raise RuntimeError(f"the server did not start: {self._process.stderr.read().decode()}") from None

    def stop(self):
        if self._process is not None:
            self._requests.shutdown(socket.SHUT_RDWR)
            self._process.wait()


class Fork:
    """A forked process, with those methods of `subprocess.Popen` that its users need."""

    def __init__(self, replies):
        self._replies, self.pid, self.returncode = replies, replies.recv(), None

    def wait(self, timeout=None):
        if self.returncode is None:
            if not self._replies.poll(timeout):
                raise subprocess.TimeoutExpired(f"process {self.pid}", timeout)
            with self._replies:
                self.returncode = self._replies.recv()
        return self.returncode

    def poll(self):
        with suppress(subprocess.TimeoutExpired):
            self.wait(0)
        return self.returncode

    def kill(self):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)


# These import no library that a script's worker would not, and OpenSeesPy is still to be imported.
WORKERS = Server(
    ["wavis_plugins.calls.workers.main", "wavis_plugins.opensees.evaluator"], ["-u"], worker.ENVIRONMENT
)
COMMANDS = Server(
    [
        *("wavis_plugins.cli.app", "wavis_plugins.study.api", "wavis_plugins.builtin.registration"),
        *("scipy.stats", "scipy.signal", "scipy.ndimage", "pywt", "jinja2", "matplotlib.figure"),
        *("pydantic.type_adapter", "pydantic.fields", "pydantic.types"),
    ]
)


def _at_start():
    return {name: value for name, value in os.environ.items() if name.startswith(AT_START)}


_usual_at_start = _at_start()
_unforked_worker, _unforked_janitor = worker.start_process, janitor.start_process


def _can_fork():
    return sys.platform == "linux" and _at_start() == _usual_at_start


def fork_workers():
    """Have every later study of this process fork its workers and their janitor."""
    worker.start_process, janitor.start_process = _start_worker, _start_janitor


def _start_worker(arguments, log):
    if UNFORKED_WORKERS in os.environ or not _can_fork():
        return _unforked_worker(arguments, log)
    (their_input, our_input), (our_output, their_output) = os.pipe(), os.pipe()
    with os.fdopen(their_input, "rb") as stdin, os.fdopen(their_output, "wb") as stdout:
        process = WORKERS.fork(worker.BOOTSTRAP, arguments, [stdin, stdout, log])
    process.stdin, process.stdout = os.fdopen(our_input, "wb"), os.fdopen(our_output, "rb")
    return process


def _start_janitor(scratch):
    if UNFORKED_WORKERS in os.environ or not _can_fork():
        return _unforked_janitor(scratch)
    their_input, our_input = os.pipe()
    with os.fdopen(their_input, "rb") as stdin, Path(os.devnull).open("wb") as nowhere:
        process = WORKERS.fork(RUN_JANITOR, [scratch], [stdin, nowhere, nowhere])
    process.stdin = os.fdopen(our_input, "wb", buffering=0)
    return process


def start_command(arguments, stdout=None, stderr=None, code=RUN_COMMAND):
    """Start `wavis`, or other code, with these arguments. Its output goes to the given files, or nowhere."""
    with Path(os.devnull).open("r+b") as nothing:
        return COMMANDS.fork(code, arguments, [nothing, stdout or nothing, stderr or nothing])


def run_command(arguments, timeout=300, code=RUN_COMMAND, **options):
    """Run `wavis`, or other code, as `subprocess.run` would. That is used if there are options for it."""
    if options or not _can_fork():
        command = [sys.executable, *(["-m", "wavis_plugins"] if code == RUN_COMMAND else ["-c", code])]
        return subprocess.run(
            [*command, *arguments], capture_output=True, text=True, timeout=timeout, **options
        )
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "stdout"), Path(folder, "stderr")
        with paths[0].open("ab") as stdout, paths[1].open("ab") as stderr:
            process = start_command(arguments, stdout, stderr, code)
        try:
            status = process.wait(timeout)
        finally:
            process.kill()
        return subprocess.CompletedProcess(arguments, status, *(path.read_text("utf-8") for path in paths))


def run_program(path, *arguments):
    """Run a Python file as the main program."""
    return run_command([str(path), *arguments], code=RUN_PROGRAM)


def serve(descriptor, modules):
    """Be a server, until its requests end."""
    for name in modules:
        importlib.import_module(name)
    if "wavis_plugins.cli.app" in modules:  # so that all its commands share one server of workers
        fork_workers()
        WORKERS.start()
    else:
        _map_opensees()
    gc.freeze()  # a collection in a fork would touch, and so copy, every page
    with socket.socket(fileno=descriptor) as requests:
        while True:
            request, descriptors, *_ = socket.recv_fds(requests, LONGEST_REQUEST, maxfds=4)
            with suppress(ChildProcessError):
                while os.waitpid(-1, os.WNOHANG)[0]:
                    pass
            if not request:
                break
            if os.fork() == 0:
                requests.close()
                _run_and_report(request, *descriptors)
            for each in descriptors:
                os.close(each)
    WORKERS.stop()


def _map_opensees():
    """Load OpenSeesPy's shared library, which is half of a worker's start, but do not import its module."""
    if spec := importlib.util.find_spec(library.LINUX_PACKAGE):
        with suppress(OSError):  # a worker will meet the same error, and explain it
            ctypes.CDLL(str(Path(spec.origin).with_name("opensees.so")))


def _run_and_report(request, *descriptors):
    """Fork the process that was asked for, and send back its id and then its exit status."""
    *streams, replies = descriptors
    replies, status = Connection(replies), 1
    try:
        if pid := os.fork():
            for each in streams:
                os.close(each)
            replies.send(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
        else:
            os.setsid()
            with replies:
                replies.send(os.getpid())
            for standard, each in enumerate(streams):
                os.dup2(each, standard)
                os.close(each)
            status = _run(*pickle.loads(request))
    finally:
        os._exit(status)


def _run(code, arguments, folder, environment):
    """Run the code as the main program, and give its exit status."""
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    # A test runner in the background ignores SIGINT, and its children would too.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.argv[1:], tempfile.tempdir = arguments, None
    sys.modules["__main__"] = main = ModuleType("__main__")
    try:
        exec(code, vars(main))
    except SystemExit as stop:
        return stop.code or 0
    except BaseException:
        traceback.print_exc()
        return 1
    finally:
        atexit._run_exitfuncs()
        for stream in sys.__stdout__, sys.__stderr__:
            stream.flush()
    return 0
