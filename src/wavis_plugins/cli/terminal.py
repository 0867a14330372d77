"""Standard output for results alone, and standard error for progress and complaints."""

import atexit
import codecs
import io
import json
import os
import sys
from enum import IntEnum
from typing import Any, TextIO, cast

from wavis_plugins.results.summary import printable


class ExitStatus(IntEnum):
    """The ways in which a command ends without an answer that can be used."""

    MODEL_FAILED = 1
    BAD_INPUT = 2
    NO_FAILURE_FOUND = 3
    REJECTED = 4
    WAITING = 5
    INTERRUPTED = 130


# Windows writes a pipe or a file in a legacy code page, which may lack these.
SPELLINGS = str.maketrans({"β": "beta", "±": "+/-", "−": "-", "≤": "<=", "≥": ">="})
SPELT_OUT = "wavis-spelt-out"

_results: TextIO | None = None


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    lacking = cast(UnicodeEncodeError, error)
    text = lacking.object[lacking.start : lacking.end].translate(SPELLINGS)
    return text.encode("ascii", "backslashreplace").decode(), lacking.end


def reserve_standard_output() -> None:
    """From here on, whatever a model or a plugin prints goes to standard error, even from C."""
    global _results
    codecs.register_error(SPELT_OUT, _spell_out)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELT_OUT)
    if "--help" in sys.argv:
        return
    try:
        _results = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding=sys.stdout.encoding, errors=SPELT_OUT)
    except io.UnsupportedOperation:  # a test runner's stand-in
        return
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    sys.stdout = sys.stderr  # on Windows, a stream that was opened on a console cannot write to a file
    atexit.register(_mute_opensees_farewell)


def _mute_opensees_farewell() -> None:
    """Hide the "Process 0 Terminating" that OpenSees prints at exit, if a user's module has loaded it."""
    if "openseespy.opensees" in sys.modules:
        sys.stderr.flush()
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


def results() -> TextIO:
    return _results or sys.stdout


def say(text: str) -> None:
    print(printable(text), file=results(), flush=True)


def say_json(data: Any) -> None:
    say(json.dumps(data, indent=2, allow_nan=False))


def complain(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)
