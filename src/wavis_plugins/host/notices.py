"""Telling the user of input that was guessed at or left out."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("notices", default=None)


def notify(text: str) -> None:
    """Tell the user of input that was guessed at or left out.

    It is logged at once, before any call is spent. While a study is being read and its plugins are made, it
    also becomes a warning of the result.

    Parameters
    ----------
    text : str
        A whole sentence that says what was done, and what to do if that is wrong.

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
    kept = _collected.get()
    if kept is not None:
        if text in kept:
            return
        kept.append(text)
    logging.getLogger(__name__).warning("%s", "".join(c if c.isprintable() else " " for c in text))


@contextmanager
def collected(earlier: Iterable[str] = ()) -> Iterator[list[str]]:
    """Yields the notices that are given inside the block, after the earlier ones."""
    kept = list(earlier)
    token = _collected.set(kept)
    try:
        yield kept
    finally:
        _collected.reset(token)
