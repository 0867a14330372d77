"""Warnings about discrete values that the calls have not shown, since one value says nothing of another."""

from collections.abc import Iterator

import numpy as np

from wavis_plugins.calls.ledger import Ledger
from wavis_plugins.errors import listed
from wavis_plugins.estimation.probability import FAR_APART
from wavis_plugins.host.contracts import Indices
from wavis_plugins.host.notices import Notice, Rejection
from wavis_plugins.seismic.suite import Records
from wavis_plugins.study.remarks import ask_for_calls
from wavis_plugins.variables.discrete import Discrete


def untried_values(ledger: Ledger, pf: float, *, knows_records: bool) -> Iterator[Rejection]:
    """Reject pf if the values that no call had are likely enough to change it.

    A reduced model `knows_records` without a call, since it is shaken by them.
    """
    for name, variable, positions in _called(ledger):
        if knows_records and isinstance(variable, Records):
            continue
        untried = np.setdiff1d(range(len(variable.values)), positions)
        if np.asarray(variable.probabilities)[untried].sum() > FAR_APART * pf:
            values = listed(repr(variable.values[position]) for position in untried)
            text = f"no call had {name} = {values}, so pf may be too low. {ask_for_calls(ledger)}."
            yield Rejection("value-not-tried", text)


def unsolved_values(ledger: Ledger) -> Iterator[Notice]:
    """Point to a value at which every call was lost, since its file may be at fault."""
    is_solved = ~ledger.dataset.no_value
    for name, variable, positions in _called(ledger):
        if len(unsolved := np.setdiff1d(positions, positions[is_solved])):
            values = listed(repr(variable.values[position]) for position in unsolved)
            text = f"No call with {name} = {values} gave a value. Is a file missing or unreadable?"
            yield Notice("value-never-solved", text)


def _called(ledger: Ledger) -> Iterator[tuple[str, Discrete, Indices]]:
    """Give each discrete variable that the solver reads, with the position of each call's value."""
    variables = ledger.model.space.variables
    for name, variable in variables.discrete.items():
        if name not in ledger.model.space.free:
            axis = variables.transform.axes[name][0]
            z = np.append(ledger.earlier.points[:, axis], ledger.points[:, axis])
            yield name, variable, variable.from_normal(z).astype(np.intp)
