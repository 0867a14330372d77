"""A variable that takes one of a list of values."""

import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Set
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from wavis_plugins.errors import StudyError, listed
from wavis_plugins.host.contracts import Array
from wavis_plugins.reading.operations import Item
from wavis_plugins.variables.marginals import Marginal, normal_from_tails, number

MOST_VALUES = 1000
# Probabilities such as three of 0.333 may miss a sum of 1 by this much.
ROUNDED_SUM = 0.002


class Discrete(Marginal):
    """A variable that takes one of a list of values. The model gets the value itself.

    Parameters
    ----------
    values : list of float or list of str
        Up to 1,000 numbers or texts, which need have no order. Allow some ten calls for each.
    probabilities : list of float, optional
        One for each value, with a sum of 1. By default they are equal.
    unit, source : str, optional
        For the report: its unit, and where its figures come from.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> wavis.Discrete([12, 16, 20], [0.5, 0.25, 0.25]).mean
    15.0
    """

    def __init__(
        self,
        values: Iterable[Any],
        probabilities: Iterable[float] | None = None,
        *,
        unit: str = "",
        source: str = "",
    ) -> None:
        self._keep_notes(unit, source)
        given = _checked_values(_as_list("values", values))
        chances = np.full(len(given), 1 / len(given))
        if probabilities is not None:
            chances = _checked_probabilities(_as_list("probabilities", probabilities), len(given))
        self.values = tuple(value for value, chance in zip(given, chances, strict=True) if chance)
        chances = chances[chances > 0] / chances.sum()
        self.probabilities: tuple[float, ...] = tuple(chances.tolist())
        self.parameters = {"values": list(self.values), "probabilities": list(self.probabilities)}
        self.mean = self.std = math.nan
        if not isinstance(self.values[0], str):
            self.mean = float(chances @ self.values)
            self.std = math.sqrt(chances @ (np.array(self.values) - self.mean) ** 2)
        if len(self.values) == 1:
            self.std = 0.0
        below, above = np.cumsum(chances), np.cumsum(chances[::-1])[::-1]
        # Rounded, so that the median does not hang on the last bit of a sum that should be a half.
        self._steps = normal_from_tails(below[:-1], above[1:]).round(12)
        self._middles = normal_from_tails(below - chances / 2, above - chances / 2)

    def from_normal(self, z: Array) -> Array:
        """Return the position in `values`. The other maps take that position as their x too."""
        return np.searchsorted(self._steps, z).astype(float)

    def to_normal(self, x: Array) -> Array:
        """Return the z in the middle of each value's probability."""
        return self._middles[x.astype(int)]

    def logpdf(self, x: Array) -> Array:
        return np.log(self.probabilities)[x.astype(int)]

    def __repr__(self) -> str:
        if len(set(self.probabilities)) == 1:
            return f"Discrete([{listed(map(repr, self.values))}])"
        chances = listed(f"{chance:.4g}" for chance in self.probabilities)
        return f"Discrete([{listed(map(repr, self.values))}], [{chances}])"


def steps_of(variable: Discrete) -> Array:
    """Return the z at which the variable passes from each value to the next."""
    return variable._steps


def files_named_by(variable: Discrete, folder: Path) -> list[Path]:
    """Return the files that its texts name. Refuse a missing one of the same type as one that is there."""
    texts = [value for value in variable.values if isinstance(value, str) and not isinstance(value, Item)]
    found = [text for text in texts if os.path.isfile(folder / text)]  # noqa: PTH113 - it never raises
    types = {Path(text).suffix.casefold() for text in found} - {""}
    if missing := [text for text in texts if text not in found and Path(text).suffix.casefold() in types]:
        raise StudyError(f"there is no file {listed(missing)} in {folder}, where its other values are files")
    return [folder / text for text in found]


def _as_list(name: str, given: Any) -> list[Any]:
    # A set's order changes from run to run, and with it the result of a seed.
    if isinstance(given, str | bytes | Mapping | Set) or not isinstance(given, Iterable):
        raise StudyError(f"{name} should be a list, not {given!r:.60}")
    return list(given)


def _checked_values(given: list[Any]) -> list[Any]:
    if not 1 <= len(given) <= MOST_VALUES:
        raise StudyError(f"there should be 1 to {MOST_VALUES} values, not {len(given)}")
    values = list(map(_checked_value, given))
    if len({isinstance(value, str) for value in values}) > 1:
        raise StudyError("the values should be all numbers or all texts")
    if twice := [value for value, count in Counter(values).items() if count > 1]:
        raise StudyError(f"the value {twice[0]!r} is given twice. Give it once, with its whole probability")
    return values


def _checked_value(value: Any) -> float | str:
    if isinstance(value, Item):
        return value
    if isinstance(value, str | os.PathLike):
        text = str(os.fspath(value))
        if not text or not text.replace("\xa0", " ").isprintable():
            raise StudyError(f"a value should be one line of text, not {text!r:.60}")
        return text
    finite = number("a value that is no text", value)
    return int(value) if isinstance(value, Integral) else finite  # a count stays a count


def _checked_probabilities(given: list[Any], count: int) -> Array:
    if len(given) != count:
        raise StudyError(f"there are {count} values and {len(given)} probabilities")
    chances = np.array([number("a probability", chance) for chance in given])
    if chances.min() < 0:
        raise StudyError(f"a probability should not be negative, as {chances.min():g} is")
    if abs(chances.sum() - 1) > ROUNDED_SUM:
        raise StudyError(f"the probabilities should sum to 1, not {chances.sum():.6g}")
    return chances
