"""How many calls a stage may still make, while retries take from the same budget."""

import math
from collections.abc import Callable


class Allowance:
    """A method plans its calls ahead, so none that it was offered is refused later.

    A stage with a later one behind it is therefore lent the calls for its retries. The last stage pays for
    its own, and is offered fewer from then on.
    """

    def __init__(self, calls: int, budget: float = math.inf, loan: int | None = 0) -> None:
        """`budget` holds even if `calls` is more. With no `loan`, this is the last stage."""
        self.offered = max(calls, 0)
        self.borrowed = 0
        self._loan = loan
        self.promised = min(calls, budget)
        """What the method may still ask for."""
        self._left = calls

    @property
    def is_last(self) -> bool:
        return self._loan is None

    @property
    def for_retries(self) -> int:
        if self._loan is not None:
            return max(self._loan - self.borrowed, 0)
        return max(self._left - (self.offered > 0), 0)

    def spend(self, calls: int) -> None:
        self.offered, self.promised = max(self.offered - calls, 0), self.promised - calls
        self._left -= calls

    def spend_on_retries(self, calls: int) -> None:
        if self.is_last:
            self._left -= calls
        else:
            self.borrowed += calls

    def keep_back(self, reserve: Callable[[int], int]) -> None:
        """A method that has calls to come keeps at least one, so that it ends by its own choice."""
        if self.is_last and self.offered:
            self.offered = max(self._left - reserve(self._left), 1)
