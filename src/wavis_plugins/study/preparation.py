"""The checks that need no call, which turn the user's arguments into a study that is ready to run."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np

from wavis_plugins.calls.assembly import Definition, alike, assemble
from wavis_plugins.calls.model import Model
from wavis_plugins.errors import StudyError, listed, located
from wavis_plugins.host import options
from wavis_plugins.host.choice import Choice
from wavis_plugins.host.contracts import ChecksStart, EvaluatorTraits, SamplerTraits, offers
from wavis_plugins.host.notices import Notice, collected, notify
from wavis_plugins.host.registry import Registry
from wavis_plugins.host.scenarios import SurrogateTraits
from wavis_plugins.metamodel.fits import MOST_INPUTS
from wavis_plugins.metamodel.learning import Learner
from wavis_plugins.metamodel.metamodel import Metamodel
from wavis_plugins.metamodel.reduced import Challenger
from wavis_plugins.sandbox.opened_files import recording
from wavis_plugins.seismic.suite import Records, ScaledRecord
from wavis_plugins.study.arguments import (
    Arguments,
    CalibrationArguments,
    CurveArguments,
    DesignArguments,
    LifetimeArguments,
    QuantileArguments,
)
from wavis_plugins.study.budget import Budget
from wavis_plugins.study.by_hand import limited
from wavis_plugins.study.plugins import choose, registry_with
from wavis_plugins.study.questions.calibration import CalibrationQuestion
from wavis_plugins.study.questions.curve import CurveQuestion
from wavis_plugins.study.questions.design import design_question
from wavis_plugins.study.questions.failure import FailureQuestion
from wavis_plugins.study.questions.lifetime import LifetimeQuestion
from wavis_plugins.study.questions.quantiles import QuantileQuestion
from wavis_plugins.study.questions.question import Question
from wavis_plugins.study.setup import Chosen
from wavis_plugins.study.study import Study
from wavis_plugins.variables.correlation import labels_of

QUESTIONS: dict[type[Arguments], Callable[[Any], Question]] = {
    Arguments: FailureQuestion,
    CurveArguments: CurveQuestion,
    DesignArguments: design_question,
    CalibrationArguments: CalibrationQuestion,
    QuantileArguments: QuantileQuestion,
    LifetimeArguments: LifetimeQuestion,
}
# Where evidence makes each point cost several calls, the budget must pay for so many points.
FEWEST_POINTS = 10
# A record that is scaled by more than this is unlike any motion of that strength.
LARGEST_SCALE = 10


def prepare(arguments: Arguments, notices: Iterable[str] = (), files_read: Iterable[str] = ()) -> Study:
    """Return the checked study. `notices` and `files_read` are those from reading the arguments."""
    with collected(notices) as given, recording() as files:
        study = _checked_study(arguments.checked())
    named = [*study.model.value_files, *(item.source for item in study.model.items), study.arguments.store]
    named.append(study.model.table)
    read = {*files_read, *files.inputs, *(os.path.abspath(name) for name in named if name)}  # noqa: PTH100
    return replace(study, notices=(*given, *study.notices), files_read=frozenset(read))


def _checked_study(given: Arguments) -> Study:
    """Make the question, the plugins and the model in turn, and refuse the first mistake in them."""
    given = _without_calls(given)
    budget, plugins = Budget.of(given), given.plugins
    registry = registry_with(plugins if isinstance(plugins, list | tuple | set) else filter(None, [plugins]))
    given = _with_formulas_placed(registry, given)
    question = QUESTIONS[type(given)](given)
    chosen = _plugins(registry, given)
    evaluator, sampler = chosen.evaluator, chosen.sampler
    notices = [text for each in chosen.plugins if (text := registry.notice(each.kind, each.name))]
    if isinstance(given.model, Metamodel):
        notices += evaluator.plugin.notices
    _require_no_lost_scatter(given, question)
    definition = Definition(
        variables=given.variables,
        correlation=given.correlation,
        correlation_kind=given.correlation_kind,
        system=given.system,
        vectorized=given.vectorized,
        limits=question.limits,
        responses=given.responses or {},
        parameters=question.parameters,
        evidence=cast(Any, given.given),
        yearly=question.yearly,
    )
    model = assemble(evaluator.plugin, definition)
    _require_one_source_of_calls(given, model)
    if model.table:
        budget = limited(budget)
    question.check(model)
    _require_calls_for_evidence(given, model, budget)
    _require_one_order(given, model)
    _require_plannable_rounds(given, chosen, model)
    _notify_of_scaling(model, question)
    if given.sensitivity == "is-markov" and model.variables.discrete:
        raise StudyError(
            'sensitivity: "is-markov" fits a plane, which a discrete variable rules out. Use "score"'
        )
    if offers(sampler.plugin, ChecksStart):
        with sampler.blamed():
            sampler.plugin.check_start(model.variables.to_standard)
    shared = budget.shared_by(sampler.plugin, model.space)
    if shared.share != 1 or given.cheap_model is None:  # a low-fidelity model serves only in an M stage
        budget = shared
    return Study(
        model=model,
        definition=definition,
        chosen=chosen,
        arguments=given,
        budget=budget,
        low_fidelity=_low_fidelity(registry, given, model, definition, question),
        seed=_seed(given.rng),
        notices=tuple(notices),
        question=question,
    )


def _plugins(registry: Registry, given: Arguments) -> Chosen:
    """Make the evaluator, sampler, surrogate and estimator. A metamodel brings its own surrogate."""
    evaluator = choose(registry, "evaluator", given.model, given.evaluator_options)
    sampler = choose(registry, "sampler", given.sampler, given.sampler_options)
    surrogate = choose(registry, "surrogate", given.surrogate, given.surrogate_options)
    estimator = choose(registry, "estimator", given.estimator, given.estimator_options)
    if given.m == 0 and not SamplerTraits.of(sampler.plugin).gives_estimate:
        raise StudyError(f"m: the sampler {sampler.name!r} has no estimate of its own, so m cannot be 0")
    if isinstance(given.model, Metamodel) and given.surrogate is None:
        return Chosen(evaluator, sampler, evaluator.plugin.surrogate, estimator, evaluator.plugin.challenger)
    variables = given.variables.values() if isinstance(given.variables, Mapping) else ()
    has_records, challenger = any(isinstance(each, Records) for each in variables), None
    if SurrogateTraits.of(surrogate.plugin).learns_time_histories:
        if not has_records:
            raise StudyError(
                f"surrogate: {surrogate.name!r} needs ground motions, so give a variable of Records"
            )
        challenger, surrogate = (
            Challenger(surrogate, must_win=False),
            choose(registry, "surrogate", None, None),
        )
    elif has_records and given.surrogate is None and given.sampler in (None, "auto"):
        challenger = Challenger(choose(registry, "surrogate", "reduced-model", None), must_win=True)
    return Chosen(evaluator, sampler, surrogate, estimator, challenger)


def _require_calls_for_evidence(given: Arguments, model: Model, budget: Budget) -> None:
    """Refuse evidence that the study's calls cannot serve."""
    if given.given and given.cheap_model is not None:
        raise StudyError("cheap_model: a study with given takes no low-fidelity model. Leave it out")
    if not model.space.settings:
        return
    if not budget.most_calls:
        raise StudyError(
            "given: evidence with `at` needs calls of its own, which a study with no calls cannot make. "
            "Run it on the model itself, with a budget"
        )
    calls = 1 + len(model.space.settings)
    if budget.most_calls < FEWEST_POINTS * calls:
        raise StudyError(
            f"budget: each point takes {calls} calls here, so give at least {FEWEST_POINTS * calls}"
        )


