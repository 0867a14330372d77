"""What is said of a call in which an analysis did not converge."""

from collections.abc import Callable

from wavis_plugins.contracts import Rejection, remarks
from wavis_plugins.opensees.convergence import Divergence
from wavis_plugins.opensees.watch import Watch
from wavis_plugins.toolkit import MARK

LoadsRead = Callable[[float], set[str]]
"""From the load factor that an analysis reached, it gives the responses that are worked out from that."""

READ_UNCONVERGED = Rejection(
    "unconverged",
    "An analysis did not converge before its load or its motion was all applied. Since check_convergence is "
    "false, g is read from what it had reached, and that collapse counts as safe. Remove that option, or let "
    "g read the load that was reached, as in peak(getTime()) - 1.",
)


def cure_for(watch: Watch) -> str:
    """Say what to do if the call at the medians diverges. It is empty if another try might give a value."""
    if watch.divergence and watch.divergence.load_reached is not None:
        return (
            "If the script pushes on until it diverges, and g reads the load that was reached, give the "
            "model the option check_convergence = false."
        )
    if watch.has_a_failed_step:
        return "Have the script take up a step that fails, with a smaller step or another algorithm."
    return ""


def after_divergence(message: str) -> str:
    """Reword the message of a mistake that may only be the result of an analysis that failed."""
    return f"an analysis did not converge, and then came {message.replace(MARK, '')}"


def note_unconverged(watch: Watch, loads_read: LoadsRead) -> None:
    """Add to the remarks of a call that gives a value, whether or not its analyses converged."""
    if not (divergence := watch.divergence):
        note_shortfalls(watch, loads_read)
        return
    remarks().divergence = divergence.words
    if divergence.follows_a_path:
        note_shortfalls(watch, loads_read)
    else:
        remarks().doubts_if_safe[READ_UNCONVERGED] = _exempt(divergence, loads_read)


def note_shortfalls(watch: Watch, loads_read: LoadsRead) -> None:
    for shortfall in watch.shortfalls:
        remarks().doubts_if_safe[Rejection("stopped-short", shortfall.words)] = _exempt(shortfall, loads_read)


def _exempt(divergence: Divergence, loads_read: LoadsRead) -> set[str]:
    """A limit state that reads the load that was reached allows for an analysis that stops there."""
    return set() if divergence.load_reached is None else loads_read(divergence.load_reached)
