"""The period at which a record's intensity is measured: that of the first mode which the shaking excites."""

import math
from collections.abc import Sequence

import numpy as np

from wavis_plugins import ModelError, StudyError
from wavis_plugins.contracts import Trials
from wavis_plugins.opensees.queries import Queries
from wavis_plugins.opensees.script import Script
from wavis_plugins.opensees.sketch import coordinates
from wavis_plugins.opensees.survey.before_shaking import before_shaking
from wavis_plugins.opensees.survey.loading import Excitation
from wavis_plugins.opensees.survey.motion import BY_HAND
from wavis_plugins.opensees.survey.runs import Inputs
from wavis_plugins.toolkit import Array

# OpenSees gives no more modes than the model has, so they are asked for a few more at a time.
COUNTS_OF_MODES = (1, 2, 3, 4, 5, 6, 9, 12, 18, 27, 40, 60)
# A mode is excited if its effective mass is at least this share of the largest.
LEAST_SHARE = 0.5


def shaken_period(script: Script, trials: Trials, direction: int, timeout: float) -> float:
    """Find the period of the script's model as gravity has left it."""

    def look(queries: Queries, excitations: list[Excitation]) -> float | None:
        return _period(queries, direction)

    [period] = before_shaking(script, trials, look, [Inputs()], "Finding its period", timeout)
    if not period:
        raise StudyError(f"OpenSees finds no mode that is shaken in direction {direction}. {BY_HAND}")
    return float(f"{period:.3g}")


def _period(queries: Queries, direction: int) -> float | None:
    """Find the longest period among the modes that are excited.

    The effective mass of a mode is (sum of m φ along the shaking)² / (sum of m φ²). Modes are added until
    those that are left could not outweigh one of them.
    """
    nodes = coordinates(queries)
    masses = _masses(queries, nodes)
    total = masses[:, direction - 1].sum()
    eigenvalues, effective = np.zeros(0), np.zeros(0)
    for count in COUNTS_OF_MODES:
        try:
            found = np.ravel(queries("eigen", count))
        except ModelError:
            break
        if len(found) < count or not np.isfinite(found).all():
            break
        rows = [[(node, mode) for node in nodes] for mode in range(1, count + 1)]
        shapes = np.array(
            [_padded(queries.listed("nodeEigenvector", each), masses.shape[1]) for each in rows]
        )
        with np.errstate(all="ignore"):
            along = (masses * shapes)[:, :, direction - 1].sum(axis=1)
            effective = np.nan_to_num(along**2 / (masses * shapes**2).sum(axis=(1, 2)))
        eigenvalues = found
        if effective.max() >= LEAST_SHARE * (total - effective.sum()):
            break
    if not effective.any():
        return None
    first = eigenvalues[effective >= LEAST_SHARE * effective.max()].min()
    return math.tau / math.sqrt(first) if first > 0 else None


def _masses(queries: Queries, nodes: dict[int, list[float]]) -> Array:
    """Give each node's mass in each direction. Where the elements hold it all, the nodes count alike."""
    widths = [len(row) for row in queries.listed("nodeDisp", [(node,) for node in nodes])]
    rows = [(node, at) for node, width in zip(nodes, widths, strict=True) for at in range(1, width + 1)]
    answers = iter(queries.listed("nodeMass", rows))
    masses = _padded([[sum(next(answers)) for _ in range(width)] for width in widths], max(widths))
    if not masses.any():
        masses[:, : max(map(len, nodes.values()))] = 1
    return masses


def _padded(rows: Sequence[Sequence[float]], width: int) -> Array:
    return np.array([[*row, *[0.0] * width][:width] for row in rows], dtype=float)
