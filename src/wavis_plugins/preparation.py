"""From the user's arguments to a study that is checked and ready to run."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from wavis_plugins import options
from wavis_plugins.calls.model import assemble
from wavis_plugins.choice import Choice
from wavis_plugins.errors import StudyError
from wavis_plugins.registry import Registry
from wavis_plugins.settings import Settings
from wavis_plugins.study import Study

DEFAULT_SAMPLER, DEFAULT_ESTIMATOR = "auto", "wavelet"


def prepare(
    model: Any,
    variables: Mapping[str, Any] | None = None,
    *,
    evaluator_options: Mapping[str, Any] | None = None,
    correlation: Any = None,
    correlation_kind: str | None = None,
    system: Any = None,
    vectorized: bool | None = None,
    sampler: Any = None,
    sampler_options: Mapping[str, Any] | None = None,
    estimator: Any = None,
    estimator_options: Mapping[str, Any] | None = None,
    rng: Any = None,
    plugins: Iterable[object] | None = None,
    **others: Any,
) -> Study:
    """Check everything that can be checked without a call. The arguments are those of `run`."""
    given = {name: value for name, value in others.items() if value is not None}
    settings = Settings(**options.checked(Settings, given, "argument"))
    registry = Registry(plugins if isinstance(plugins, list | tuple | set) else [plugins] if plugins else [])
    choices = [
        _choose(registry, "evaluator", model, evaluator_options, "__call__"),
        _choose(
            registry, "sampler", DEFAULT_SAMPLER if sampler is None else sampler, sampler_options, "sample"
        ),
        _choose(
            registry,
            "estimator",
            DEFAULT_ESTIMATOR if estimator is None else estimator,
            estimator_options,
            "fit",
        ),
    ]
    evaluator, chosen_sampler, chosen_estimator = choices
    if settings.m == 0 and not getattr(chosen_sampler.plugin, "gives_estimate", True):
        raise StudyError(
            f"m: the sampler {chosen_sampler.name!r} has no estimate of its own, so m cannot be 0"
        )
    notices = filter(None, (registry.notice(choice.kind, choice.name) for choice in choices))
    assembled = assemble(evaluator.plugin, variables, correlation, correlation_kind, system, vectorized)
    if hasattr(chosen_sampler.plugin, "check_start"):
        with chosen_sampler.blamed():
            chosen_sampler.plugin.check_start(assembled.variables.to_standard)
    return Study(assembled, evaluator, chosen_sampler, chosen_estimator, settings, _seed(rng), tuple(notices))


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
