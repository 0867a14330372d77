"""What an answer keeps of its study, for its report, its samples and its metamodel."""

import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from wavis_plugins.errors import StudyError
from wavis_plugins.events.event import Event
from wavis_plugins.host.notices import rejections_in
from wavis_plugins.results.model_files import model_files
from wavis_plugins.results.record import ModelFile, Record, Samples, Shown
from wavis_plugins.study.analysis import Analysis
from wavis_plugins.study.no_calls import metamodel_of
from wavis_plugins.study.setup import Setup
from wavis_plugins.variables.description import density_outline, described, fit_of
from wavis_plugins.variables.joint import Variables

# A report lists no more correlated pairs than these, and draws the densities of no more variables.
MOST_LISTED_PAIRS, MOST_OUTLINES = 5000, 200


def recorded(
    analysis: Analysis, event: Event | None = None, point: Mapping[str, Any] | None = None
) -> Record:
    """Return the study's record. Given a design point of an event, it also shows the call nearest to that."""
    ledger, setup, report, nearest = analysis.ledger, analysis.setup, analysis.report(), None
    space, seen = ledger.model.space, report.observations
    if event and point and (seen.at_medians or seen.sketch):
        with suppress(StudyError):  # The design point may lie on the very edge of a variable's range.
            inputs = space.inputs(event.axes.points(event.axes.to_standard(point)[None]))
            nearest = seen.nearest(inputs.standardised[0])
    distance, traces, displacements = nearest or (None, [], np.empty(0))
    points, responses = ledger.every_call()
    margins, named = ledger.derived(points, responses)
    if ledger.model.limits:
        margins = {} if ledger.limits[0].is_response else margins
        named |= responses
    notices = [*report.notices, *rejections_in([*setup.notices, *analysis.warnings])]
    return Record(
        _inputs(analysis),
        Shown(seen.sketch, seen.at_medians, traces, distance, displacements),
        Samples(space.layout, space.to_user(points), margins, named),
        space.parameters,
        metamodel=metamodel_of(setup, ledger.dataset, notices),
        files_read=frozenset(setup.files_read | report.files_read),
        comparisons=analysis.surrogates.comparisons,
    )


def _inputs(analysis: Analysis) -> dict[str, Any]:
    """Return all that the report states of what the study assumed."""
    setup, ledger, report = analysis.setup, analysis.ledger, analysis.report()
    space, variables = setup.model.space, setup.model.variables
    marginals = variables.marginals
    first = space.named(ledger.points[0]) if len(ledger.points) else {}
    solver_parameters = [name for name in space.parameters if name in first and name not in space.free]
    return {
        "settings": _settings(setup),
        "variables": described(variables),
        "outlines": {name: density_outline(marginals[name]) for name in variables.names[:MOST_OUTLINES]},
        "fits": {name: fit for name, each in marginals.items() if (fit := fit_of(each)) is not None},
        "moments": {name: (each.mean, each.std) for name, each in marginals.items()},
        "posterior": {},
        "formulas": _formulas(setup),
        "notes": {name: notes for name, notes in variables.notes.items() if any(notes)},
        "files": _model_files(setup, setup.files_read | report.files_read),
        "replacements": report.observations.replacements,
        "fields": {name: field.points for name, field in variables.fields.items()},
        "axes": variables.transform.axes,
        "constants": variables.constants,
        "correlation": _correlated_pairs(variables),
        "first call": ", ".join(f"{name} = {first[name]:.4g}" for name in solver_parameters),
    }


def _settings(setup: Setup) -> dict[str, Any]:
    """Return the plugins, the parameters and the arguments that would repeat the study."""
    surrogates = [setup.chosen.surrogate] if setup.has_surrogate else []
    plugins = [setup.chosen.evaluator, setup.chosen.sampler, *surrogates, setup.chosen.estimator]
    settings: dict[str, Any] = {choice.kind: choice.shown for choice in plugins}
    if (challenger := setup.chosen.challenger) and setup.has_surrogate:
        settings["surrogate"] = "the default" if challenger.must_win else challenger.choice.shown
    settings |= {name: repr(parameter) for name, parameter in setup.model.space.parameters.items()}
    if setup.low_fidelity:
        settings["cheap_model"] = setup.low_fidelity[0].shown
        settings["cheap_budget"] = str(setup.budget.cheap_calls)
    settings["system"] = setup.model.system.layout
    settings |= {name: value for name, value in setup.arguments.settings.items() if value is not None}
    return settings | {"budget": setup.budget.most_calls, "target_cov": setup.budget.target or "none"}


def _formulas(setup: Setup) -> dict[str, str]:
    """Return the text of each response and each limit state, by its key in a study file."""
    evaluator, definition = setup.chosen.evaluator, setup.definition
    responses = getattr(evaluator.plugin, "response_formulas", {})
    if isinstance(own := evaluator.options.get("responses"), Mapping):  # a list of names has no formulas
        responses = {**responses, **own}
    responses = {**responses, **definition.responses}
    formulas = {f"responses.{name}": text for name, text in responses.items()}
    limits = {limit.key: limit.components for limit in definition.limits.values()}
    own_g = getattr(evaluator.plugin, "g", None)
    if not limits and isinstance(own_g, dict) and own_g:
        limits = {"g": own_g}
    for key, components in limits.items():
        texts = [text_of(g) for g in components.values()]
        if len(components) > 1:
            texts = [f"{name}: {text}" for name, text in zip(components, texts, strict=True)]
        formulas[key] = "; ".join(texts)
    return formulas


def text_of(formula: Any) -> str:
    """Return the text of a formula, or the name of a function."""
    return formula if isinstance(formula, str) else getattr(formula, "__name__", "a function")


def _correlated_pairs(variables: Variables) -> dict[str, list[str]]:
    """Return the pairs of variables that have each correlation."""
    pairs: dict[str, list[str]] = {}
    matrix, names = variables.correlation, variables.names
    if matrix is not None:
        for row, column in np.argwhere(np.abs(np.triu(matrix, 1)) > 1e-12)[:MOST_LISTED_PAIRS]:
            pairs.setdefault(f"{matrix[row, column]:.4g}", []).append(f"{names[row]}–{names[column]}")
    return pairs


def _model_files(setup: Setup, read: frozenset[str]) -> list[ModelFile]:
    """Return the files and the functions of which the model is made. The journal is none of them."""
    store, plugins = setup.arguments.store, setup.arguments.plugins
    if store:
        read -= {os.path.abspath(store)}  # noqa: PTH100
    functions = [g for limit in setup.definition.limits.values() for g in limit.components.values()]
    if setup.low_fidelity:
        functions.append(setup.low_fidelity[0].plugin)
    named = plugins if isinstance(plugins, list | tuple | set) else [plugins]
    return model_files(read, setup.chosen.evaluator.plugin, functions, named)