def _require_one_source_of_calls(given: Arguments, model: Model) -> None:
    """Refuse a study with no calls that has nothing to answer from, and a journal beside a table of runs."""
    if model.table and given.store:
        raise StudyError(f"store: {model.table} keeps the runs, so there is no journal. Leave it out")
    if given.budget == 0 and not (given.store or model.table or isinstance(given.model, Metamodel)):
        raise StudyError("budget: with 0 calls, the answer comes from a journal. Name one with store")


def _require_plannable_rounds(given: Arguments, chosen: Chosen, model: Model) -> None:
    """Refuse `rounds` for a method that cannot choose how many it takes."""
    if given.rounds is None:
        return
    if not offers(chosen.sampler.plugin, Learner):
        reason = f"the sampler {chosen.sampler.name!r}"
    elif given.cheap_model is not None:
        reason = "a study with a cheap_model"
    elif len(model.space.solver_axes) > MOST_INPUTS:
        reason = f"a study in over {MOST_INPUTS} variables"
    else:
        return
    raise StudyError(f"rounds: {reason} takes as many rounds as its search needs. Leave rounds out")


def _without_calls(given: Arguments) -> Arguments:
    """For a metamodel or a budget of 0, leave out the arguments that say how to make calls."""
    if isinstance(given.model, Metamodel):
        if given.store:
            raise StudyError("store: a metamodel makes no call, so there is nothing to store. Leave it out")
    elif given.budget != 0:
        return given
    unused: dict[str, Any] = dict.fromkeys(["n", "m", "rounds", "workers", "executor", "timeout"])
    return replace(
        given, budget=0, cheap_model=None, cheap_budget=None, cheap_evaluator_options=None, **unused
    )


