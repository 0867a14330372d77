"""Telling the user of input that was guessed at or left out."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("notices", default=None)


def notify(text: str) -> None:
    """It is logged at once, before any call is spent, and kept for the warnings of the study being read."""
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
