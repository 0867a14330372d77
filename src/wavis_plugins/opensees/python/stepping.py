"""Running `analyze` in parts, with the very steps that it would take as a whole."""

import math
import sys
from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any

from wavis_plugins.opensees.watch import PLOTTED_STEPS

Analyze = Callable[..., int]


def in_steps(
    analyze: Analyze,
    arguments: Sequence[Any],
    iterations_taken: Callable[[], Any],
    stepped: Callable[[], None],
    *,
    every: bool,
) -> int:
    """`stepped` follows every converged step, or else some of them and the last."""
    count, rest = arguments[0] if arguments else None, arguments[1:]
    is_adaptive = len(rest) >= 4
    if isinstance(count, Integral) and is_adaptive and every:
        return _adaptive(analyze, int(count), rest, iterations_taken, stepped)
    if not isinstance(count, Integral) or count < 1 or is_adaptive:
        parts = [arguments]
    else:
        stride = 1 if every else math.ceil(int(count) / PLOTTED_STEPS)
        parts = [(min(stride, int(count) - done), *rest) for done in range(0, int(count), stride)]
    for part in parts:
        if status := analyze(*part):
            return status
        stepped()
    return 0


def _adaptive(
    analyze: Analyze,
    count: int,
    arguments: Sequence[Any],
    iterations_taken: Callable[[], Any],
    stepped: Callable[[], None],
) -> int:
    """The rule of OpenSees's variable time step. A step that is its own minimum is tried just once."""
    step, least, most, iterations, *rest = arguments
    total, done = count * step, 0.0
    while done < total:
        status = analyze(1, step, step, step, iterations, *rest)
        if status == 0:
            done += step
            stepped()
        elif step <= least:
            return status
        taken = iterations_taken()
        step *= iterations / taken if taken else math.inf if taken == 0 else iterations
        step = least - sys.float_info.epsilon if step < least else min(step, most)
    return 0
