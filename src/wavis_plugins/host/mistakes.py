"""Telling a mistake in a model's code from a structure that cannot be solved."""

import dis
import re
import traceback

from wavis_plugins.errors import explained
from wavis_plugins.host.fingerprint import is_library

MISTAKES = (NameError, AttributeError, TypeError, LookupError, ImportError, SyntaxError, FileNotFoundError)
# Python's words for arithmetic that has no real result. NumPy gives NaN there, which is no value either.
NO_REAL_RESULT = re.compile(r"math domain error|expected a \w+ input|complex|NaN|infinity")
# The mark is in the message because that is all that a journal keeps of a call with no value.
MARK = ", which is a mistake in the code"
NO_COLLAPSE = (
    "That is no collapse, so the study has stopped. Mend the code. If the structure has failed there, have "
    'the code say so, as with raise RuntimeError("collapse"), or in Tcl with error "collapse".'
)


def is_mistake(message: str) -> bool:
    """Tell whether the message of a call with no value is that of a mistake."""
    return MARK in message.partition("\n")[0]


def reason_for(error: BaseException) -> str:
    """Explain on one line why a call that raised this error has no value."""
    return explained(error) + MARK if comes_of_a_mistake(error) else explained(error)


def comes_of_a_mistake(error: BaseException) -> bool:
    """Tell whether the error is one that no author intends.

    The model's own ``raise`` or ``assert``, an error of a solver, and arithmetic that has no result are not.
    """
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    if not frames or not isinstance(error, (*MISTAKES, ValueError)) or NO_REAL_RESULT.search(str(error)):
        return False
    last = error.__traceback__
    while last and last.tb_next:
        last = last.tb_next
    code = frames[-1].f_code
    if last and dis.opname[code.co_code[last.tb_lasti]] == "RAISE_VARARGS":
        # A library's ValueError is how a solver gives up, as on a singular matrix.
        return is_library(code.co_filename) and not isinstance(error, ValueError)
    return True
