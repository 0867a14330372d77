"""Showing on standard error that the solver is at work, and what the study has found so far."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from wavis_plugins.cli.terminal import complain
from wavis_plugins.study.progress import Progress
from wavis_plugins.study.running import provisional_betas

# Without a terminal, the first line comes after so long, and each wait is longer by this factor.
FIRST_LINE_SECONDS, GROWTH, LONGEST_SECONDS = 5, 1.5, 60
# An estimate takes some tenths of a second, so it is not worked out after a quicker round than this.
SLOW_ROUND_SECONDS = 0.2
# A study of many small rounds gets so many lines, and from then on one a minute at most.
MOST_QUICK_LINES = 20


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


class RoundLines:
    """Writes a line with the provisional β after each round. A round that nobody waits for gets none."""

    def __init__(self, on_calls: Callable[[int], None]) -> None:
        self._on_calls, self._lines = on_calls, 0
        self._waited = 0.0
        """The seconds that the solver has taken since the last line."""
        self._since = time.monotonic()

    def on_calls(self, count: int) -> None:
        """Pass on the count of the calls that have just ended, and take their time."""
        now = time.monotonic()
        self._waited, self._since = self._waited + now - self._since, now
        self._on_calls(count)

    def on_round(self, progress: Progress) -> None:
        """Write the line of the round that has ended, if it took long enough."""
        if self._waited >= (LONGEST_SECONDS if self._lines >= MOST_QUICK_LINES else SLOW_ROUND_SECONDS):
            betas = provisional_betas(progress)
            if betas or self._waited >= FIRST_LINE_SECONDS:
                calls = "1 call" if progress.calls == 1 else f"{progress.calls} calls"
                complain(f"After round {progress.rounds}, {calls}" + (f": {betas}" if betas else ""))
                self._waited, self._lines = 0.0, self._lines + 1
        if progress.rounds == 1:  # its time includes the start of the workers
            self._waited = 0.0
        self._since = time.monotonic()


@contextmanager
def progress_bar(most_calls: int, doing: str = "") -> Iterator[Callable[[int], None]]:
    """Yield the function that counts calls. Work with a name is also shown where there is no terminal."""
    if sys.stderr.isatty():
        yield from _bar(most_calls, doing)
    elif doing:
        yield from _lines(most_calls, doing)
    else:
        yield lambda count: None


def _bar(most_calls: int, doing: str) -> Iterator[Callable[[int], None]]:
    """Show a bar on the terminal, which vanishes at the end."""
    from rich import progress as bars
    from rich.console import Console

    label = bars.TextColumn("{task.description}", markup=False)
    count = "{task.completed:.0f} of at most {task.total:.0f} solver calls"
    columns = label, bars.BarColumn(), count, bars.TimeElapsedColumn()
    # In 80 columns there is room for the work's name or for the time that is left, but not for both.
    ending: list[str | bars.ProgressColumn] = (
        ["elapsed"] if doing else ["elapsed, at most", bars.TimeRemainingColumn(), "left"]
    )
    with bars.Progress(*columns, *ending, console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task(doing, total=most_calls)
        yield lambda count: progress.advance(task, count)


def _lines(most_calls: int, doing: str) -> Iterator[Callable[[int], None]]:
    """Write a line now and then, at ever longer waits."""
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
