"""The wording that the warnings of all questions share."""

from collections.abc import Iterable

from wavis_plugins.calls.ledger import Ledger
from wavis_plugins.errors import listed
from wavis_plugins.estimation.probability import Probability
from wavis_plugins.host.notices import Notice, as_notice

CHECK_THE_SIGN = "Check the sign of g: failure is g <= 0."


def ask_for_calls(ledger: Ledger) -> str:
    """Tell the user how to get more calls. A study that rests on a metamodel alone has no budget to raise."""
    return "Raise the budget" if len(ledger.points) else "Run the study on the model itself, with a budget"


class Remarks:
    """Collects the warnings about several estimates, and gives each once with the labels that it is about.

    `place` comes before the labels, as "at span =" does in "Do not trust the estimate at span = 5, 6: …".
    """

    def __init__(self, place: str) -> None:
        self._place = place
        self._labels: dict[tuple[str, str], list[str]] = {}

    def add(self, opening: str, label: object, texts: Iterable[str]) -> None:
        """Note some warnings about one estimate, which start with these opening words."""
        for text in texts:
            self._labels.setdefault((opening, text), []).append(str(label))

    def add_own(self, label: object, estimate: Probability) -> None:
        """Note the estimate's own warnings, and the reasons to reject it."""
        self.add("Do not trust the estimate", label, estimate.failed_checks)
        self.add("", label, estimate.warnings)

    def notices(self) -> list[Notice]:
        """Return the warnings, in the order in which they were first noted."""
        notices = []
        for (opening, text), labels in self._labels.items():
            words = f"{opening} {self._place} {listed(labels)}".lstrip()
            notices.append(as_notice(text).after(words[0].upper() + words[1:]))
        return notices
