"""This side of agent.tcl: its text, and what its events mean, however they come."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from wavis_plugins.opensees.convergence import GOES_ON, NOTICED, SINGULAR, SOLVER_FAILED, Span
from wavis_plugins.opensees.domain import CLOSING, TOLD
from wavis_plugins.opensees.files import READERS, WRITERS, announce_files
from wavis_plugins.opensees.queries import RESPONSES, Query
from wavis_plugins.opensees.tcl.values import ITEM, each_of, numbers_of, value_of, word, words
from wavis_plugins.opensees.watch import NO_PLAN, PLOTTED_STEPS, Follower, Plan
from wavis_plugins.toolkit import MARK, Use, about_to, about_to_run

FILE_COMMANDS = ("open", "source", "file", "cd", "exec", "glob")
OPEN_MODES: dict[str, Use] = {"w": "overwrite", "a": "append"}
PLACE = re.compile(r'\(file "(?:[^"]*[/\\])?([^"]*)" line (\d+)\)')
# Tcl's own errorCode for a slip. That of a script's `error`, and of an OpenSees command, is NONE.
MISTAKE = re.compile(r"TCL |POSIX ENOENT|ARITH DOMAIN \{(non-numeric|empty)")


class TclError(Exception):
    """One that the script should meet, and may catch."""


def tcl_file(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="ascii")


def agent_text(log_file: str = "", **others: Any) -> str:
    """OpenSees copies what it says to `log_file`, where the agent can read it between two steps."""
    at_once = (*CLOSING, *READERS, *WRITERS, *FILE_COMMANDS)
    settings = {
        "told": sorted({*TOLD, *at_once} - {"model"}),
        "at_once": at_once,
        "responses": RESPONSES,
        "said": (SINGULAR, GOES_ON, NOTICED, SOLVER_FAILED),
        "plotted_steps": PLOTTED_STEPS,
        "log_file": log_file,
        **others,
    }
    lines = "".join(f"set ::wavis::{name} {word(value)}\n" for name, value in settings.items())
    return f"namespace eval ::wavis {{}}\n{lines}{tcl_file('agent.tcl')}"


def adoption(plan: Plan) -> str:
    queries = [(query.command, *query.arguments) for query in plan.queries]
    return f"::wavis::adopt {words([int(plan.every_step), list(plan.names), queries])}"


def error_words(message: str, trace: str, code: str) -> str:
    words = " ".join(message.split() or ["an error in Tcl"])
    if place := PLACE.search(trace):
        words += f" ({place[1]}, line {place[2]})"
    return words + MARK if MISTAKE.match(code) else words


class Interpreter:
    """OpenSees, asked through the agent."""

    def __init__(self, evaluate: Callable[[str], str]) -> None:
        self.evaluate = evaluate

    def ask(self, queries: Sequence[Query]) -> list[Any]:
        listed = word([(query.command, *query.arguments) for query in queries])
        answers = self.evaluate(f"join [::wavis::ask {listed}] \\x1d").split(ITEM)
        return list(map(numbers_of, answers))[: len(queries)]


class Events:
    """Without an interpreter they are those of a process that has ended."""

    def __init__(self, domain: Follower, interpreter: Interpreter | None) -> None:
        self._domain, self._interpreter, self._plan = domain, interpreter, NO_PLAN

    def hear(self, event: str, fields: Sequence[str]) -> None:
        domain = self._domain
        match event, *fields:
            case "look", answer, command, *arguments:
                domain.look(Query(command, tuple(map(value_of, arguments))), numbers_of(answer))
            case "progress", meanwhile, since, has_reactions, rows:
                domain.has_looked(meanwhile == "1", since == "1")
                domain.has_reactions(has_reactions == "1")
                if width := len(self._plan.queries) * bool(rows):
                    answers = rows.split(ITEM)
                    domain.stepped([each_of(answers[column::width]) for column in range(width)])
            case ["plan"]:
                before, self._plan = self._plan, domain.begin()
                if self._interpreter and self._plan is not before:
                    self._interpreter.evaluate(adoption(self._plan))
            case "analyzed", status, steps, step, start, end, went_on:
                span = Span(float(start or end or 0), float(end or 0), numbers_of(step))
                domain.analyzed(int(status), int(steps) if steps.isdigit() else 1, span, went_on == "1")
            case "tell", folder, command, *arguments:
                command = command.lstrip(":")
                if self._interpreter and folder:
                    announce(command, arguments, Path(folder))
                domain.tell(command, list(map(value_of, arguments)), Path(folder))


def announce(command: str, arguments: list[str], folder: Path) -> None:
    """Tell the scratch folder's guard of the files that a command is about to use."""
    if command == "exec":
        about_to_run(folder / each for each in arguments)
    elif command == "open" and arguments:
        mode = arguments[1] if arguments[1:] else "r"
        use = "read" if mode in ("r", "rb", "RDONLY") else OPEN_MODES.get(mode[:1], "change")
        about_to(use, folder / arguments[0])
    elif command in FILE_COMMANDS:
        changes = command == "cd" or (
            command == "file" and arguments[0] in ("mkdir", "delete", "rename", "copy")
        )
        for each in arguments[command == "file" :]:
            is_moved = arguments[0] == "rename" and not (each == arguments[-1] and (folder / each).is_dir())
            destroys = command == "file" and (arguments[0] == "delete" or is_moved)
            about_to("change" if changes else "read", folder / each, destroys=destroys)
            if command == "glob":
                about_to("list", (folder / each).parent)
                about_to("list", folder / each)
    else:
        announce_files(command, arguments, folder)
