"""What an answer keeps of its study, for its report and its samples."""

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
from wavis_plugins.variables.description import density_outline, described, fit_of

MOST_LISTED_PAIRS = 5000
MOST_OUTLINES = 200


def recorded(
    analysis: Analysis, event: Event | None = None, point: Mapping[str, Any] | None = None
) -> Record:
    """With the response of the call nearest to that point of the event."""
    ledger, report, nearest = analysis.ledger, analysis.report(), None
    space, seen = ledger.model.space, report.observations
    if event and point and (seen.at_medians or seen.sketch):
        with suppress(StudyError):  # a design point on the very edge of a variable's range
            nearest = seen.nearest(
                space.inputs(event.axes.points(event.axes.to_standard(point)[None])).standardised[0]
            )
    distance, traces, displacements = nearest or (None, [], np.empty(0))
    points, responses = ledger.every_call()
    x = space.to_user(points)
    margins, named = ledger.model.derived(x, responses)
    if ledger.model.limits:
        margins = {} if ledger.limits[0].is_response else margins
        named |= responses
    samples = Samples(space.layout, x, margins, named)
    return Record(
        _inputs(analysis),
        Shown(seen.sketch, seen.at_medians, traces, distance, displacements),
        samples,
        space.parameters,
        metamodel=metamodel_of(
            analysis.setup,
            ledger.dataset,
            [*report.notices, *rejections_in([*analysis.setup.notices, *analysis.warnings])],
        ),
        files_read=frozenset(analysis.setup.files_read | report.files_read),
    )


def _model_files(analysis: Analysis) -> list[ModelFile]:
    setup, store, plugins = analysis.setup, analysis.setup.arguments.store, analysis.setup.arguments.plugins
    read = setup.files_read | analysis.report().files_read
    if store:
        read -= {os.path.abspath(store)}  # noqa: PTH100
    functions = [g for limit in setup.definition.limits.values() for g in limit.components.values()]
    if setup.low_fidelity:
        functions.append(setup.low_fidelity[0].plugin)
    named = plugins if isinstance(plugins, list | tuple | set) else [plugins]
    return model_files(read, setup.evaluator.plugin, functions, named)


def _inputs(analysis: Analysis) -> dict[str, Any]:
    setup, space = analysis.setup, analysis.ledger.model.space
    variables = space.variables
    names = space.variables.names
    arguments = setup.arguments
    budget = setup.budget
    chosen = [setup.evaluator, setup.sampler, *[setup.surrogate] * setup.has_surrogate, setup.estimator]
    choices = {choice.kind: choice.shown for choice in chosen} | {
        n: repr(p) for n, p in space.parameters.items()
    }
    own = setup.evaluator.plugin
    responses = getattr(own, "response_formulas", {}) | dict(setup.evaluator.options.get("responses") or {})
    formulas = {f"responses.{name}": text for name, text in responses.items()}
    formulas |= {f"responses.{name}": text for name, text in setup.definition.responses.items()}
    limits = {limit.key: limit.components for limit in setup.definition.limits.values()}
    for key, components in (
        limits or {"g": own.g if isinstance(getattr(own, "g", None), dict) else {}}
    ).items():
        texts = (
            f"{name}: " * (len(components) > 1)
            + (g if isinstance(g, str) else getattr(g, "__name__", "a function"))
            for name, g in components.items()
        )
        formulas |= {key: "; ".join(texts)} if components else {}
    if setup.low_fidelity:
        choices |= {"cheap_model": setup.low_fidelity[0].shown, "cheap_budget": str(budget.cheap_calls)}
    first = space.named(analysis.ledger.points[0]) if len(analysis.ledger.points) else {}
    pairs: dict[str, list[str]] = {}
    if variables.correlation is not None:
        for row, column in np.argwhere(np.abs(np.triu(variables.correlation, 1)) > 1e-12)[:MOST_LISTED_PAIRS]:
            pairs.setdefault(f"{variables.correlation[row, column]:.4g}", []).append(
                f"{names[row]}–{names[column]}"
            )
    given = {name: value for name, value in arguments.settings.items() if value is not None}
    return {
        "settings": choices
        | {"system": setup.model.system.layout}
        | given
        | {"budget": budget.most_calls, "target_cov": budget.target or "none"},
        "variables": described(variables),
        "outlines": {name: density_outline(variables.marginals[name]) for name in names[:MOST_OUTLINES]},
        "fits": {n: fit for n, each in variables.marginals.items() if (fit := fit_of(each)) is not None},
        "moments": {name: (each.mean, each.std) for name, each in variables.marginals.items()},
        "posterior": {},
        "formulas": formulas,
        "notes": {name: notes for name, notes in variables.notes.items() if any(notes)},
        "files": _model_files(analysis),
        "replacements": analysis.report().observations.replacements,
        "fields": {name: field.points for name, field in variables.fields.items()},
        "axes": variables.transform.axes,
        "constants": variables.constants,
        "correlation": pairs,
        "first call": ", ".join(
            f"{name} = {first[name]:.4g}"
            for name in space.parameters
            if name in first and name not in space.free
        ),
    }
