"""Finding the line in which a solver reports an error, among those that only use the word.

Each call is judged by its own output alone, so the outcome is the same on any worker and on resuming.
"""

import json
import re
from collections.abc import Sequence

NUMBER = r"[-+]?\.?\d[\d.]*(?:[ed]?[-+]\d+|[ed]\d+)?"
FRACTION = rf"(?!\d+\b(?!\.\d)){NUMBER}"
# A number that opens a sentence, as in "ERROR: 0 pivot found", is no value of a quantity.
ENDS = r"(?![\w.]| [a-z]+ [a-z]+)"
KINDS = "fatal|severe|user|system|input|runtime|solver|internal|numerical|convergence|syntax|licen[sc]e"
LABEL = rf"(?:(?:{KINDS}) )*(?:error|fatal)"


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns), re.IGNORECASE)


ERROR = _any_of(
    # The word opens a message, as in "*ERROR in e_c3d", "Error 12: singular" or "solver: error: no memory".
    r"(?-i:(?:\* ?|^\W*)(?:ERROR|FATAL)\b|\b(?:ERROR|FATAL) ?:)",
    rf"(?:^\W*|[:\]*] ?){LABEL}\b(?: ?#? ?\w*\d)?(?: ?[:\]*!]| - )",
    rf"(?:^\W*|[:\]*] ?){LABEL} (?:in|at|on|while|reading|termination)\b",
    r"\* ?(?:user|system) fatal\b|^\W*fatal(?: error)?\W*$|^\W*error #?\d+\W*$|\be r r o r\b",
    # It is the level of a line in a log, or the outcome of the run.
    r"(?-i:(?:\d:\d\d\S*| -) ERROR\b)|\bstatus ?[:=] ?(?:error|fail|abort)",
    r"\ban error (?:has )?occurred|\b(?:exited|finished|ended|completed|stopped) with (?:an )?error",
    r"(?:\berror (?:code|flag|status)|\bierr(?:or)?)(?: ?[:=])? ?-?[1-9]\d*(?![\w.])",
    # A program crashed, and the script around it went on.
    r"^traceback \(most|(?-i:^[\w.]*[a-z]Error: [A-Za-z'])|segmentation fault|forrtl: severe",
    # The solver counts its errors.
    r"(?<![\w.+-])[1-9]\d* (?:fatal )?error(?:s\b|\(s\)| message| found| detected|, \d|\W*$)",
    r"\berror(?:s|\(s\)| count| messages)(?: found| encountered| detected)? ?[:=] ?[1-9]\d*(?![\w.])",
    # It has passed over some of its input.
    r"cannot be interpreted|\b(?:unknown|unrecogni[sz]ed) (?:keyword|card|command)\b",
)
NO_ERROR = _any_of(
    # The count is zero.
    r"\b(?:0|no|zero|without) (?:fatal )?error(?:s|\(s\))?(?: messages?)?",
    rf"\b(?:fatal )?error(?:s|\(s\)| count| messages)?(?: [a-z]+)? ?[:=] ?(?:0|none){ENDS}",
    r"\berror (?:code|flag|status)(?: ?[:=])? ?0(?![\w.])",
    r"(?:^\W*|[,;] )(?:0|no) \w+ (?:failed|did not converge)(?: to converge)?",
    r"(?:failed(?: to converge)?|not converged|non-?convergence)(?: \w+)? ?[:=] ?(?:0|false|no|none)\W*$",
    r"\bno convergence (?:problem|issue|difficult|failure|error|warning)\w*",
    # The word names a quantity, or a part of the output.
    r"\berror (?:norms?|est\w*|tol\w*|bounds?|indicators?|measures?|ratios?|control|check\w*|summary|log)\b",
    r"\berror messages\W*$",
    rf"\berror (?:in|on)(?: [a-z]+){{1,3}} ?[:=] ?{FRACTION}{ENDS}",
    rf"\berror(?: in \w+| at \w+ \d+)?(?: ?= ?{NUMBER}|(?: ?: ?| ){FRACTION}){ENDS}",
)
GAVE_UP = _any_of(
    r"\b(?:analysis|solution|job|run) (?:has |was |is )?(?:terminated|aborted|failed|diverged)\b"
    r"(?!\W*(?:normal|success))",
    r"\b(?:analysis|solution|job|run) (?:has not been|was not|not|did not) (?:complete|finish)",
    r"\b(?:stopped|ended|terminated) (?:prematurely|abnormally)|^\W*abort(?:ed|ing)\W*$",
)
NOT_CONVERGED = _any_of(
    r"(?:\bno |\bnon-?)convergence",
    r"(?:\bnot|n't|fail\w* to|unable to|cannot) converge",
    r"convergence (?:fail|(?:was )?not)",
)
# A solver also says so after each iteration but the last, and before it tries a smaller step.
GOES_ON = _any_of(
    r"^\W*(?:no convergence|not converged)\W*$",
    r"\biter\w*\W*\d|\byet\b",
    r"\b(?:retry|trying|again|cut\w* ?back|reduc|halv|bisect|smaller (?:step|increment))",
)
# These are errors unless a later line says that the solver converged.
SETBACK = _any_of(
    r"\b(?:solver|analyze|(?:step|increment) \d+) (?:has )?(?:failed|diverged)|divergence detected",
    r"\bconverged ?[:=?] ?(?:false|no)\b",
    r"\bmax[\w. ]* iterations (?:exceeded|reached)\b(?! ?[:=] ?(?:0|false|no)\b)",
    r"\bmatrix is singular|(?<![\w-])singular (?:stiffness )?matrix\b(?! (?:check|tol))",
)
CONVERGED = _any_of(
    r"^\W*convergence\W*$", r"(?<!last )(?<!previous )\bconverged\b", r"convergence (?:reached|achieved)"
)
# Only a line with one of these gets a closer look, since an output may have millions of lines.
STEMS = re.compile(
    "err|e r r|fatal|verge|terminated|abort|fail|interpreted|unknown|unrecogni|traceback|fault|severe"
    "|complete|finish|premature|abnormal|singular|exceeded|reached"
)
MOST_SHOWN_CHARACTERS = 200


def reported_error(said: str, harmless: Sequence[str], *, has_finished: bool) -> str | None:
    """Give the first line in which the solver reports an error, or that it gave up.

    Lines with one of the `harmless` texts are passed over. A solver that is known to have finished has
    recovered from any step that did not converge.
    """
    unrecovered = None
    for line in map(str.strip, said.splitlines()):
        if not STEMS.search(line.lower()) or any(text in line for text in harmless):
            continue
        rest = NO_ERROR.sub("fine", " ".join(line.split()))
        if ERROR.search(rest) or GAVE_UP.search(rest):
            return line
        if has_finished:
            continue
        if NOT_CONVERGED.search(rest):
            if not GOES_ON.search(rest):
                return line
            unrecovered = line
        elif SETBACK.search(rest):
            unrecovered = line
        elif CONVERGED.search(rest):
            unrecovered = None
    return unrecovered


def with_cure(line: str) -> str:
    """Quote the line, and show how to pass over all that differ from it only in their numbers."""
    shown = line[:MOST_SHOWN_CHARACTERS]
    words = max((part.strip() for part in re.split(NUMBER, shown, flags=re.IGNORECASE)), key=len)
    return (
        f"{shown!r}, so its result is not used. If a sound analysis says that too, add "
        f"harmless_text = [{json.dumps(words, ensure_ascii=False)}] to the model"
    )
