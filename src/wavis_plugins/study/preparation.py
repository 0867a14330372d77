"""From the user's arguments to a study that is checked and ready to run."""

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
from wavis_plugins.host.contracts import ChecksStart, SamplerTraits, SharesBySize, offers
from wavis_plugins.host.notices import Notice, collected, notify
from wavis_plugins.host.registry import Registry
from wavis_plugins.metamodel.metamodel import Metamodel, as_model
from wavis_plugins.sandbox.opened_files import recording
from wavis_plugins.seismic.suite import ScaledRecord
from wavis_plugins.study.arguments import (
    DEFAULT_PLUGINS,
    Arguments,
    CalibrationArguments,
    CurveArguments,
    DesignArguments,
    LifetimeArguments,
    QuantileArguments,
)
from wavis_plugins.study.budget import Budget
from wavis_plugins.study.plugins import registry_with
from wavis_plugins.study.questions.calibration import CalibrationQuestion
from wavis_plugins.study.questions.curve import CurveQuestion
from wavis_plugins.study.questions.design import design_question
from wavis_plugins.study.questions.failure import FailureQuestion
from wavis_plugins.study.questions.lifetime import LifetimeQuestion
from wavis_plugins.study.questions.quantiles import QuantileQuestion
from wavis_plugins.study.questions.question import Question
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
FEWEST_POINTS = 10
LARGEST_SCALE = 10
# A plugin of each kind has one of these methods.
METHODS = {
    "evaluator": ["__call__"],
    "sampler": ["sample", "start"],
    "surrogate": ["fit", "fit_dataset"],
    "estimator": ["fit"],
}


def prepare(arguments: Arguments, notices: Iterable[str] = (), files_read: Iterable[str] = ()) -> Study:
    """Check everything that can be checked without a call. The rest came of reading the arguments."""
    with collected(notices) as given, recording() as files:
        study = _checked_study(arguments.checked())
    named = [
        *study.model.value_files,
        *(item.source for item in study.model.items),
        *([study.arguments.store] if study.arguments.store else []),
    ]
    read = {*files_read, *files.inputs, *map(os.path.abspath, named)}
    return replace(study, notices=(*given, *study.notices), files_read=frozenset(read))


def _checked_study(given: Arguments) -> Study:
    given = _without_calls(given)
    budget, plugins = Budget.of(given), given.plugins
    registry = registry_with(plugins if isinstance(plugins, list | tuple | set) else filter(None, [plugins]))
    given = _shared_out(registry, given)
    question = QUESTIONS[type(given)](given)
    evaluator = _choose(registry, "evaluator", given.model, given.evaluator_options)
    sampler, surrogate, estimator = chosen = [
        _choose(
            registry,
            kind,
            default if getattr(given, kind) is None else getattr(given, kind),
            getattr(given, f"{kind}_options"),
        )
        for kind, default in DEFAULT_PLUGINS.items()
    ]
    if isinstance(given.model, Metamodel) and given.surrogate is None:
        surrogate = evaluator.plugin.surrogate
    if given.m == 0 and not SamplerTraits.of(sampler.plugin).gives_estimate:
        raise StudyError(f"m: the sampler {sampler.name!r} has no estimate of its own, so m cannot be 0")
    notices = [text for each in (evaluator, *chosen) if (text := registry.notice(each.kind, each.name))]
    if isinstance(given.model, Metamodel):
        notices += evaluator.plugin.notices
    _require_no_lost_scatter(given, question)
    evidence: Any = given.given
    definition = Definition(
        *(given.variables, given.correlation, given.correlation_kind, given.system, given.vectorized),
        *(question.limits, given.responses or {}, question.parameters),
        *(evidence, question.yearly),
    )
    model = assemble(evaluator.plugin, definition)
    question.check(model)
    if evidence and given.cheap_model is not None:
        raise StudyError("cheap_model: a study with given takes no low-fidelity model. Leave it out")
    if model.space.settings and not budget.most_calls:
        raise StudyError(
            "given: evidence with `at` needs calls of its own, which a study with no calls cannot make. "
            "Run it on the model itself, with a budget"
        )
    if budget.most_calls < FEWEST_POINTS * (settings := 1 + len(model.space.settings)) and settings > 1:
        raise StudyError(
            f"budget: each point takes {settings} calls here, so give at least {FEWEST_POINTS * settings}"
        )
    _require_one_order(given, model)
    _notify_of_scaling(model, question)
    if given.sensitivity == "is-markov" and model.variables.discrete:
        raise StudyError(
            'sensitivity: "is-markov" fits a plane, which a discrete variable rules out. Use "score"'
        )
    if offers(sampler.plugin, ChecksStart):
        with sampler.blamed():
            sampler.plugin.check_start(model.variables.to_standard)
    if offers(sampler.plugin, SharesBySize) and budget.most_calls:
        budget = replace(
            budget, share=sampler.plugin.budget_share_for(len(model.space.solver_axes), budget.most_calls)
        )
    low_fidelity = _low_fidelity(registry, given, model, definition, question)
    return Study(
        *(model, definition, evaluator, sampler, surrogate, estimator),
        *(given, budget, _seed(given.rng), tuple(notices), low_fidelity, question),
    )


