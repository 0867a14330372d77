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
LABEL = r"(?:(?:fatal|severe|user|system|input|runtime) )*(?:error|fatal)"


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns), re.IGNORECASE)


ERROR = _any_of(
    # The word opens a message, as in "*ERROR in e_c3d", "Error 12: singular" or "solver: error: no memory".
    r"(?-i:(?:\* ?|^\W*)(?:ERROR|FATAL)\b|\b(?:ERROR|FATAL) ?:)",
    rf"(?:^\W*|[:\]*] ?){LABEL}\b(?: ?#? ?\w*\d)?(?: ?[:\]*!]| - )",
    rf"(?:^\W*|[:\]*] ?){LABEL} (?:in|at|on|while|reading|termination)\b",
    r"\* ?(?:user|system) fatal\b",
    # The solver counts its errors.
    r"(?<![\w.+-])[1-9]\d* (?:fatal )?error(?:s\b|\(s\)| message| found| detected|\W*$)",
    r"\berror(?:s|\(s\)| count| messages)(?: found| encountered| detected)? ?[:=] ?[1-9]\d*(?![\w.])",
    # It has passed over some of its input.
    r"cannot be interpreted|\b(?:unknown|unrecogni[sz]ed) (?:keyword|card|command)\b",
)
NO_ERROR = _any_of(
    # The count is zero.
    r"\b(?:0|no|zero|without) (?:fatal )?error(?:s|\(s\))?(?: messages?)?",
    rf"\b(?:fatal )?error(?:s|\(s\)| count| messages)?(?: [a-z]+)? ?[:=] ?(?:0|none){ENDS}",
    r"\bno convergence (?:problem|issue|difficult|failure|error|warning)\w*",
    # The word names a quantity, or a part of the output.
    r"\berror (?:norms?|est\w*|tol\w*|bounds?|indicators?|measures?|ratios?|control|check\w*|summary|log)\b",
    r"\berror messages\W*$",
    rf"\berror(?: in \w+| at \w+ \d+)?(?: ?= ?{NUMBER}|(?: ?: ?| ){FRACTION}){ENDS}",
)
GAVE_UP = _any_of(
    r"\b(?:analysis|solution|job|run) (?:has |was |is )?(?:terminated|aborted|failed|diverged)\b"
    r"(?! normally| successfully)"
)
NOT_CONVERGED = _any_of(
    r"(?:\bno |\bnon-?)convergence",
    r"(?:\bnot|n't|fail\w* to) converge",
    r"convergence (?:fail|(?:was )?not)",
)
# A solver also says so after each iteration but the last, and before it tries a smaller step.
GOES_ON = _any_of(
    r"^\W*(?:no convergence|not converged)\W*$",
    r"\biter\w*\W*\d|\byet\b",
    r"\b(?:retry|trying|again|cut\w* ?back|reduc|halv|bisect|smaller (?:step|increment))",
)
CONVERGED = _any_of(
    r"^\W*convergence\W*$", r"(?<!last )(?<!previous )\bconverged\b", r"convergence (?:reached|achieved)"
)
# Only a line with one of these gets a closer look, since an output may have millions of lines.
STEMS = re.compile("error|fatal|converge|diverged|terminated|aborted|failed|interpreted|unknown|unrecogni")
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
