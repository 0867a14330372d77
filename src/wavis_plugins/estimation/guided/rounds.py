"""The rounds of the guided M stage, combined."""

import math
from dataclasses import dataclass, field

import numpy as np

from wavis_plugins.estimation.findings import Findings
from wavis_plugins.estimation.guided.pool import Pool
from wavis_plugins.estimation.guided.round import Round
from wavis_plugins.geometry.modes import stand_in_of
from wavis_plugins.geometry.samples import thinned
from wavis_plugins.host.contracts import Array, Guide, History, KnowsComponents, Mask, offers

# Of the interval, in standard errors: Student's, since the variance comes from few and skewed terms.
HALF_WIDTH = 2.2
LARGEST_TRUSTED_COV = 0.25
# The rounds work with variances, which underflow not far below the square of this.
SMALLEST_PF = 1e-120
MOST_KEPT_POINTS_A_ROUND, MOST_KEPT_NUMBERS_A_ROUND = 6000, 600_000
PATH_STEPS = 4
# Rounds whose scatter is this many times their stated variance show an error that some of them missed.
DISAGREEMENT = 4


@dataclass
class Rounds:
    """Each has a weight that was fixed before its pool was drawn, so their mean is unbiased too."""

    played: list[Round] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)
    samples: list[tuple[Array, Array, Mask]] = field(default_factory=list)
    """Of each pool: some points, their parts of the guide's pf, and whether it expects them to fail."""
    path: list[tuple[float, ...]] = field(default_factory=list)

    def add(self, played: Round, pool: Pool, weight: float) -> None:
        self.played.append(played)
        self.weights.append(weight)
        masses = pool.masses * pool.chances
        most = min(MOST_KEPT_POINTS_A_ROUND, MOST_KEPT_NUMBERS_A_ROUND // pool.u.shape[1])
        kept, shares = thinned(masses, most)
        self.samples.append((pool.u[kept], shares * masses.sum(), pool.chances[kept] > 0.5))
        for count in np.unique(np.ceil(np.linspace(0, len(played.failed), PATH_STEPS + 1)[1:]).astype(int)):
            part = played.first(count)
            so_far = Rounds(
                [*self.played[:-1], part], [*self.weights[:-1], weight * count / len(played.failed)]
            )
            if (pf := so_far.pf) > SMALLEST_PF:
                self.path.append(
                    (part.positions[-1] + 1, pf, *_interval(pf, math.sqrt(so_far.variance) / pf))
                )

    @property
    def shares(self) -> Array:
        return np.divide(self.weights, sum(self.weights))

    @property
    def calls(self) -> int:
        return sum(len(each.failed) for each in self.played)

    @property
    def pf(self) -> float:
        return float(self.shares @ [each.pf for each in self.played])

    @property
    def variance(self) -> float:
        """Never less than the guide itself expects, since a few calls can miss all its errors."""
        squares, pf = self.shares**2, self.pf
        seen = squares @ [each.seen_variance for each in self.played]
        expected = squares @ [each.expected_variance for each in self.played]
        stated = float(max(seen, expected) + squares @ [each.pool_variance for each in self.played])
        scatter = squares @ np.square([each.pf - pf for each in self.played]) / max(1 - squares.sum(), 0.1)
        return float(scatter) if scatter > DISAGREEMENT * stated else stated

    def estimate(self) -> tuple[float, float]:
        """pf and its variance. They are from the calls alone where the guide has led to no probability."""
        if 0 < self.pf <= 1:
            return self.pf, self.variance
        pf = self.shares @ [each.terms(each.failed).sum() for each in self.played]
        return min(float(pf), 1.0), float(
            self.shares**2 @ [each.variance(each.failed) for each in self.played]
        )

    def findings(self, history: History, guide: Guide, other_pf: float, met_target: bool) -> Findings:
        """`other_pf` has the calls that gave no value on the other side."""
        pf, variance = self.estimate()
        pairs = list(zip(self.shares, self.played, strict=True))
        positions = np.concatenate([each.positions for each in self.played])
        direct = np.concatenate([share * each.terms(each.failed) for share, each in pairs])
        corrections = np.concatenate([share * each.terms(each.residuals) for share, each in pairs])
        pool_points = np.concatenate([u for u, _, _ in self.samples])
        pool_weights = np.concatenate(
            [share * m for share, (_, m, _) in zip(self.shares, self.samples, strict=True)]
        )
        warnings, objections = [], []
        if not 0 < self.pf <= 1:
            corrections, pool_weights = direct, 0 * pool_weights
            warnings.append("The guide proved far wrong, so this estimate is from the calls alone.")
        cov = math.sqrt(variance) / pf if pf > SMALLEST_PF else math.inf
        if cov > LARGEST_TRUSTED_COV:
            objections.append("it turns on a few errors of the guide. Raise the budget.")
        failed = direct > 0
        return Findings(
            pf=pf,
            cov=cov,
            interval=_interval(pf, cov),
            path=self.path,
            bounds=_bounds(pf, other_pf, history),
            met_target=met_target,
            points=np.concatenate([pool_points, history.u[positions]]),
            weights=np.concatenate([pool_weights, corrections])
            / (pool_weights.sum() + corrections.sum() or 1),
            calls=positions[failed] if failed.any() else None,
            call_weights=direct[failed] / direct.sum(),
            is_independent=True,
            failing=np.concatenate([*(likely for _, _, likely in self.samples), history.g[positions] <= 0]),
            stand_in=stand_in_of(guide) if cov <= LARGEST_TRUSTED_COV else None,
            component_shares=_component_shares(guide, pool_points, pool_weights),
            warnings=warnings,
            objections=objections,
        )


def _bounds(pf: float, other_pf: float, history: History) -> tuple[float, float]:
    if not history.no_value.any():
        return pf, pf
    return (pf, max(pf, other_pf)) if history.g[history.no_value][0] > 0 else (min(pf, other_pf), pf)


def _interval(pf: float, cov: float) -> tuple[float, float]:
    spread = HALF_WIDTH * math.sqrt(math.log1p(cov**2))
    return pf * math.exp(-spread), min(pf * math.exp(spread), 1.0)


def _component_shares(guide: Guide, points: Array, weights: Array) -> dict[str, float]:
    """From a guide that knows the components. Few of the calls are inside the failure domain to tell."""
    if not weights.any():
        return {}
    kept, shares = thinned(weights, MOST_KEPT_POINTS_A_ROUND)
    by_name = guide.component_probabilities(points[kept]) if offers(guide, KnowsComponents) else {}
    system = np.maximum(guide.failure_probability(points[kept]), 1e-300) if by_name else 1
    return {
        name: min(float(shares @ np.minimum(chances / system, 1)), 1.0) for name, chances in by_name.items()
    }
