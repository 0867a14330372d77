"""The N stage with a low-fidelity model: a trial of that model, and then the sampler as a check on it."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

import numpy as np
import scipy

from wavis_plugins.calls.low_fidelity import LowFidelityModel
from wavis_plugins.estimation.low_fidelity.levels import Levels, as_candidates
from wavis_plugins.estimation.low_fidelity.link import Link, Ranks, ranks_from
from wavis_plugins.estimation.low_fidelity.tuning import TRIAL
from wavis_plugins.estimation.tuning import ROUNDS
from wavis_plugins.geometry.levels import SubsetLevel
from wavis_plugins.geometry.normal import standard_normal_logpdf
from wavis_plugins.host.contracts import Array, FailureSample, History, Indices, LimitState
from wavis_plugins.host.notices import Notice
from wavis_plugins.host.system import measured

# Fewer calls than these show neither an order nor a scatter about a line.
FEWEST_CALLS = 3
# With a smaller cheap_budget, the candidates' own sampling error would be too large for any use.
SMALLEST_BUDGET = 600
# So many levels reach a pf of 1e-13. Each holds at most so many numbers, which bounds the memory.
MOST_LEVELS, MOST_NUMBERS_PER_LEVEL = 16, 1_000_000


class _SetAside(Exception):
    """The low-fidelity model is of no use. The message says why, to end the sentence of a warning."""


@dataclass(frozen=True, eq=False)
class Trial:
    """A low-fidelity model that follows the model, with what the M stage needs to use it."""

    model: LowFidelityModel
    link: Link
    thresholds: list[float]
    """The low-fidelity g that part the levels."""
    candidates: Levels
    """The trial's own levels. They serve to plan the M stage, and do not count."""
    candidates_cost: int
    """The low-fidelity calls that those took."""
    plain: Indices
    """The positions of the plain draws in the model's history."""


def low_fidelity_start(
    model: LowFidelityModel,
    limit_state: LimitState,
    limited: Callable[[float], AbstractContextManager[None]],
    searched: Callable[[], FailureSample],
    rng: np.random.Generator,
) -> tuple[FailureSample, Trial | None]:
    """Return the sampler's failures, and the trial unless the low-fidelity model is set aside.

    `searched` runs the sampler, and `limited` caps its calls. After a failed trial it gets all the stage.
    """
    sample = None
    calls = TRIAL.search_calls + TRIAL.search_calls_per_variable * min(
        limit_state.dim, TRIAL.most_searched_variables
    )
    try:
        trial = _tried(model, limit_state, rng)
        with limited(calls):
            sample = searched()
        return sample, _confirmed(trial, sample, limit_state.history)
    except _SetAside as reason:
        if sample is None or limit_state.remaining > calls:
            sample = searched()
        warning = Notice(
            "low-fidelity-unused",
            f"The low-fidelity model was set aside, since {reason}. The estimate does not depend on it. "
            "Mend that, or leave cheap_model out to save the calls that tried it.",
        )
        return replace(sample, warnings=[*sample.warnings, warning]), None


def _tried(model: LowFidelityModel, limit_state: LimitState, rng: np.random.Generator) -> Trial:
    """Compare the models at plain draws, and then go down in levels until the model itself often fails.

    That takes at most half of the stage's calls, and half of the low-fidelity calls.
    """
    calls = int(
        np.clip(TRIAL.stage_share_per_level * limit_state.remaining, FEWEST_CALLS, TRIAL.calls_per_level)
    )
    kept_back, first = limit_state.remaining // 2, len(limit_state.history)
    if not model.at_medians:
        raise _SetAside(f"it gave no value at the medians ({model.message})")
    if model.budget < SMALLEST_BUDGET:
        raise _SetAside(f"it needs a cheap_budget of at least {SMALLEST_BUDGET}")
    if kept_back < TRIAL.plain_levels * calls:
        raise _SetAside("n, or the budget, leaves too few calls to try it")

    u = rng.standard_normal((TRIAL.plain_levels * calls, limit_state.dim))
    plain, values = first + np.arange(len(u)), model(u)
    limit_state(u)
    _require_agreement(limit_state.history, plain, values)

    size = min(TRIAL.budget_share_per_level * model.budget, MOST_NUMBERS_PER_LEVEL / limit_state.dim)
    size = int(np.clip(size, TRIAL.smallest_level, ROUNDS.trial_candidates))
    u = rng.standard_normal((size, limit_state.dim))
    levels, thresholds = [SubsetLevel.first(u, model(u))], list[float]()
    link = Link(model, _ranks(levels), limit_state.history, plain, values)
    while link.probabilities(levels[-1].g).mean() < TRIAL.level_share:
        if len(levels) == MOST_LEVELS or not np.ptp(levels[-1].g):
            raise _SetAside("it led to no failure")
        if model.count + size > model.budget / 2:
            raise _SetAside("cheap_budget is too small to reach a failure")
        thresholds.append(float(np.quantile(levels[-1].g, TRIAL.level_share)))
        levels.append(levels[-1].next_level(thresholds[-1], model, size, rng))
        limit_state(rng.permutation(levels[-1].u)[: min(calls, limit_state.remaining - kept_back)])
        link = replace(link, ranks=_ranks(levels)).updated(limit_state.history)

    candidates = as_candidates(levels, thresholds, link)
    if candidates.unit_error > TRIAL.worst_unit_cov * candidates.pf:
        raise _SetAside("it predicts too poorly where the model fails")
    return Trial(model, link, thresholds, candidates, size * len(levels), plain)


def _confirmed(trial: Trial, sample: FailureSample, history: History) -> Trial:
    """Check the trial against the sampler, which may have found a mode that the low-fidelity model lacks."""
    plain = np.append(trial.plain, [] if sample.first_level is None else sample.first_level)
    plain = plain[: TRIAL.checked_calls].astype(np.intp)
    _require_agreement(history, plain, trial.model(history.u[plain]))
    failures = history.u[history.g <= 0]
    likeliest = np.argsort(-standard_normal_logpdf(failures))[: TRIAL.checked_calls]
    if trial.link.is_surprised(failures[likeliest]):
        raise _SetAside("the model fails where the low-fidelity one is far from failing")
    return replace(trial, link=replace(trial.link, history=history))


def _ranks(levels: list[SubsetLevel]) -> Ranks:
    ranks = ranks_from(levels)
    if ranks is None:
        raise _SetAside("its g hardly varies")
    return ranks


def _require_agreement(history: History, plain: Indices, values: Array) -> None:
    """Require that the low-fidelity `values` put the plain draws in much the same order as g does."""
    has_value = measured(history)[plain]
    g, values = history.g[plain][has_value], values[has_value]
    if len(np.unique(g)) < FEWEST_CALLS or not np.ptp(values):
        raise _SetAside("its g or the model's hardly varies, or has no value")
    correlation = np.corrcoef(scipy.stats.rankdata([g, values], axis=1))[0, 1]
    if correlation < TRIAL.least_correlation:
        raise _SetAside(f"its g has a rank correlation of only {correlation:.2f} with the model's")
    shortfalls = np.sort(g) - g[np.argsort(values, kind="stable")]
    if shortfalls.max() > max(g.std(), TRIAL.largest_shortfall_ratio * np.median(np.abs(shortfalls))):
        raise _SetAside("the model's g is sometimes far below what the low-fidelity one suggests")
