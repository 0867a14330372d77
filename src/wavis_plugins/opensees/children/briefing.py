"""What a process is told as it starts, so that it can report its analyses in files beside the briefing."""

import os
import pickle
import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from wavis_plugins.opensees.children.commands import SHELLS, Program, name_of, program_of, programs_in
from wavis_plugins.opensees.tcl.agent import adoption, agent_text, tcl_file
from wavis_plugins.opensees.tcl.values import word
from wavis_plugins.opensees.watch import Plan
from wavis_plugins.toolkit import Edit, edited, unguarded

BRIEFING, LAUNCH = "WAVIS_BRIEFING", "WAVIS_LAUNCH"
STARTUP = str(Path(__file__).with_name("startup"))

Command = TypeVar("Command", str, list[str])


@dataclass(frozen=True)
class Briefing:
    stem: Path
    plan: Plan
    replacement: Callable[[int, Any], Any]
    """For a child that runs the script's own assignments again."""

    def file(self, suffix: str) -> Path:
        return Path(f"{self.stem}.{suffix}")

    def write(self) -> None:
        stem, plan = self.stem.as_posix(), Plan(self.plan.queries, self.plan.every_step)
        log = f"set ::wavis::log_file {word(stem)}.[pid].log\n"
        agent = agent_text().replace("set ::wavis::log_file {}\n", log) + adoption(plan)
        with unguarded():
            self.file("briefing").write_bytes(pickle.dumps(replace(self, plan=plan)))
            self.file("agent").write_text(agent, encoding="ascii")
            self.file("tcl").write_text(f"set wavis_stem {word(stem)}\n{tcl_file('child.tcl')}", "ascii")

    def environment(self, given: Any = None) -> dict[str, str]:
        """What a Python process needs besides the `given` variables, or else this process's."""
        paths = (os.environ if given is None else given).get("PYTHONPATH", "").split(os.pathsep)
        return {
            BRIEFING: str(self.file("briefing")),
            "PYTHONPATH": os.pathsep.join(dict.fromkeys(filter(None, [STARTUP, *paths]))),
        }

    def launching(self, command: Command, given: Any = None) -> tuple[Command, dict[str, str]]:
        """The command to run in its place, and what to add to its environment.

        Each program leaves a mark, which stays unless it can be followed and then reports.
        """
        launch = self.file(f"{secrets.token_hex(4)}.launch")
        runner = self.file("tcl").as_posix()
        changed, programs = (
            _in_line(command, runner) if isinstance(command, str) else _in_words(command, runner)
        )
        with unguarded():
            for program in programs:
                is_foreign = program.kind == "other"
                mark = self.file(f"{secrets.token_hex(4)}.launch") if is_foreign else launch
                mark.write_text(program.name, encoding="utf-8", errors="replace")
        return changed, self.environment(given) | {LAUNCH: str(launch)}


def _in_line(line: str, runner: str) -> tuple[str, list[Program]]:
    programs = list(programs_in(line))
    return edited(
        line, [Edit(each.script, each.script, f'"{runner}" ') for each in programs if each.script]
    ), programs


def _in_words(words: list[str], runner: str) -> tuple[list[str], list[Program]]:
    if len(words) > 2 and name_of(words[0]).lower() in SHELLS and words[1].lower() in ("-c", "/c"):
        line, programs = _in_line(words[2], runner)
        return [*words[:2], line, *words[3:]], programs
    program = program_of(words)
    if program and program.script:
        return [*words[: program.script], runner, *words[program.script :]], [program]
    return words, [program] if program else []
