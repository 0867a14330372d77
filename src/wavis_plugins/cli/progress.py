"""Showing on standard error that the solver is at work."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from wavis_plugins.cli.terminal import complain

# Without a terminal, the first line comes after so long, and each wait is longer by this factor.
FIRST_LINE_SECONDS, GROWTH, LONGEST_SECONDS = 5, 1.5, 60


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        complain(record.getMessage())


@contextmanager
def showing_the_log() -> Iterator[None]:
    """Inside the block, also show the plain facts that a study logs, such as where its journal is."""
    logger, handler = logging.getLogger("wavis_plugins"), _ToStandardError()
    before = logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(before[0])
        logger.propagate = before[1]


@contextmanager
def progress_bar(most_calls: int, doing: str = "") -> Iterator[Callable[[int], None]]:
    """Yields the function that counts calls. Work with a name is also shown where there is no terminal."""
    if sys.stderr.isatty():
        yield from _bar(most_calls, doing)
    elif doing:
        yield from _lines(most_calls, doing)
    else:
        yield lambda count: None


def _bar(most_calls: int, doing: str) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        Progress,
        ProgressColumn,
        TextColumn,
        TimeElapsedColumn,
        TimeRemainingColumn,
    )

    label = TextColumn("{task.description}", markup=False)
    count = "{task.completed:.0f} of at most {task.total:.0f} solver calls"
    columns = label, BarColumn(), count, TimeElapsedColumn()
    # In 80 columns there is room for the work's name or for the time that is left, but not for both.
    ending: list[str | ProgressColumn] = (
        ["elapsed"] if doing else ["elapsed, at most", TimeRemainingColumn(), "left"]
    )
    with Progress(*columns, *ending, console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task(doing, total=most_calls)
        yield lambda count: progress.advance(task, count)


def _lines(most_calls: int, doing: str) -> Iterator[Callable[[int], None]]:
    counts: list[int] = []
    start, has_ended = time.monotonic(), threading.Event()

    def report() -> None:
        wait: float = FIRST_LINE_SECONDS
        while not has_ended.wait(wait):
            seconds = time.monotonic() - start
            complain(f"{doing}: {sum(counts)} of at most {most_calls} solver calls, after {seconds:.0f} s")
            wait = min(wait * GROWTH, LONGEST_SECONDS)

    threading.Thread(target=report, daemon=True).start()
    try:
        yield counts.append
    finally:
        has_ended.set()
