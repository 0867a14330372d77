"""From the user's arguments to a study that is checked and ready to run."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wavis_plugins.calls.model import Model, alike, assemble
from wavis_plugins.errors import StudyError, listed, located
from wavis_plugins.host.contracts import ChecksStart, SamplerTraits, SharesBySize, offers
from wavis_plugins.host.notices import collected, notify
from wavis_plugins.host.registry import Registry
from wavis_plugins.study.arguments import DEFAULT_ESTIMATOR, DEFAULT_SAMPLER, Arguments
from wavis_plugins.study.budget import Budget
from wavis_plugins.study.choice import Choice
from wavis_plugins.study.plugins import registry_with
from wavis_plugins.study.stages import Study
from wavis_plugins.variables.correlation import labels_of


def prepare(
    arguments: Arguments, notices: Iterable[str] = (), kind: Callable[[Any], Study] | None = None
) -> Study:
    """Check everything that can be checked without a call. `notices` came of reading the arguments."""
    with collected(notices) as given:
        study = (kind or checked_study)(arguments)
    return replace(study, notices=(*given, *study.notices))


def checked_study(arguments: Arguments) -> Study:
    given = arguments.checked()
    budget, plugins = Budget.of(given), given.plugins
    registry = registry_with(plugins if isinstance(plugins, list | tuple | set) else filter(None, [plugins]))
    sampler_name = DEFAULT_SAMPLER if given.sampler is None else given.sampler
    estimator_name = DEFAULT_ESTIMATOR if given.estimator is None else given.estimator
    evaluator = _choose(registry, "evaluator", given.model, given.evaluator_options, "__call__")
    sampler = _choose(registry, "sampler", sampler_name, given.sampler_options, "sample")
    estimator = _choose(registry, "estimator", estimator_name, given.estimator_options, "fit")
    if given.m == 0 and not SamplerTraits.of(sampler.plugin).gives_estimate:
        raise StudyError(f"m: the sampler {sampler.name!r} has no estimate of its own, so m cannot be 0")
    notices = filter(
        None, (registry.notice(each.kind, each.name) for each in (evaluator, sampler, estimator))
    )
    model = assemble(
        evaluator.plugin,
        given.variables,
        given.correlation,
        given.correlation_kind,
        given.system,
        given.vectorized,
    )
    _notify_of_correlation(given, model)
    if given.sensitivity == "is-markov" and model.variables.discrete:
        raise StudyError(
            'sensitivity: "is-markov" fits a plane, which a discrete variable rules out. Use "score"'
        )
    if offers(sampler.plugin, ChecksStart):
        with sampler.blamed():
            sampler.plugin.check_start(model.variables.to_standard)
    if offers(sampler.plugin, SharesBySize):
        budget = replace(
            budget, share=sampler.plugin.budget_share_for(model.variables.dim, budget.most_calls)
        )
    cheap = _cheap(registry, given, model)
    return Study(model, evaluator, sampler, estimator, given, budget, _seed(given.rng), tuple(notices), cheap)


def _cheap(registry: Registry, given: Arguments, model: Model) -> tuple[Choice, Model] | None:
    if given.cheap_model is None:
        for name in "cheap_budget", "cheap_evaluator_options":
            if getattr(given, name) is not None:
                raise StudyError(f"{name}: there is no cheap_model")
        return None
    with located("cheap_model"):
        if given.m == 0:
            raise StudyError("it guides the M stage, so m cannot be 0")
        choice = _choose(registry, "evaluator", given.cheap_model, given.cheap_evaluator_options, "__call__")
        if notice := registry.notice(choice.kind, choice.name):
            notify(notice)
        return choice, alike(model, choice.plugin, given.vectorized)


def _notify_of_correlation(given: Arguments, model: Model) -> None:
    """A model's own variables come first, so a bare matrix may not be in the order that it was meant in."""
    if given.correlation is None or isinstance(given.correlation, Mapping) or labels_of(given.correlation)[0]:
        return
    names, own = model.variables.names, given.variables or {}
    if [name for name in own if name in model.variables.marginals] != [n for n in names if n in own]:
        notify(f"The correlation matrix was read in the model's order, {listed(names)}. Give pairs of names.")


def _choose(registry: Registry, kind: str, given: Any, its_options: Any, method: str) -> Choice:
    if its_options is not None and not isinstance(its_options, Mapping):
        raise StudyError(f"{kind}_options should be a dict, not {its_options!r:.60}")
    if isinstance(given, str):
        choice = Choice(kind, given, registry.create(kind, given, its_options or {}), its_options or {})
    elif its_options:
        raise StudyError(f"{kind}_options go with the name of a plugin, not with an object")
    else:
        choice = Choice(kind, getattr(given, "__name__", type(given).__name__), given, {})
    if not callable(getattr(choice.plugin, method, None)) or isinstance(choice.plugin, type):
        raise StudyError(
            f"the {kind} should be a name, or an object with the method {method}, not {choice.plugin!r:.60}"
        )
    return choice


def _seed(rng: Any) -> int | None:
    if isinstance(rng, np.random.Generator):
        return int(rng.integers(2**32))
    if rng is not None and (isinstance(rng, bool) or not isinstance(rng, int | np.integer) or rng < 0):
        raise StudyError(f"the seed (rng) should be a whole number from 0, or a Generator, not {rng!r:.60}")
    return None if rng is None else int(rng)
