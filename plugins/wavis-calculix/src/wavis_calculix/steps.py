"""A deck's steps. As a program, `steps.py SOLVER JOB STEP` solves a filled deck as far as one of them.

A .dat file cannot be split by step afterwards: it does not number them, and a mode shape can carry the same
time as a static result. The program starts for every call, so it imports only the standard library.
"""

import codecs
import re
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

# The procedures that give displacements under load, rather than modes or amplitudes.
UNDER_LOAD = {
    "*STATIC",
    "*VISCO",
    "*DYNAMIC",
    "*MODALDYNAMIC",
    "*COUPLEDTEMPERATURE-DISPLACEMENT",
    "*UNCOUPLEDTEMPERATURE-DISPLACEMENT",
}
NODE_PRINT = "*NODEPRINT"
INCLUDED_FILE = re.compile(r'input\s*=\s*(?:"([^"]*)"|([^,]*))', re.IGNORECASE)
DEEPEST_INCLUDE = 20

Card = list[str]
"""A keyword's line, and its lines of data."""


class DeckError(Exception):
    """The deck has no such step to read."""


class Step:
    def __init__(self, inherited: list[Card]) -> None:
        self.keywords: set[str] = set()
        self.print_cards = inherited

    def add(self, card: Card) -> None:
        if keyword(card) == NODE_PRINT:  # a step's first one replaces those of the step before
            self.print_cards = [*(self.print_cards if NODE_PRINT in self.keywords else []), card]
        self.keywords.add(keyword(card))

    @property
    def prints(self) -> set[str]:
        return {"".join("".join(card).split()).upper() for card in self.print_cards}


def keyword(card: Card) -> str:
    """CalculiX ignores blanks and letter case."""
    return "".join(card[0].partition(",")[0].split()).upper()


def lines_of(deck: Path, locate: Callable[[str], Path] = Path, depth: int = 0) -> Iterator[str]:
    """Without comments, and with each included file in its place. Every byte is kept as it is."""
    if depth > DEEPEST_INCLUDE:
        raise OSError(f"{deck} includes itself")
    for raw in deck.read_bytes().removeprefix(codecs.BOM_UTF8).splitlines():
        line = raw.decode(errors="surrogateescape")
        start = line.lstrip()[:2]
        if start[:1] == "*" and keyword([line]) == "*INCLUDE" and (name := INCLUDED_FILE.search(line)):
            yield from lines_of(locate(name[1] or "".join((name[2] or "").split())), locate, depth + 1)
        elif start and start != "**":
            yield line


def cards_of(lines: Iterable[str]) -> list[Card]:
    cards: list[Card] = []
    for line in lines:
        if line.lstrip().startswith("*") or not cards:
            cards.append([])
        cards[-1].append(line)
    return cards


def steps_of(lines: Iterable[str]) -> list[Step]:
    found: list[Step] = []
    for card in cards_of(lines):
        if keyword(card) == "*STEP":
            found.append(Step(found[-1].print_cards if found else []))
        elif found:
            found[-1].add(card)
    return found


def chosen(found: list[Step], asked: int | None) -> int:
    """The number of the step to read, from 1."""
    loaded = [number for number, step in enumerate(found, start=1) if step.keywords & UNDER_LOAD]
    if not loaded:
        raise DeckError("no step is static or transient, and a mode shape is no displacement")
    if asked is None or asked in loaded:
        return asked or loaded[-1]
    why = "is not static or transient" if 1 <= asked <= len(found) else "does not exist"
    raise DeckError(f"step {asked} {why}. The steps that can be read: {', '.join(map(str, loaded))}")


def as_far_as(lines: list[str], asked: int | None) -> Iterator[str]:
    """The deck without the later steps, and with no nodes printed before that step."""
    found = steps_of(lines)
    last, number = chosen(found, asked), 0
    for card in cards_of(lines):
        name = keyword(card)
        number += name == "*STEP"
        if name == "*ENDSTEP" and number == last:
            if NODE_PRINT not in found[last - 1].keywords:
                yield from (line for inherited in found[last - 1].print_cards for line in inherited)
            yield from card
            return
        if name != NODE_PRINT or number == last:
            yield from card


def main(solver: str, job: str, step: str) -> int | str:
    deck = Path(f"{job}.inp")
    try:
        lines = list(as_far_as(list(lines_of(deck)), int(step) if step else None))
    except (DeckError, OSError) as error:
        return f"{deck}: {error}"
    deck.write_text("\n".join([*lines, ""]), encoding="utf-8", errors="surrogateescape")
    return subprocess.call([solver, "-i", job])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
