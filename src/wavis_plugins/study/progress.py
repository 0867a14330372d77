"""Where a study stands between two rounds."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from wavis_plugins.estimation.probability import Probability


class Progress(NamedTuple):
    """The rounds and the calls that are done, as the next round goes out."""

    rounds: int
    calls: int
    estimates: Callable[[], Mapping[str, Probability]]
    """Gives the running estimate of each limit state by name, if the question is `run` and there is one yet.

    It may take some tenths of a second. It leaves the study's result as it is, and holds until the next round
    has come back."""