def _without_calls(given: Arguments) -> Arguments:
    """For a metamodel or a budget of 0, leave out the arguments that say how to make calls."""
    if isinstance(given.model, Metamodel):
        if given.store:
            raise StudyError("store: a metamodel makes no call, so there is nothing to store. Leave it out")
    elif given.budget != 0:
        return given
    elif not given.store:
        raise StudyError("budget: with 0 calls, the answer comes from a journal. Name one with store")
    left_out = [
        "n",
        "m",
        "workers",
        "executor",
        "timeout",
        "cheap_model",
        "cheap_budget",
        "cheap_evaluator_options",
    ]
    return replace(given, budget=0, **dict.fromkeys(left_out, cast(Any, None)))


def _shared_out(registry: Registry, given: Arguments) -> Arguments:
    """`responses` go to an evaluator with a language for them, and the host takes a `g` that it cannot."""
    if not isinstance(given.model, str) or not isinstance(given.evaluator_options or {}, Mapping):
        return given
    own = dict(given.evaluator_options or {})
    known, takes_any = options.parameters(registry.find("evaluator", given.model).factory)
    if "g" in own and "g" not in known and not takes_any and given.g is None:
        given = replace(given, g=own.pop("g"))
    if given.responses and "responses" in known and isinstance(its := own.get("responses", {}), Mapping):
        for name in given.responses.keys() & its.keys():
            raise StudyError(f"responses.{name}: the model has a response of this name already. Rename it")
        own["responses"], given = {**its, **given.responses}, replace(given, responses=None)
    return replace(given, evaluator_options=own)


def _low_fidelity(
    registry: Registry, given: Arguments, model: Model, definition: Definition, question: Question
) -> tuple[Choice, Model] | None:
    if given.cheap_model is None:
        for name in "cheap_budget", "cheap_evaluator_options":
            if getattr(given, name) is not None:
                raise StudyError(f"{name}: there is no cheap_model. Give one, or leave this out")
        return None
    if not question.takes_low_fidelity:
        notify(
            Notice(
                "low-fidelity-unused",
                "cheap_model: it is left out, since it serves only the pf of a single limit state.",
            )
        )
        return None
    with located("cheap_model"):
        if given.m == 0:
            raise StudyError("it serves only importance sampling, so m cannot be 0. Leave one of them out")
        choice = _choose(registry, "evaluator", given.cheap_model, given.cheap_evaluator_options)
        if notice := registry.notice(choice.kind, choice.name):
            notify(notice)
        return choice, alike(model, choice.plugin, definition)


def _require_no_lost_scatter(given: Arguments, question: Question) -> None:
    """Refuse to size a random variable, whose scatter would be left out of the design."""
    if not isinstance(given, DesignArguments | CalibrationArguments) or not isinstance(
        given.variables, Mapping
    ):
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
    """A model's own variables come first, so a bare matrix may not be in the order that it was meant in."""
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
    strongest = max(question.values) if isinstance(question, CurveQuestion) else 1
    records = [item for item in model.items if isinstance(item, ScaledRecord)]
    if large := [
        f"{each} ({strongest * each.factor:.0f})"
        for each in records
        if each.factor != 1 and strongest * each.factor > LARGEST_SCALE
    ]:
        notify(
            Notice(
                "large-scale-factor",
                f"To reach {strongest:g} g, these records are scaled by very large factors: {listed(large)}. "
                "A weak motion that is scaled up is unlike a strong one, so prefer stronger records.",
            )
        )


def _choose(registry: Registry, kind: str, given: Any, its_options: Any) -> Choice:
    methods = METHODS[kind]
    if its_options is not None and not isinstance(its_options, Mapping):
        raise StudyError(f"{kind}_options should be a dict, not {its_options!r:.60}")
    if isinstance(given, str):
        choice = Choice(kind, given, registry.create(kind, given, its_options or {}), its_options or {})
    elif its_options:
        raise StudyError(f"{kind}_options go with the name of a plugin, not with an object")
    elif isinstance(given, Metamodel):
        choice = Choice(kind, "metamodel", as_model(given), {})
    else:
        choice = Choice(kind, getattr(given, "__name__", type(given).__name__), given, {})
    if not any(callable(getattr(choice.plugin, each, None)) for each in methods) or isinstance(
        choice.plugin, type
    ):
        raise StudyError(
            f"the {kind} should be a name, or an object with the method {methods[0]}, "
            f"not {choice.plugin!r:.60}"
        )
    return choice


def _seed(rng: Any) -> int | None:
    if isinstance(rng, np.random.Generator):
        return int(rng.integers(2**32))
    if rng is not None and (isinstance(rng, bool) or not isinstance(rng, int | np.integer) or rng < 0):
        raise StudyError(f"the seed (rng) should be a whole number from 0, or a Generator, not {rng!r:.60}")
    return None if rng is None else int(rng)
