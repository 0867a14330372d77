"""What a study tells its user besides the answer: warnings, and reasons to reject the estimate."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Self

from wavis_plugins.errors import StudyError


class Notice(str):
    """The text of a warning, with a code that stays the same when its wording changes.

    A warning stands only beside an answer that is right. For a doubt that could change the answer, use a
    `Rejection`. Where a plugin gives a plain text in place of a notice, its code is ``"plugin"``.

    Parameters
    ----------
    code : str
        A few lower-case words joined by hyphens.
    text : str
        Whole sentences that say what was found, and what the user can do about it.

    Examples
    --------
    >>> from wavis_plugins.contracts import Notice
    >>> Notice("coarse-mesh", "The picture shows every second node.").code
    'coarse-mesh'
    """

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        notice = super().__new__(cls, text)
        notice.code = code
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, str(self))

    def after(self, opening: str) -> Self:
        """Give the same notice with some words in front, such as the limit state that it is about."""
        return type(self)(self.code, f"{opening}: {self}")


class Rejection(Notice):
    """A doubt that could change the answer, with what the user must do to remove it.

    If it arises before the study has spent its calls, that is up to the first call, the study is refused
    with a `StudyError`. If it arises later, the estimate is rejected: it is not ``usable``, it has no
    verdict, and ``wavis run`` exits with status 4.

    Parameters
    ----------
    code, text : str
        These are as for a `Notice`.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> from wavis_plugins.contracts import Rejection, notify
    >>> try:
    ...     notify(Rejection("no-units", "The deck states no units. Add them."))
    ... except wavis.StudyError as error:
    ...     print(error)
    The deck states no units. Add them.
    """


def as_notice(text: str) -> Notice:
    """Give a code to a plain text, which only a plugin may send."""
    return text if isinstance(text, Notice) else Notice("plugin", text)


def rejections_in(notices: Iterable[str]) -> list[Rejection]:
    return [notice for notice in notices if isinstance(notice, Rejection)]


def refuse_if_rejected(notices: Iterable[str]) -> None:
    """Stop a study that has not yet spent its calls, since its estimate would only be rejected."""
    if rejections := sorted(rejections_in(notices)):
        raise StudyError("\n".join(rejections))


_collected: ContextVar[list[Notice] | None] = ContextVar("notices", default=None)


def notify(text: str) -> None:
    """Warn the user while a study is being read and its plugins are made.

    The text is logged at once, before any call is spent, and becomes a warning of the result.

    Parameters
    ----------
    text : str, Notice or Rejection
        A whole sentence that says what was done. A `Rejection` refuses the study.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> from wavis_plugins.contracts import notify
    >>> def tie():
    ...     notify("No capacity was given, so 160 kN is used.")
    ...     return lambda S: 160 - S
    >>> class Plugin:
    ...     @wavis.hookimpl
    ...     def register_evaluators(self):
    ...         return {"tie": tie}
    >>> load = {"S": wavis.Normal(100, 20)}
    >>> result = wavis.run("tie", load, plugins=[Plugin()], sampler="form", m=0, rng=1)
    >>> [text for text in result.warnings if "capacity" in text]
    ['No capacity was given, so 160 kN is used.']
    """
    refuse_if_rejected([text])
    kept = _collected.get()
    if kept is not None:
        if text in kept:
            return
        kept.append(as_notice(text))
    logging.getLogger(__name__).warning("%s", "".join(c if c.isprintable() else " " for c in text))


@contextmanager
def collected(earlier: Iterable[str] = ()) -> Iterator[list[Notice]]:
    """Collect the notices that are given inside the block, after the earlier ones."""
    kept = list(map(as_notice, earlier))
    token = _collected.set(kept)
    try:
        yield kept
    finally:
        _collected.reset(token)
