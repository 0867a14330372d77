"""How many calls and rounds a study is likely to take, how long that is, and which budget to advise."""

import math
from dataclasses import dataclass

from wavis_plugins.host.contracts import offers
from wavis_plugins.metamodel.learning import Learner
from wavis_plugins.study.setup import Setup

# With no options, an ordinary member takes about so many calls, in so many rounds.
USUAL_CALLS, USUAL_ROUNDS = 80, 5
# This budget serves up to about ten variables. It takes so many rounds, as any smaller one does.
SMALL_BUDGET, SMALL_ROUNDS = 24, 4
# A budget that is spent in both stages takes about so many rounds for so many calls, and one more for twice.
SPENDING_CALLS, SPENDING_ROUNDS = 100, 7
# A trend takes a call for each variable, and its interval needs so many more.
SPARE_CALLS = 5
# A study that is over sooner than this needs no advice.
PATIENCE_SECONDS = 60


@dataclass(frozen=True)
class Forecast:
    """The likely cost of a study."""

    calls: int
    rounds: int
    seconds: float
    """NaN if the solver is run elsewhere."""


def least_budget(study: Setup) -> int:
    """Return the least budget that is of use: the number of variables that the solver reads, plus 5."""
    return _calls_a_point(study) * (_inputs(study) + SPARE_CALLS)


def likely_cost(study: Setup, seconds_a_call: float) -> Forecast | None:
    """Forecast the study as it is set up. Only a sampler that learns a surrogate has a usual cost."""
    if not offers(study.chosen.sampler.plugin, Learner):
        return None
    calls = study.budget.most_calls
    if study.budget.target:
        calls = min(calls, max(USUAL_CALLS * _calls_a_point(study), 2 * _small_budget(study)))
    return _forecast(study, calls, seconds_a_call)


def advised_cost(study: Setup, seconds_a_call: float) -> Forecast | None:
    """Forecast the study at the budget to advise, if its solver is slow or its own budget is too small."""
    likely, budget = likely_cost(study, seconds_a_call), _small_budget(study)
    if not likely or not likely.calls:
        return None
    is_slow = math.isnan(likely.seconds) or likely.seconds > PATIENCE_SECONDS
    advised = _forecast(study, budget, seconds_a_call)
    is_too_small = likely.calls < least_budget(study)
    return advised if is_too_small or (is_slow and likely.calls >= 2 * budget) else None


def _forecast(study: Setup, calls: int, seconds_a_call: float) -> Forecast:
    """The first round is the call at the medians. The others share the rest, and each waits for its last."""
    points = calls / _calls_a_point(study)
    if calls <= _small_budget(study):
        rounds = min(SMALL_ROUNDS, calls)
    elif study.budget.target or not study.budget.has_second_stage(study.chosen.sampler.plugin):
        rounds = USUAL_ROUNDS
    else:
        rounds = SPENDING_ROUNDS + max(round(math.log2(points / SPENDING_CALLS)), 0)
    rounds = int(min(rounds, study.budget.rounds))
    if rounds <= 1:
        return Forecast(calls, rounds, calls * seconds_a_call)
    size, larger = divmod(calls - 1, rounds - 1)
    sizes = [1, *[size + 1] * larger, *[size] * (rounds - 1 - larger)]
    turns = sum(math.ceil(each / (study.arguments.workers or 1)) for each in sizes)
    return Forecast(calls, rounds, turns * seconds_a_call)


def _small_budget(study: Setup) -> int:
    """Return 24 for up to ten variables, and two calls more for each further one."""
    return _calls_a_point(study) * max(SMALL_BUDGET, 2 * _inputs(study) + 4)


def _inputs(study: Setup) -> int:
    space = study.model.space
    return len(space.solver_axes) + len(space.parameters.keys() - space.free)


def _calls_a_point(study: Setup) -> int:
    return 1 + len(study.model.space.settings)