def _with_formulas_placed(registry: Registry, given: Arguments) -> Arguments:
    """Hand `responses` to an evaluator that has that option, and take `g` from one that lacks it."""
    if not isinstance(given.model, str) or not isinstance(given.evaluator_options or {}, Mapping):
        return given
    own = dict(given.evaluator_options or {})
    known, takes_any = options.parameters(registry.find("evaluator", given.model).factory)
    if "g" in own and "g" not in known and not takes_any and given.g is None:
        given = replace(given, g=own.pop("g"))
    if given.responses and "responses" in known and isinstance(its := own.get("responses", {}), Mapping):
        if shared := given.responses.keys() & its.keys():
            raise StudyError(
                f"responses.{min(shared)}: the model has a response of this name already. Rename it"
            )
        own["responses"], given = {**its, **given.responses}, replace(given, responses=None)
    return replace(given, evaluator_options=own)


def _low_fidelity(
    registry: Registry, given: Arguments, model: Model, definition: Definition, question: Question
) -> tuple[Choice, Model] | None:
    """Make the low-fidelity model, with the same variables and limit state, if the question can use one."""
    if given.cheap_model is None:
        for name in "cheap_budget", "cheap_evaluator_options":
            if getattr(given, name) is not None:
                raise StudyError(f"{name}: there is no cheap_model. Give one, or leave this out")
        return None
    if not question.takes_low_fidelity:
        text = "cheap_model: it is left out, since it serves only the pf of a single limit state."
        notify(Notice("low-fidelity-unused", text))
        return None
    with located("cheap_model"):
        if given.m == 0:
            raise StudyError("it serves only importance sampling, so m cannot be 0. Leave one of them out")
        choice = choose(registry, "evaluator", given.cheap_model, given.cheap_evaluator_options)
        if notice := registry.notice(choice.kind, choice.name):
            notify(notice)
        if EvaluatorTraits.of(choice.plugin).table_of_runs:
            raise StudyError("it takes thousands of calls, so it cannot be a solver that is run elsewhere")
        return choice, alike(model, choice.plugin, definition)


def _require_no_lost_scatter(given: Arguments, question: Question) -> None:
    """Refuse to size a random variable, whose scatter would be left out of the design."""
    is_sizing = isinstance(given, DesignArguments | CalibrationArguments)
    if not is_sizing or not isinstance(given.variables, Mapping):
        return
    for name in question.parameters:
        is_number = isinstance(given.variables.get(name, 0), int | float | np.number)
        if not is_number and not question.replaces(name):
            raise StudyError(
                f"variables.{name}: it has a distribution, but is also varied, which would leave its scatter "
                f"out. To keep the scatter, let the model read {name} * {name}_factor, and give "
                f"{name}_factor a distribution with a mean of 1. Otherwise delete variables.{name}"
            )


def _require_one_order(given: Arguments, model: Model) -> None:
    """Refuse a correlation matrix without names if the model and the study differ in their order."""
    if given.correlation is None or isinstance(given.correlation, Mapping) or labels_of(given.correlation)[0]:
        return
    names, own = model.variables.names, given.variables or {}
    if [name for name in own if name in model.variables.marginals] != [n for n in names if n in own]:
        raise StudyError(
            f"correlation: the model has its variables in the order {listed(names)}, and the study in "
            "another, so a bare matrix can be read two ways. Give pairs of names, as in "
            f'{{("{names[0]}", "{names[1]}"): 0.5}}, or list the variables in that order'
        )


def _notify_of_scaling(model: Model, question: Question) -> None:
    """Warn of the earthquake records that the study would scale by a very large factor."""
    strongest = max(question.values) if isinstance(question, CurveQuestion) else 1
    scaled = [item for item in model.items if isinstance(item, ScaledRecord) and item.factor != 1]
    large = [
        f"{each} ({strongest * each.factor:.0f})"
        for each in scaled
        if strongest * each.factor > LARGEST_SCALE
    ]
    if large:
        text = (
            f"To reach {strongest:g} g, these records are scaled by very large factors: {listed(large)}. "
            "A weak motion that is scaled up is unlike a strong one, so prefer stronger records."
        )
        notify(Notice("large-scale-factor", text))


def _seed(rng: Any) -> int | None:
    """Turn the argument `rng` into a whole number, which a journal can store."""
    if isinstance(rng, np.random.Generator):
        return int(rng.integers(2**32))
    if rng is not None and (isinstance(rng, bool) or not isinstance(rng, int | np.integer) or rng < 0):
        raise StudyError(f"the seed (rng) should be a whole number from 0, or a Generator, not {rng!r:.60}")
    return None if rng is None else int(rng)
