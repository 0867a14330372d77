"""A study's inputs, as its report lists them."""

from typing import Any

import numpy as np

from wavis_plugins.calls.model import Model
from wavis_plugins.study.arguments import Arguments
from wavis_plugins.study.budget import Budget
from wavis_plugins.variables.description import density_outline, described

MOST_LISTED_PAIRS = 5000
MOST_OUTLINES = 200


def inputs_of(model: Model, choices: dict[str, str], arguments: Arguments) -> dict[str, Any]:
    variables, names = model.variables, model.variables.names
    pairs: dict[str, list[str]] = {}
    if variables.correlation is not None:
        for row, column in np.argwhere(np.abs(np.triu(variables.correlation, 1)) > 1e-12)[:MOST_LISTED_PAIRS]:
            pairs.setdefault(f"{variables.correlation[row, column]:.4g}", []).append(
                f"{names[row]}–{names[column]}"
            )
    given = {name: value for name, value in arguments.settings.items() if value is not None}
    budget = Budget.of(arguments)
    return {
        "settings": choices
        | {"system": model.system.layout}
        | given
        | {"budget": budget.most_calls, "target_cov": budget.target or "none"},
        "variables": described(variables),
        "outlines": {name: density_outline(variables.marginals[name]) for name in names[:MOST_OUTLINES]},
        "fields": {name: field.points for name, field in variables.fields.items()},
        "axes": variables.dependence.axes,
        "constants": variables.constants,
        "correlation": pairs,
    }
