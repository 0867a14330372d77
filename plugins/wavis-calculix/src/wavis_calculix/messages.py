"""What CalculiX's messages mean for a call. It goes on after a warning, and exits with status 0."""

import json
import re
from collections.abc import Iterator, Sequence

from wavis_plugins import ModelError, StudyError

# A message's further lines are indented more deeply than its first.
MESSAGE = re.compile(r"^ *\*(?:WARNING|ERROR).*(?:\n {3,}\S.*)*", re.MULTILINE)
# A message of this kind ends in the line of the deck, in capitals and without its blanks.
CARD_IMAGE = re.compile(r"\*WARNING reading (?P<reader>.*?)\. Card image: (?P<card>.*)")
UNKNOWN_CARD = "the input file"
UNKNOWN_PARAMETER = re.compile(r"(?:reading|in) (?P<card>.*?): parameter not rec\w*: (?P<parameter>[^=]*)")
# The other warnings that a load, a constraint or some data has been left out.
LEFT_OUT = re.compile(
    r"cannot be applied|no rigid body constrained|\*RIGID BODY: (?:no set defined|.* does not exist)"
    r"|exceeds the largest defined|in set \S+ > n[ke](?!; replaced)|has no data points"
    r"|will be discarded|normal definition discarded|no amplitude definition is allowed"
    r"|no rotational degrees of freedom|along the drilling direction"
    r"|no analysis option was chosen|no degrees of freedom in the model"
)
# Decks that were written for Abaqus have these, and the structure is the same without them.
IDLE_CARDS_WITH_DATA = {"*ENERGYOUTPUT", "*INCREMENTATIONOUTPUT", "*INTEGRATEDOUTPUT"}
IDLE_CARDS = {
    *("*PREPRINT", "*PRINT", "*MONITOR", "*FILEFORMAT", "*ENERGYPRINT", "*ENERGYFILE"),
    *("*PART", "*ENDPART", "*ASSEMBLY", "*ENDASSEMBLY", "*INSTANCE", "*ENDINSTANCE"),
}
IDLE_PARAMETERS = {"NAME", "INTERNAL", "INSTANCE", "UNSORTED"}
# WavIS reads nothing of what these cards ask for.
OTHER_OUTPUT = re.compile(r"FILE|OUTPUT|RESTART|HEADING|(?:EL|CONTACT|SECTION) PRINT", re.IGNORECASE)


def check(said: str, harmless: Sequence[str]) -> None:
    """Stop the study if CalculiX left out part of the deck, and give the call no value after an error."""
    messages = [" ".join(found.split()) for found in MESSAGE.findall(said)]
    for words, meaning in _omissions(messages):
        if not any(text in words for text in harmless):
            raise StudyError(
                f"CalculiX {meaning}, and would solve another structure than the deck describes. "
                "Correct the deck. If the answer does not depend on that part, add "
                f"harmless_text = [{json.dumps(words)}] to the model"
            )
    # After most errors CalculiX exits with another status than 0, which the evaluator reports.
    for message in messages if "Job finished" in said else []:
        if message.startswith("*ERROR") and not any(text in message for text in harmless):
            raise ModelError(f"CalculiX said {message!r}")


def _omissions(messages: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Give the words by which each omission is known, and what CalculiX did."""
    owns_data = False
    for message in messages:
        image, unknown = CARD_IMAGE.match(message), UNKNOWN_PARAMETER.search(message)
        if image and image["reader"] == UNKNOWN_CARD:
            line = image["card"]
            if line.startswith("*"):
                card = line.partition(",")[0]
                owns_data = card not in IDLE_CARDS
                if card not in IDLE_CARDS | IDLE_CARDS_WITH_DATA:
                    yield card, f"does not know the card {card}. It skips it"
            elif not owns_data:  # the data of a skipped card are skipped line by line, and judged with it
                yield line, f"cannot read the line {line}. It skips it"
        elif unknown:
            card, parameter = unknown["card"], unknown["parameter"].strip()
            if parameter and parameter not in IDLE_PARAMETERS and not OTHER_OUTPUT.search(card):
                yield parameter, f"does not know the parameter {parameter} of {card}. It skips it"
        elif message.startswith("*WARNING") and (found := LEFT_OUT.search(message)):
            yield found[0], f"says {message!r}. It leaves that out"
