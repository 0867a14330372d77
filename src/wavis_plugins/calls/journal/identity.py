"""Digests by which a study knows its own calls among those of other studies of the same model."""

from collections.abc import Iterator

import numpy as np

from wavis_plugins.calls.journal.input_files import content_digest
from wavis_plugins.calls.model import Model
from wavis_plugins.events.limit import Margin
from wavis_plugins.host.fingerprint import digest, fingerprint
from wavis_plugins.variables.field import POWERS

# Each distribution and each parameter is known by its values at these standard normal values.
PROBE_Z = np.array([-2.0, 0.5, 3.0])


def study_digest(model: Model, *labels: object) -> str:
    """Digest the variables, limit states and evidence of a study, with labels for its question and method.

    The solver is left out, since all the calls in a journal are those of one solver.
    """
    return digest([*_variables(model), *_limit_states(model), *labels])[:16]


def value_file_digests(model: Model) -> dict[str, str | None]:
    """Digest, by name, each record and each file that is a value of a discrete variable."""
    digests = {}
    for path in model.value_files:
        name = path.relative_to(model.folder) if path.is_relative_to(model.folder) else path
        digests[name.as_posix()] = content_digest(model.folder / name)
    return digests | {f"record {item}": item.recipe for item in model.items}


def _variables(model: Model) -> Iterator[object]:
    """Describe the variables and the parameters. Numbers are rounded, as libraries differ in last digits."""
    variables, layout = model.variables, model.space.layout
    yield from (layout.names, layout.points, layout.values, variables.constants)
    yield list(value_file_digests(model).values())
    numbers = [marginal.from_normal(PROBE_Z) for marginal in variables.marginals.values()]
    numbers += [parameter.stored(PROBE_Z) for parameter in model.space.parameters.values()]
    numbers += [np.array(variable.probabilities) for variable in variables.discrete.values()]
    for field in variables.fields.values():
        numbers.append(np.array([field.length, POWERS[field.shape], *field.points.ravel()]))
    if variables.correlation is not None:
        numbers.append(variables.correlation.round(8))
    for array in numbers:
        yield [f"{number:.8e}" for number in np.ravel(array)]


def _limit_states(model: Model) -> Iterator[object]:
    """Describe all that the host works out from the responses."""
    yield model.system.layout
    for limit in model.limits:
        for name, margin in limit.margins.items():
            if isinstance(margin, Margin):
                formulas = [formula.text for formula in margin.formulas.values()]
                function = margin.function and fingerprint(margin.function)
                yield limit.label(name), limit.system.layout, formulas, function
    yield from map(repr, model.evidence.given)
