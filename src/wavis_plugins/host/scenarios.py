"""The contract of a surrogate that learns from the calls' time histories."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from wavis_plugins.host.contracts import Array, Traits
from wavis_plugins.host.dataset import Fit, Inputs
from wavis_plugins.host.time_history import Histories


@dataclass(frozen=True)
class SurrogateTraits(Traits):
    learns_time_histories: bool = False
    """It is given only the responses that have histories, and returns a `TimeHistoryFit`."""


@dataclass(frozen=True, eq=False)
class Scenarios:
    """A prediction of several responses together, as a few scenarios of what the solver may give.

    Near a collapse a response may be small or huge, which no mean and standard deviation can say. The host
    works each limit state out in every scenario.

    Parameters
    ----------
    weights : ndarray
        The probability of each scenario. The first is the likeliest.
    values, deviations : dict of ndarray
        Each response, and the standard deviation of its error, as (scenarios, points). Within a scenario all
        the responses are too large together, or too small.
    no_value : ndarray
        The probability that the solver gives no value, in a shape that broadcasts to theirs.

    Examples
    --------
    >>> import numpy as np
    >>> from wavis_plugins.contracts import Scenarios
    >>> drift = np.array([[0.02], [0.3]])
    >>> found = Scenarios(np.array([0.9, 0.1]), {"drift": drift}, {"drift": drift / 10}, np.zeros(1))
    >>> found.values["drift"][0].tolist()
    [0.02]
    """

    weights: Array
    values: Mapping[str, Array]
    deviations: Mapping[str, Array]
    no_value: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class TimeHistoryFit(Fit):
    """What a `DatasetSurrogate` has learnt, if it has the attribute ``learns_time_histories = True``.

    Such a surrogate gets all the solver's responses, with the dataset's `histories`. It returns ``Fit({})``
    while it can serve none. The surrogate ``kriging`` learns whatever it does not serve.

    Parameters
    ----------
    predictors, cut_sets
        The host reads neither, so the first may be empty.
    names : list of str
        The responses that it serves.
    scenarios : callable
        It takes `Inputs`, and returns the `Scenarios` of those responses.
    unseen : callable
        It returns the positions of some calls, and their `Scenarios` from a fit that has not seen them.
    histories : callable
        It takes the position of such a call, and returns the surrogate's own `TimeHistory` of each response.

    Examples
    --------
    >>> import numpy as np
    >>> from wavis_plugins.contracts import Scenarios, TimeHistoryFit
    >>> def linear(inputs):
    ...     drift = 0.02 * inputs["sa"][None]
    ...     return Scenarios(np.ones(1), {"drift": drift}, {"drift": drift / 3}, np.zeros(1))
    >>> fit = TimeHistoryFit({}, names=["drift"], scenarios=linear, unseen=tuple, histories=dict)
    >>> fit.scenarios({"sa": np.array([0.5])}).values["drift"].tolist()
    [[0.01]]
    """

    names: Collection[str]
    scenarios: Callable[[Inputs], Scenarios]
    unseen: Callable[[], tuple[Sequence[int], Scenarios]]
    histories: Callable[[int], Histories]
