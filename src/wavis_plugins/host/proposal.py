"""What an evaluator can offer a first study."""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from wavis_plugins.host.contracts import Evaluator


class Trial(NamedTuple):
    """One call that `Trials` made.

    Parameters
    ----------
    number : int
        That which the evaluator was given as ``trial``.
    values : dict or None
        What it returned, by name. None if it gave no value.
    message : str
        Why it gave none.
    seconds : float
        How long it took.
    findings : object
        What it put in ``remarks().findings``.

    Examples
    --------
    >>> from wavis_plugins.contracts import Trial
    >>> Trial(0, None, "the script stopped at line 12", 0.4, None).values is None
    True
    """

    number: int
    values: Mapping[str, float] | None
    message: str
    seconds: float
    findings: Any


class Trials(Protocol):
    """The function through which a `Proposes` evaluator runs its model.

    Examples
    --------
    >>> from wavis_plugins.contracts import Trial, Trials
    >>> def in_process(evaluator, count, doing, timeout=None):
    ...     for number in range(count):
    ...         yield Trial(number, evaluator(trial=number), "", 0.0, None)
    >>> trials: Trials = in_process  # a stand-in for the host's, as in a plugin's tests
    >>> [each.values for each in trials(lambda trial: {"sag": 10 + trial}, 2, "Measuring")]
    [{'sag': 10}, {'sag': 11}]
    """

    def __call__(
        self, evaluator: Evaluator, count: int, doing: str, timeout: float | None = None
    ) -> Generator[Trial, None, None]:
        """Make calls in worker processes, until the generator is closed.

        Parameters
        ----------
        evaluator : callable
            It is called as ``evaluator(trial=number)``.
        count : int
            The numbers run from 0 to below this.
        doing : str
            The words beside the progress bar.
        timeout : float, optional
            The most seconds that a call may take.

        Returns
        -------
        generator of Trial
            Each call, as it ends.
        """


@dataclass(frozen=True)
class Candidate:
    """A number in the user's model that could be a variable.

    Parameters
    ----------
    name : str
        The variable's name.
    value : float
        The number as it stands in the model.
    cov : float
        A coefficient of variation for the user to start from.
    place : dict, optional
        Where it stands, as an entry of the evaluator's ``places``. None for one that is replaced by its name.
    effect : float, optional
        The response's relative change, over its own. None if there was no time to measure that.

    Examples
    --------
    >>> from wavis_plugins.contracts import Candidate
    >>> Candidate("E", 2.1e8, cov=0.05, effect=-1.0).place is None
    True
    """

    name: str
    value: float
    cov: float
    place: Mapping[str, str] | None = None
    effect: float | None = None


@dataclass(frozen=True)
class Proposal:
    """A first study, for ``wavis init`` to write.

    Parameters
    ----------
    g : str
        The limit state, in the evaluator's language.
    explanation : str
        How it was chosen, as a comment in the study file.
    chosen : list of Candidate
        The numbers that become variables.
    others : list of Candidate
        Those that the user might add.
    options : dict, optional
        Further options of the evaluator.
    warnings : list of str, optional
        What a run of the study would say. A `Rejection` is shown as what the user must mend first.

    Examples
    --------
    >>> from wavis_plugins.contracts import Candidate, Proposal
    >>> proposal = Proposal("0.02 - sag", "Twice the sag as written.", [Candidate("E", 2.1e8, 0.05)], [])
    >>> [each.name for each in proposal.chosen]
    ['E']
    """

    g: str
    explanation: str
    chosen: Sequence[Candidate]
    others: Sequence[Candidate]
    options: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()


class Proposes(Protocol):
    """An evaluator that ``wavis init`` can write a study for. It asks the one that is named ``opensees``.

    Examples
    --------
    >>> from wavis_plugins.contracts import Candidate, Proposal, Proposes, Trial
    >>> class Spring:
    ...     def propose(self, trials, seconds):
    ...         [first] = trials(lambda trial: {"sag": 0.01}, 1, "Running the model")
    ...         g = f"{2 * first.values['sag']} - sag"
    ...         return Proposal(g, "Twice the sag as written.", [Candidate("k", 1000.0, 0.1)], [])
    >>> def trials(evaluator, count, doing, timeout=None):
    ...     return (Trial(number, evaluator(trial=number), "", 0.0, None) for number in range(count))
    >>> evaluator: Proposes = Spring()
    >>> evaluator.propose(trials, seconds=60).g
    '0.02 - sag'
    """

    def propose(self, trials: Trials, seconds: float) -> Proposal:
        """Run the model, and propose a limit state and variables.

        Parameters
        ----------
        trials : Trials
            What makes the calls.
        seconds : float
            The most time to spend on measuring the variables' effects.

        Returns
        -------
        Proposal
            The study.
        """
