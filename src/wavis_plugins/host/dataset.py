"""The calls as a plain value, and the contract of a surrogate that learns from all of them at once."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np

from wavis_plugins.host.contracts import Array, History, Mask, Traits
from wavis_plugins.host.time_history import Histories


class Inputs(Mapping[str, Any]):
    """The inputs of the solver at some points: a mapping from each name to an array in the user's units.

    Each array has a row for each point. The constants are among them.

    Parameters
    ----------
    standardised : ndarray or callable
        The same inputs on the scale of standard normal space, as (points, columns). A discrete variable has
        an indicator for each of its values, and a smooth field has the amplitudes of its terms. A function
        that returns them runs only if they are asked for.
    labels : list of str
        The name of the input behind each column of `standardised`.
    in_user_units : callable
        It returns the arrays by name. It runs only if one of them is asked for.

    Examples
    --------
    >>> import numpy as np
    >>> from wavis_plugins.contracts import Inputs
    >>> inputs = Inputs(np.array([[0.0], [2.0]]), ["S"], lambda: {"S": np.array([100, 140])})
    >>> inputs["S"].tolist(), inputs.standardised.shape
    ([100, 140], (2, 1))
    """

    def __init__(
        self,
        standardised: Array | Callable[[], Array],
        labels: Sequence[str],
        in_user_units: Callable[[], Mapping[str, Any]],
    ) -> None:
        self._standardised, self.labels, self._in_user_units = standardised, labels, in_user_units

    @cached_property
    def standardised(self) -> Array:
        """The inputs on the scale of standard normal space, as (points, columns)."""
        return self._standardised() if callable(self._standardised) else self._standardised

    @cached_property
    def _values(self) -> Mapping[str, Any]:
        return self._in_user_units()

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def take(self, rows: Any) -> "Inputs":
        """Return the inputs at some of the points, which are chosen as the rows of an array are."""
        return Inputs(self.standardised[rows], self.labels, partial(_rows_of, self, rows))


def _rows_of(table: Mapping[str, Any], rows: Any) -> dict[str, Any]:
    return {name: values[rows] for name, values in table.items()}


def _stacked(*tables: Mapping[str, Any]) -> dict[str, Any]:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


@dataclass(frozen=True, eq=False)
class Dataset:
    """The calls so far, in order. It never changes: each round of calls gives a new one.

    Parameters
    ----------
    points : ndarray
        A row for each call: the variables in standard normal space, then a coordinate for each parameter.
    inputs : Inputs
        What the solver was given.
    responses : dict of ndarray
        What it gave, by name, with NaN where there was no value. Each entry of a list has a name of its own,
        such as ``"drift[0]"``.
    is_earlier : ndarray of bool
        Which calls an earlier study made. They come first.
    is_comparable : ndarray of bool
        Which calls were made at this study's constants, and within the ranges of its parameters.
    histories : dict, optional
        For the position of each call that has kept any, the thinned `TimeHistory` of each response by name.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> result = wavis.run(lambda S: 160 - S, {"S": wavis.Normal(100, 20)}, budget=40, rng=1)
    >>> dataset = result.metamodel.dataset
    >>> len(dataset), float(dataset.inputs["S"][0]), float(dataset.responses["g"][0])
    (40, 100.0, 60.0)
    """

    points: Array
    inputs: Inputs
    responses: Mapping[str, Array]
    is_earlier: Mask
    is_comparable: Mask
    histories: Mapping[int, Histories] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def no_value(self) -> Mask:
        """Which calls gave no value for any response."""
        return np.asarray(np.isnan(list(self.responses.values())).all(axis=0))

    def take(self, rows: Any) -> "Dataset":
        """Return some of the calls, which are chosen as the rows of an array are."""
        positions = np.arange(len(self))[rows].tolist() if self.histories else []
        return Dataset(
            self.points[rows],
            self.inputs.take(rows),
            _rows_of(self.responses, rows),
            self.is_earlier[rows],
            self.is_comparable[rows],
            {new: self.histories[old] for new, old in enumerate(positions) if old in self.histories},
        )

    def followed_by(self, later: "Dataset") -> "Dataset":
        """Return these calls and then the later ones, which have the same inputs and responses."""
        standardised = np.concatenate([self.inputs.standardised, later.inputs.standardised])
        return Dataset(
            np.concatenate([self.points, later.points]),
            Inputs(standardised, self.inputs.labels, partial(_stacked, self.inputs, later.inputs)),
            _stacked(self.responses, later.responses),
            np.append(self.is_earlier, later.is_earlier),
            np.append(self.is_comparable, later.is_comparable),
            {**self.histories, **{len(self) + row: own for row, own in later.histories.items()}},
        )


@dataclass(frozen=True, eq=False)
class Fit:
    """What a `DatasetSurrogate` has learnt.

    Parameters
    ----------
    predictors : dict
        A predictor for each response of the dataset. Its ``predict(inputs)`` takes `Inputs`, and returns the
        mean and the standard deviation at each point. It may also be a `CorrelatesErrors`, and may have three
        attributes. ``jumps`` lists ``(column, low, high)`` for each jump of the response between two values
        of a standardised input. ``is_provisional = True`` asks for more calls before learning ends.
        ``is_smooth = True`` says that no call hints at another mode, so that a study may end without an M
        stage once unseen calls have confirmed the fit.
    cut_sets : list of list of str, optional
        Give these if the predictors are of the limit state in the `Focus`, and not of the responses. It fails
        where all the predictions of any one set are 0 or less. Each may have a scale of its own. Predictors
        that have the names of the limit state's components also give those components' shares of pf.

    Examples
    --------
    >>> import numpy as np
    >>> from wavis_plugins.contracts import Fit
    >>> class Line:
    ...     def predict(self, inputs):
    ...         return inputs["S"] / 5000, np.zeros_like(inputs["S"])
    >>> list(Fit({"sag": Line()}).predictors)
    ['sag']
    """

    predictors: Mapping[str, Any]
    cut_sets: Sequence[Sequence[str]] | None = None


@dataclass(frozen=True)
class PredictorTraits(Traits):
    jumps: Sequence[tuple[int, float, float]] = ()
    is_provisional: bool = False
    is_smooth: bool = False


@dataclass(frozen=True, eq=False)
class Focus:
    """Hints for a `DatasetSurrogate`, which may ignore them.

    Parameters
    ----------
    limit_state : History, optional
        The limit state at each call of the dataset, if only the neighbourhood of g = 0 matters. The surrogate
        may then learn its components in place of the responses, and says so by the `Fit`'s cut sets.
    previous : Fit, optional
        The last fit, to start from. It may lack some of the responses.

    Examples
    --------
    >>> from wavis_plugins.contracts import Focus
    >>> Focus().limit_state is None
    True
    """

    _: KW_ONLY
    limit_state: History | None = None
    previous: Fit = field(default_factory=lambda: Fit({}))


class DatasetSurrogate(Protocol):
    """Learns several responses at once, in the user's units or in standard normal space.

    A `Surrogate`, which is given one response at a time, is a simpler way to the same end.

    Examples
    --------
    >>> import numpy as np
    >>> import wavis_plugins as wavis
    >>> from wavis_plugins.contracts import Fit
    >>> class Line:
    ...     def __init__(self, loads, values):
    ...         self.terms = np.polyfit(loads, values, 1)
    ...     def predict(self, inputs):
    ...         return np.polyval(self.terms, inputs["S"]), np.ones(len(inputs["S"]))
    >>> class Lines:
    ...     def fit_dataset(self, dataset, focus, rng):
    ...         loads = dataset.inputs["S"]
    ...         return Fit({name: Line(loads, values) for name, values in dataset.responses.items()})
    >>> load = {"S": wavis.Normal(100, 20)}
    >>> round(wavis.run(lambda S: 160 - S, load, surrogate=Lines(), budget=40, rng=1).beta)
    3
    """

    def fit_dataset(self, dataset: Dataset, focus: Focus, rng: np.random.Generator, /) -> Fit:
        """Learn the responses.

        Parameters
        ----------
        dataset : Dataset
            The calls, with the responses that a limit state reads. Where it also reads variables that the
            solver does not, they are the largest parts of its formula that read none of those. Where some
            calls have no value, a further fit is to −1 at those and 1 elsewhere.
        focus : Focus
            Where accuracy matters, and the last fit.
        rng : numpy.random.Generator
            The only source of random numbers.

        Returns
        -------
        Fit
            A new one. The previous one must stay as it is.
        """
