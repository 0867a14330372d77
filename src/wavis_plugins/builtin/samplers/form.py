"""The first-order reliability method."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from wavis_plugins import Estimate, FailureSample, LimitState, StudyError
from wavis_plugins.contracts import Notice
from wavis_plugins.toolkit import Array, Count, Positive, unit_vector, weights_from_logs

# These bound the calls of one search, and of one line search.
MOST_ITERATIONS, MOST_HALVINGS = 40, 6
# The distances below are in standard deviations. A linearisation of g is not trusted further than this.
LONGEST_STEP = 4.0
# A search has converged when it is so near to g = 0, and its next step is so short.
ON_BOUNDARY, SETTLED = 1e-3, 1e-2
# A search that does not converge still reports its last point that was so near to g = 0.
NEAR_BOUNDARY = 0.05
# A search that comes so near to a known design point would only find it again.
SAME_POINT = 0.5
# A further start lies at a typical β, in the most distinct of so many random directions.
START_RADIUS, START_CANDIDATES = 3.0, 50

NO_DESIGN_POINT = Notice(
    "no-failure-found",
    "FORM found no design point: g may be flat or jump, or the calls ran out. Try another sampler.",
)
UNSETTLED = Notice(
    "form-unsettled",
    "FORM did not settle on its design point: g may have a kink there. Use the sampler auto.",
)


class Search(NamedTuple):
    """The point on g = 0 at which one search ended."""

    u: Array
    converged: bool


class Form:
    """FORM: design points by the HL-RF iteration with a line search, from `starts` starting points.

    `step` is that of the finite differences, in standard deviations. With `m=0`, pf is the first-order
    approximation for all the design points found, and has no interval.
    """

    def __init__(self, starts: Count = 5, step: Positive = 0.01) -> None:
        self.starts, self.step = starts, step

    def sample(self, limit_state: LimitState, rng: np.random.Generator) -> FailureSample:
        if limit_state.steps:
            raise StudyError(
                "it follows the slope of g, which a discrete variable does not have. Use the sampler auto"
            )
        origin_g = limit_state.history.g[0]
        found: list[Search] = []
        tried: list[Array] = []
        for attempt in range(self.starts):
            if limit_state.remaining <= limit_state.dim + 1:
                break
            u, g = np.zeros(limit_state.dim), origin_g
            if attempt:
                u = _far_from([*tried, *(search.u for search in found)], limit_state.dim, rng)
                tried.append(u)
                [g] = limit_state(u)
            search = self._search(u, g, limit_state, [known.u for known in found if known.converged])
            if search:
                found.append(search)
        return _first_order(found, limit_state.dim, origin_fails=origin_g <= 0)

    def _search(self, u: Array, g: float, limit_state: LimitState, known: list[Array]) -> Search | None:
        """Run Zhang and Der Kiureghian's improved HL-RF. Return None if it finds no new point on g = 0.

        Each step aims at the design point of the linearised g, which is (∇g·u − g)·∇g / |∇g|².
        """
        best = None
        for _ in range(MOST_ITERATIONS):
            if any(np.linalg.norm(u - point) < SAME_POINT for point in known):
                return None
            if limit_state.remaining <= limit_state.dim:
                break
            gradient = (limit_state(u + self.step * np.eye(len(u))) - g) / self.step
            slope = float(np.linalg.norm(gradient))
            if slope == 0 or limit_state.history.no_value[-len(u) :].any():
                break
            aim = (gradient @ u - g) / slope * gradient / slope
            if abs(g) / slope < ON_BOUNDARY and np.linalg.norm(aim - u) < SETTLED:
                return Search(aim, converged=True)
            if abs(g) / slope < NEAR_BOUNDARY:
                best = u - g / slope * gradient / slope
            moved = _line_search(u, g, aim, slope, limit_state)
            if moved is None:
                # Stalling on the boundary is as settled as a finite difference allows.
                if best is not None and limit_state.remaining and unit_vector(u) @ unit_vector(aim) > 0.99:
                    return Search(best, converged=True)
                break
            u, g = moved
        return None if best is None else Search(best, converged=False)


def _line_search(
    u: Array, g: float, aim: Array, slope: float, limit_state: LimitState
) -> tuple[Array, float] | None:
    """Halve the step towards `aim` until the merit |u|²/2 + c·|g| falls. Return the new u and g, or None."""
    penalty = (2 * max(math.hypot(*u), min(math.hypot(*aim), 2 * LONGEST_STEP)) + 1) / slope
    step = (aim - u) * min(1, LONGEST_STEP / max(math.dist(aim, u), 1e-12))
    for _ in range(min(MOST_HALVINGS, limit_state.remaining)):
        trial = u + step
        [value] = limit_state(trial)
        has_value = not limit_state.history.no_value[-1]
        if has_value and trial @ trial / 2 + penalty * abs(value) < u @ u / 2 + penalty * abs(g):
            return trial, value
        step = step / 2
    return None


def _far_from(others: list[Array], dim: int, rng: np.random.Generator) -> Array:
    """Return a start whose direction is unlike those that have been tried or found."""
    directions = np.array([unit_vector(other) for other in others]).reshape(-1, dim)
    candidates = np.array([*map(unit_vector, rng.standard_normal((START_CANDIDATES, dim))), *-directions])
    return START_RADIUS * candidates[(candidates @ directions.T).max(axis=1, initial=-1).argmin()]


def _first_order(found: list[Search], dim: int, *, origin_fails: bool) -> FailureSample:
    """Return the distinct design points, weighted by Φ(−β), with the first-order pf of their union."""
    distinct: list[Search] = []
    for search in sorted(found, key=lambda search: search.u @ search.u):
        if all(np.linalg.norm(search.u - other.u) > SAME_POINT for other in distinct):
            distinct.append(search)
    if not distinct:
        return FailureSample(np.empty((0, dim)), estimate=0.0, warnings=[NO_DESIGN_POINT])
    points = np.array([search.u for search in distinct[: 1 if origin_fails else None]])
    betas = np.linalg.norm(points, axis=1) * (-1 if origin_fails else 1)
    pf = _union(betas, np.array([unit_vector(point) for point in points]))
    warnings = [] if distinct[0].converged else [UNSETTLED]
    weights = weights_from_logs(scipy.special.log_ndtr(-betas))
    return FailureSample(points, weights, estimate=Estimate(pf, from_design_points=True), warnings=warnings)


def _union(betas: Array, directions: Array) -> float:
    """Return Ditlevsen's upper bound for a union of half-spaces, Σ Pᵢ − Σᵢ max P(i and j) over j < i."""
    total = float(scipy.special.ndtr(-betas).sum())
    for i in range(1, len(betas)):
        total -= max(_both(betas[i], betas[j], directions[i] @ directions[j]) for j in range(i))
    return min(total, 1.0)


def _both(first: float, second: float, correlation: float) -> float:
    """Return P(two modes both fail) = ∫ φ(t)·Φ((ρ·t − β₂) / √(1 − ρ²)) dt, from t = β₁ upwards."""
    spread = math.sqrt(max(1 - correlation**2, 1e-12))

    def integrand(t: Array) -> Array:
        return scipy.stats.norm.pdf(t) * scipy.special.ndtr((correlation * t - second) / spread)

    return float(scipy.integrate.fixed_quad(integrand, first, first + 6, n=60)[0])
