"""What WavIS notes beside a table of runs, so that the table itself holds only inputs and responses."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from wavis_plugins.calls.by_hand.columns import Run
from wavis_plugins.errors import StudyError
from wavis_plugins.sandbox.whole_files import write_whole


@dataclass
class Attempt:
    """One study's way through the table, which it takes again each time that it is run."""

    teachers: list[Run] = field(default_factory=list)
    """The runs that taught the surrogate before the attempt began."""
    spent: list[Run] = field(default_factory=list)
    """Those of them that an earlier attempt of the same study asked for. They count against its budget."""
    runs: list[Run] = field(default_factory=list)
    """The runs that this attempt has asked for."""
    spent_rounds: int = 0
    rounds: int = 0
    """The rounds that the earlier attempts asked for, and those of this one."""
    facts: dict[str, Any] = field(default_factory=dict)
    """What a journal would keep of the attempt, such as the plan of its first stage."""


@dataclass
class Notes:
    """The seed, the runs that were asked for, and each study's latest attempt by the study's digest."""

    headings: list[str]
    seed: int = 0
    """A study with no seed takes this one. It starts at 0, so that a table can do without its notes."""
    asked: list[Run] = field(default_factory=list)
    own: list[Run] = field(default_factory=list)
    """The user's own runs, as far as WavIS has seen them."""
    attempts: dict[str, Attempt] = field(default_factory=dict)

    @staticmethod
    def path_beside(table: Path) -> Path:
        return table.with_name(f"{table.name}.wavis.json")

    @classmethod
    def read(cls, table: Path, headings: list[str]) -> Self:
        """Read the notes of a table. Those of a deleted table, or of other inputs, do not count."""
        import pydantic  # slow to import, and worker processes never need it

        path = cls.path_beside(table)
        if not path.exists() or not table.exists():
            return cls(headings)
        try:
            notes = pydantic.TypeAdapter(cls).validate_json(path.read_bytes())
        except pydantic.ValidationError:
            raise StudyError(
                f"{path} is damaged. Delete it: every run in {table} will still be used"
            ) from None
        return notes if notes.headings == headings else cls(headings)

    def write(self, table: Path) -> None:
        import pydantic

        write_whole(self.path_beside(table), pydantic.TypeAdapter(type(self)).dump_json(self))
