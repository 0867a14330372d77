"""The errors that WavIS raises, and the wording that they share."""

import re
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import SequenceMatcher, get_close_matches
from pathlib import Path

MOST_NAMES_LISTED = 40
# In a word this short, another letter makes another word: fx and fy.
SHORT_WORD = 3
PACKAGE_FOLDER = str(Path(__file__).parent)


class WavisError(Exception):
    """The base of every error that WavIS raises on purpose.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> try:
    ...     wavis.Uniform(5, 2)
    ... except wavis.WavisError as error:
    ...     print(error)
    lower (5) should be less than upper (2)
    """


class StudyError(WavisError, ValueError):
    """A mistake in what the user gave: a variable, an option, a file or a plugin. It is a `ValueError` too.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> try:
    ...     wavis.Normal(200)
    ... except wavis.StudyError as error:
    ...     print(error)
    give std or cov
    """


class JournalError(StudyError):
    """A journal that cannot be used. It names its own place, whichever stage meets it."""


class ModelError(WavisError):
    """The model gave no value where the study cannot go on without one.

    That is at the medians, once the solver has gone down, or anywhere under ``on_error="raise"``.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> try:
    ...     wavis.run(lambda S: None, {"S": wavis.Normal(100, 20)})
    ... except wavis.ModelError as error:
    ...     print("medians" in str(error))
    True
    """


class ModelInputError(ModelError):
    """A call found the model's own input unsound. No structure failed, so it stops the study."""


class RefusedModelError(ModelInputError, StudyError):
    """The first call found the model's input unsound, so the study is refused."""


class WaitingForResults(WavisError):
    """A study of the evaluator ``manual`` has rows in its table whose responses are not yet filled in.

    Fill them in, and run the same study again.

    Attributes
    ----------
    table : pathlib.Path
        The table of runs.
    lines : list of int
        The line of each row that waits.
    rows : list of dict
        The inputs of each of those rows, by their headings.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import wavis_plugins as wavis
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     options = {"table": pathlib.Path(folder, "runs.csv"), "responses": ["R"]}
    ...     try:
    ...         wavis.run("manual", {"fc": wavis.Normal(38, 5)}, g="R - 900", evaluator_options=options)
    ...     except wavis.WaitingForResults as waiting:
    ...         print(waiting.lines, waiting.rows)
    [2] [{'fc': 38.0}]
    """

    def __init__(self, text: str, table: Path, lines: list[int], rows: list[dict[str, float | str]]) -> None:
        super().__init__(text, table, lines, rows)
        self.table, self.lines, self.rows = table, lines, rows

    def __str__(self) -> str:
        return str(self.args[0])


def listed(names: Iterable[object]) -> str:
    """Names in a sentence, cut short when there are too many to read."""
    words = [str(name) for name in names]
    hidden = len(words) - MOST_NAMES_LISTED
    return ", ".join(words[:MOST_NAMES_LISTED]) + (f" and {hidden} more" if hidden > 0 else "")


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is not known, with the valid name that it may be a slip for, and all the others."""
    by_folded_name = {choice.casefold(): choice for choice in known}
    typed = str(name).casefold()
    nearest = [near for near in get_close_matches(typed, by_folded_name) if _is_slip(typed, near)]
    hint = f" Did you mean {by_folded_name[nearest[0]]!r}?" if nearest else ""
    choices = f"Known: {listed(by_folded_name.values())}" if by_folded_name else "There are none"
    return f"unknown {kind} {name!r}.{hint} {choices}"


def _is_slip(typed: str, known: str) -> bool:
    """A slip of the keys. One more word, or another digit or subscript, names another quantity."""
    words, others = (re.findall(r"\d+|[^\W\d_]+", name) for name in (typed, known))
    return "".join(words) == "".join(others) or (
        len(words) == len(others) and all(map(_is_misspelt, words, others))
    )


def _is_misspelt(word: str, known: str) -> bool:
    longer, gap = max(len(word), len(known)), abs(len(word) - len(known))
    if word.isdigit() or known.isdigit():
        return word == known
    if len(word) > SHORT_WORD and known.startswith(word):  # cut short
        return True
    if longer <= SHORT_WORD and not gap:
        return sorted(word) == sorted(known)
    wrong = longer - sum(block.size for block in SequenceMatcher(None, word, known).get_matching_blocks())
    return wrong <= 1 or (wrong == 2 and gap <= 1 and longer >= 2 * SHORT_WORD and word[0] == known[0])


def described(error: BaseException) -> str:
    """Somebody else's exception, on one line."""
    text = " ".join(str(error).split())
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def explained(error: BaseException) -> str:
    """The exception on one line, with the place in the user's code where it arose."""
    if isinstance(error, WavisError):
        return str(error)
    frames = [
        f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(PACKAGE_FOLDER)
    ]
    frames = [f for f in frames if "site-packages" not in f.filename] or frames
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return described(error) + place


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any mistake found inside the block."""
    try:
        yield
    except JournalError:
        raise
    except StudyError as error:
        raise StudyError(f"{place}: {error}") from error.__cause__
