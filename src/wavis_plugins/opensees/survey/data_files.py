"""The numbers that could be variables in the JSON, YAML and TOML files that a script reads."""

import itertools
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from wavis_plugins import StudyError
from wavis_plugins.contracts import Candidate
from wavis_plugins.opensees.survey.roles import COV, GEOMETRY_COV, SMALLEST_QUANTITY, Roles
from wavis_plugins.toolkit import NUMBER, ExactText, matches, number_of

SUFFIXES = (".json", ".yaml", ".yml", ".toml")
ENTRY = re.compile(rf"""["']?([^\W\d][\w -]*)["']?[ \t]*[:=]\s*(?:\[\s*)?({NUMBER})""")
FOLLOWING = re.compile(rf"\s*,\s*({NUMBER})")
DIMENSION = re.compile(r"(?i)(.*_)?(span|length|height|width|depth|thickness|spacing|bay|[xyzlhb])s?(_.*)?")
# A longer list is a record or a mesh.
MOST_ENTRIES = 6
# Of the text before an entry, by which it is told from its namesakes.
CONTEXTS = (0, 1, 2, 4, 8)


def data_candidates(files: Sequence[Path], roles: Roles, taken: set[str]) -> Iterator[Candidate]:
    """`taken` has the names that are in use, and gets the new ones."""
    for file in (file for file in files if file.suffix.lower() in SUFFIXES):
        with suppress(StudyError):  # too large, or no text
            yield from _candidates_in(file, ExactText.of(file).text, roles, taken)


def _candidates_in(file: Path, text: str, roles: Roles, taken: set[str]) -> Iterator[Candidate]:
    entries = list(ENTRY.finditer(text))
    for position, entry in enumerate(entries):
        key, spans = re.sub(r"\W", "_", entry[1].strip()), [entry.span(2)]
        while (
            "[" in entry[0] and len(spans) <= MOST_ENTRIES and (more := FOLLOWING.match(text, spans[-1][1]))
        ):
            spans.append(more.span(1))
        for start, end in spans if len(spans) <= MOST_ENTRIES else ():
            value, is_whole = number_of(text[start:end]), text[start:end].lstrip("+-").isdigit()
            is_count = is_whole and abs(value) < SMALLEST_QUANTITY
            if not value or is_count or roles.is_unit(key, value) or roles.is_setting(key, is_whole=is_whole):
                continue
            name = next(
                n for n in (key + f"_{count}" * (count > 1) for count in itertools.count(1)) if n not in taken
            )
            for before in CONTEXTS:
                first = entries[position - before].start() if before <= position else 0
                place = " ".join(f"{text[first:start]}{{{{{name}}}}}".split())
                if place.count("{{") == 1 and len(list(itertools.islice(matches(place, text), 2))) == 1:
                    taken.add(name)
                    where = {"file": Path(os.path.relpath(file)).as_posix(), "text": place}
                    yield Candidate(name, value, GEOMETRY_COV if DIMENSION.fullmatch(key) else COV, where)
                    break
