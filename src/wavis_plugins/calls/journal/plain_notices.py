"""The warnings that the calls of release 98ec17f and earlier left in a journal. They have no codes.

Those releases kept the value of a call that they were in doubt about, and did not record which call it was.
"""

import re
from collections.abc import Mapping
from typing import Any

# Such a call has no value today, so the one that was stored is wrong.
WRONG = re.compile("In some calls the solver says")
# These may be of some calls only. Each is under the code by which a user accepts that doubt today.
DOUBTFUL = {
    "ends-early": "Some analyses end before",
    "left-out": "OpenSees leaves a load or a constraint out",
    "program-failed": "which exited with an error in some calls",
    "steps-left-out": "leaves out some steps, in which",
    "stopped-short": "step did not converge, and the steps that followed",
    "unconverged": "In some calls an analysis did not converge",
}
# These are harmless, or hold for every call, so that today's call at the medians shows whether they matter.
SUPERSEDED = re.compile(
    "^(At the medians,|The place |The whole number |g reads |g takes peak|A recorder begins|A plot failed"
    "|A response spectrum|WavIS saw no OpenSees|The script (starts|asks for input)|The model writes in)"
    "|is assigned again, in|comes from a pushover|is given -scale"
)


class PlainNotices:
    """The plain texts among a journal's facts, sorted by what they mean today."""

    def __init__(self, facts: Mapping[str, Any]) -> None:
        by_study = facts.get("notices by study", {}).values()
        self.texts = sorted(set(facts.get("notices", [])).union(*by_study))
        self.wrong = list(filter(WRONG.search, self.texts))
        self.doubtful = {
            text: code for text in self.texts for code, words in DOUBTFUL.items() if words in text
        }
        known = {*self.wrong, *self.doubtful, *filter(SUPERSEDED.search, self.texts)}
        self.of_plugins = [text for text in self.texts if text not in known]
