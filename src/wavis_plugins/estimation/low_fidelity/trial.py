"""The start of the N stage: finding whether the low-fidelity model follows the model, and how far down."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from wavis_plugins.calls.low_fidelity import LowFidelityModel
from wavis_plugins.estimation.low_fidelity.levels import Levels
from wavis_plugins.estimation.low_fidelity.link import Link, Ranks
from wavis_plugins.geometry.levels import SubsetLevel
from wavis_plugins.geometry.normal import standard_normal_logpdf
from wavis_plugins.host.contracts import Array, FailureSample, History, Indices, LimitState
from wavis_plugins.host.system import measured

# The model is called so often on each level, but with no more than this share of the stage.
FEWEST_CALLS_A_LEVEL, CALLS_A_LEVEL, STAGE_SHARE_A_LEVEL = 3, 8, 1 / 16
# The plain draws count as so many levels, since they alone can show a mode that the low-fidelity model lacks.
PLAIN_LEVELS = 3
# Below this rank correlation, what the low-fidelity model leaves out could fail by itself.
LEAST_CORRELATION = 0.85
# So could whatever puts one draw this far below its place: in deviations of g, and in usual errors.
LARGEST_SHORTFALL, LARGEST_SHORTFALL_RATIO = 1.0, 8
# Each level holds this share of the last. So many reach a pf of 1e-13.
LEVEL_SHARE, MOST_LEVELS = 0.15, 16
# Of the low-fidelity calls: a level's share, and the most that the levels may take in all.
BUDGET_SHARE_A_LEVEL, LARGEST_BUDGET_SHARE = 1 / 80, 1 / 2
SMALLEST_LEVEL, LARGEST_LEVEL, MOST_NUMBERS_A_LEVEL = 50, 2000, 1_000_000
# With fewer, the low-fidelity model's own sampling error would be too large for any use.
FEWEST_CALLS = 600
MOST_CHECKED_CALLS = 60
# A link whose single call leaves a larger c.o.v. does no better than subset simulation.
WORST_UNIT_COV = 10


class SetAside(Exception):
    """The low-fidelity model is of no use. The message says why, to end the sentence of a warning."""


@dataclass(frozen=True, eq=False)
class Trial:
    model: LowFidelityModel
    link: Link
    thresholds: list[float]
    candidates: Levels
    """Of the trial's own levels. It plans the M stage, and does not count."""
    candidates_cost: int
    plain: Indices
    """The positions of the plain draws."""

    def confirmed(self, sample: FailureSample, history: History) -> "Trial":
        """The sampler searched without the low-fidelity model, so may have found what that one lacks."""
        plain = np.append(self.plain, [] if sample.first_level is None else sample.first_level)
        plain = plain[:MOST_CHECKED_CALLS].astype(np.intp)
        _require_agreement(history, plain, self.model(history.u[plain]))
        failures = history.u[history.g <= 0]
        if self.link.is_surprised(
            failures[np.argsort(-standard_normal_logpdf(failures))[:MOST_CHECKED_CALLS]]
        ):
            raise SetAside("the model fails where the low-fidelity one is far from failing")
        return replace(self, link=replace(self.link, history=history))


def tried(model: LowFidelityModel, limit_state: LimitState, rng: np.random.Generator) -> Trial:
    """It takes at most half of the stage's calls."""
    each = int(np.clip(STAGE_SHARE_A_LEVEL * limit_state.remaining, FEWEST_CALLS_A_LEVEL, CALLS_A_LEVEL))
    kept_back, first = limit_state.remaining // 2, len(limit_state.history)
    if not model.at_medians:
        raise SetAside(f"it gave no value at the medians ({model.message})")
    if model.budget < FEWEST_CALLS:
        raise SetAside(f"it needs a cheap_budget of at least {FEWEST_CALLS}")
    if kept_back < PLAIN_LEVELS * each:
        raise SetAside("n, or the budget, leaves too few calls to try it")

    u = rng.standard_normal((PLAIN_LEVELS * each, limit_state.dim))
    plain, values = first + np.arange(len(u)), model(u)
    limit_state(u)
    _require_agreement(limit_state.history, plain, values)

    size = min(BUDGET_SHARE_A_LEVEL * model.budget, MOST_NUMBERS_A_LEVEL / limit_state.dim)
    size = int(np.clip(size, SMALLEST_LEVEL, LARGEST_LEVEL))
    u = rng.standard_normal((size, limit_state.dim))
    levels, thresholds = [SubsetLevel.first(u, model(u))], list[float]()
    link = Link(model, _ranks(levels), limit_state.history, plain, values)
    while link.probabilities((last := levels[-1]).g).mean() < LEVEL_SHARE:
        if len(levels) == MOST_LEVELS or not np.ptp(last.g):
            raise SetAside("it led to no failure")
        if model.count + size > LARGEST_BUDGET_SHARE * model.budget:
            raise SetAside("cheap_budget is too small to reach a failure")
        thresholds.append(float(np.quantile(last.g, LEVEL_SHARE)))
        levels.append(last.next_level(thresholds[-1], model, size, rng))
        limit_state(rng.permutation(levels[-1].u)[: min(each, limit_state.remaining - kept_back)])
        link = replace(link, ranks=_ranks(levels)).updated(limit_state.history)

    candidates = Levels.in_levels(levels, thresholds, link)
    if candidates.unit_error > WORST_UNIT_COV * candidates.pf:
        raise SetAside("it predicts too poorly where the model fails")
    return Trial(model, link, thresholds, candidates, size * len(levels), plain)


def _ranks(levels: list[SubsetLevel]) -> Ranks:
    ranks = Ranks.of(levels, LEVEL_SHARE)
    if len(ranks.values) < 2:
        raise SetAside("its g hardly varies")
    return ranks


def _require_agreement(history: History, plain: Indices, values: Array) -> None:
    """At plain draws, the two models must put the calls in much the same order."""
    has_value = measured(history)[plain]
    g, values = history.g[plain][has_value], values[has_value]
    if len(np.unique(g)) < FEWEST_CALLS_A_LEVEL or not np.ptp(values):
        raise SetAside("its g or the model's hardly varies, or has no value")
    correlation = np.corrcoef(scipy.stats.rankdata([g, values], axis=1))[0, 1]
    if correlation < LEAST_CORRELATION:
        raise SetAside(f"its g has a rank correlation of only {correlation:.2f} with the model's")
    shortfalls = np.sort(g) - g[np.argsort(values, kind="stable")]
    usual = np.median(np.abs(shortfalls))
    if shortfalls.max() > max(LARGEST_SHORTFALL * g.std(), LARGEST_SHORTFALL_RATIO * usual):
        raise SetAside("the model's g is sometimes far below what the low-fidelity one suggests")
