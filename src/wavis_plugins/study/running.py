"""Putting a study's running estimates into words, between its rounds and when it stops short."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from wavis_plugins.calls.threads import single_threaded
from wavis_plugins.errors import WaitingForResults
from wavis_plugins.estimation.probability import Probability, widened_to_bounds
from wavis_plugins.study.conclusion import reliability_index
from wavis_plugins.study.progress import Progress

OnRound = Callable[[Progress], None]


def provisional_betas(progress: Progress) -> str:
    """Write β with its interval for each limit state, or nothing if there is no estimate yet."""
    estimates = progress.estimates()
    texts = [f"{name}: {_beta(each)}" if name else _beta(each) for name, each in estimates.items()]
    return "; ".join(texts)


def _beta(estimate: Probability) -> str:
    """Write one β. Its interval allows for calls with no value once their bounds have been worked out."""
    if not math.isnan(estimate.bounds[0]):
        estimate = widened_to_bounds(estimate)
    words = f"provisional β = {reliability_index(estimate.pf):.2f}"
    if estimate.interval:
        highest, lowest = map(reliability_index, estimate.interval)
        words += f", 95% interval {lowest:.2f} to {highest:.2f}"
    return words + (", not yet to be trusted" if estimate.failed_checks else "")


@contextmanager
def noting_the_estimate(on_round: OnRound) -> Iterator[OnRound]:
    """Yield a listener for the rounds. If the study is interrupted or waits, note its running estimates."""
    latest: list[Progress] = []

    def listen(progress: Progress) -> None:
        latest[:] = [progress]
        on_round(progress)

    try:
        yield listen
    except (KeyboardInterrupt, WaitingForResults) as stop:
        # Ctrl-C may have come in the middle of a fit, or may come again. Neither must hide the other notes.
        with suppress(Exception, KeyboardInterrupt), single_threaded():
            if latest and (betas := provisional_betas(latest[0])):
                stop.add_note(f"From the finished rounds: {betas}.")
        raise
