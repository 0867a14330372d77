"""Calls among the likely values, where to miss a pocket of failure would cost the most."""

import numpy as np

from wavis_plugins.calls.event import Event
from wavis_plugins.geometry.pockets import Pockets
from wavis_plugins.geometry.wide_draws import FEW_DIMENSIONS
from wavis_plugins.host.contracts import Array
from wavis_plugins.learning.goal import Aim
from wavis_plugins.learning.inputs import Inputs

# They get half of the first stage's calls beyond the first number, and at most the second.
UNPROBED_CALLS, MOST_PROBES = 40, 56
# Along a parameter, for each discrete value. Fewer would seldom come near a pocket.
FEWEST_STEPS, MOST_STEPS = 3, 8


def probe(aim: Aim, lead: Event, offered: int, rng: np.random.Generator) -> int:
    """Make them out of the calls that the first stage was `offered`, and say how many it made."""
    most = min(MOST_PROBES, (offered - UNPROBED_CALLS) // 2, lead.remaining)
    return (_along_a_parameter if lead.spans_a_parameter else _among_the_variables)(aim, lead, most, rng)


def _among_the_variables(aim: Aim, lead: Event, most: int, rng: np.random.Generator) -> int:
    # In more variables the first calls are such draws already.
    if most <= 0 or not 0 < len(axes := lead.solver_axes) <= FEW_DIMENSIONS:
        return 0
    training = lead.training()
    known = training.history.u[training.is_alike][:, axes]
    if len(probes := Pockets(len(axes), rng).probes(known, most, lead.batch_size, rng)):
        u = rng.standard_normal((len(probes), lead.dim))
        u[:, axes] = probes
        call_spread(aim, lead, u, rng)
    return len(probes)


def _along_a_parameter(aim: Aim, lead: Event, most: int, rng: np.random.Generator) -> int:
    """Each discrete value at even steps, with the other variables at their medians so that a dip shows."""
    inputs = Inputs(lead)
    values = max((len(steps) + 1 for steps in inputs.steps.values()), default=1)
    steps = min(round(most / values), lead.remaining // values, MOST_STEPS)
    if steps < FEWEST_STEPS or lead.training().earlier:
        return 0
    if events := aim.likely_events((np.arange(steps * values) + 0.5) / (steps * values)):
        u = inputs.dealt(np.zeros((len(events), lead.dim)), rng, in_turn=True)
        lead.call_each([(event, point[None]) for event, point in zip(events, u, strict=True)])
    return len(events)


def call_spread(aim: Aim, lead: Event, u: Array, rng: np.random.Generator) -> None:
    """Call the points, with the discrete values and the aim's events dealt out evenly among them."""
    u = Inputs(lead).dealt(u, rng)
    events = aim.first_events((rng.permutation(len(u)) + 0.5) / len(u))
    lead.call_each([(event, point[None]) for event, point in zip(events, u, strict=True)])
