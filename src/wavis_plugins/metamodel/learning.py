"""The contract of a learner, which chooses the calls that teach the metamodel, and the loop that runs it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wavis_plugins.errors import StudyError
from wavis_plugins.events.event import Event
from wavis_plugins.events.goal import Aim
from wavis_plugins.host.contracts import Array, Sampler, Traits
from wavis_plugins.host.dataset import Dataset
from wavis_plugins.metamodel.surrogates import Surrogates


@dataclass(frozen=True, eq=False)
class Task:
    """What a `Learner` works for, and what it may ask at no cost in calls.

    Parameters
    ----------
    aim : Aim
        Its ``goals()`` are the events whose probabilities are wanted. They may move as the surrogate learns.
    surrogates : Surrogates
        Its ``of(event)`` predicts an event, and its ``estimate(goal)`` gives a rough pf with its error. Both
        use all the calls so far.
    dataset : Dataset
        The calls before the learner starts: the one at the medians, and any of earlier studies or of
        the same study on a smaller budget.
    batch_size : int
        How many calls can run at once.
    target_cov : float or None
        The c.o.v. at which the study may stop, if it has one.
    rounds : float
        The most rounds of this stage. It is infinite unless the user has set a limit.
    has_second_stage : bool
        Whether further calls will correct the surrogate. If not, the answer rests on what it learns now.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> class Watching:
    ...     def start(self, task, rng):
    ...         print(len(task.dataset), len(task.aim.goals()), task.typical_event.axes.dim)
    ...         return wavis.create("sampler", "kriging").start(task, rng)
    >>> load, limits = {"S": wavis.Normal(100, 20)}, {"R": [140, 160]}
    >>> found = wavis.curve(lambda S, R: R - S, load, over=limits, sampler=Watching(), budget=40, rng=1)
    1 2 1
    """

    aim: Aim
    surrogates: Surrogates
    dataset: Dataset
    batch_size: int
    target_cov: float | None
    rounds: float = math.inf
    has_second_stage: bool = True

    @property
    def typical_event(self) -> Event:
        """One of the aim's events, from the middle of any range."""
        return self.aim.first_events(np.array([0.5]))[0]


class Learning(Protocol):
    """One study's N stage, as rounds of `ask` and `tell`.

    Notes
    -----
    Two attributes are optional. ``has_learnt = False`` at the end says that no surrogate can follow g.
    ``fallback`` is a `Sampler` that then searches for each event in turn, with the calls that are left.

    Examples
    --------
    >>> import numpy as np
    >>> from wavis_plugins.contracts import Learning
    >>> class OneRound:
    ...     is_done = False
    ...     def ask(self, size):
    ...         return np.linspace(-5, 5, 0 if self.is_done else size)[:, None]
    ...     def tell(self, dataset):
    ...         self.is_done = True
    >>> learning: Learning = OneRound()
    >>> learning.ask(3).tolist()
    [[-5.0], [0.0], [5.0]]
    """

    def ask(self, size: int, /) -> Array:
        """Choose the calls of the next round, which all go out in one batch.

        Parameters
        ----------
        size : int
            The calls that are left in this stage.

        Returns
        -------
        ndarray
            At most so many points, as ``event.axes.points(u)`` gives them. None at all end the stage.
        """

    def tell(self, dataset: Dataset, /) -> None:
        """Take note of a round's results.

        Parameters
        ----------
        dataset : Dataset
            All the calls so far. Those of the round come last, in the order in which they were asked for.
        """


@dataclass(frozen=True)
class LearningTraits(Traits):
    has_learnt: bool = True
    fallback: Sampler | None = None


class Learner(Protocol):
    """Spends the first stage's calls on teaching the surrogate, for all of a question's events at once.

    It is registered and chosen as a sampler is, and may have the same attributes.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> class WideDraws:
    ...     def start(self, task, rng):
    ...         self.axes, self.rng = task.typical_event.axes, rng
    ...         return self
    ...     def ask(self, size):
    ...         return self.axes.points(3 * self.rng.standard_normal((size, self.axes.dim)))
    ...     def tell(self, dataset):
    ...         pass
    >>> load = {"S": wavis.Normal(100, 20)}
    >>> round(wavis.run(lambda S: 160 - S, load, sampler=WideDraws(), budget=80, rng=1).beta)
    3
    """

    def start(self, task: Task, rng: np.random.Generator, /) -> Learning:
        """Begin to learn for one study.

        Parameters
        ----------
        task : Task
            The goals, and the surrogates of them.
        rng : numpy.random.Generator
            The only source of random numbers.

        Returns
        -------
        Learning
            It chooses the calls, round by round.
        """


def learn(
    learning: Learning, width: int, remaining: Callable[[], int], call: Callable[[Array], Dataset]
) -> LearningTraits:
    """Ask, call and tell, until the calls are spent or the learner wants no more. Return how it ended."""
    while size := remaining():
        points = np.asarray(learning.ask(size), dtype=float)
        if not points.size:
            break
        if points.shape[1:] != (width,) or not np.isfinite(points).all():
            raise StudyError(f"ask should return finite points shaped (points, {width}), not {points.shape}")
        learning.tell(call(points))
    return LearningTraits.of(learning)
