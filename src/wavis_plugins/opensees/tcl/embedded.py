"""xara, whose every `Model` is a Tcl interpreter inside Python."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from wavis_plugins import WavisError
from wavis_plugins.opensees.tcl.agent import Events, Interpreter, agent_text
from wavis_plugins.opensees.tcl.values import FIELD, NEW_LINE
from wavis_plugins.opensees.watch import Follower

# A call to Python is quick here, so every analysis asks for its plan, which may read Python's names.
TRANSPORT = r"""
proc ::wavis::send {events} {
    set lines {}
    foreach fields $events {lappend lines [join $fields \x1f]}
    set failure [::wavis::python [join $lines \x1e]]
    if {$failure ne ""} {error $failure}
}
proc ::wavis::analyze {arguments} {
    set ::wavis::is_planned 0
    set result [commit analyze $arguments]
    call rest
    return $result
}
"""


class Embedded(Interpreter):
    """`domain_of` gives what follows it now: None outside a call, and another in each call and each fork."""

    def __init__(self, tcl: Any, domain_of: Callable[["Embedded"], Follower | None]) -> None:
        super().__init__(tcl.eval)
        self._domain_of = domain_of
        self.error: WavisError | None = None
        """The last that the agent raised, which reaches the script as one of xara's."""
        self._events: tuple[Follower, Events] | None = None
        tcl.eval(agent_text() + TRANSPORT)
        tcl.createcommand("::wavis::python", self._hear)

    def _hear(self, lines: str) -> str:
        domain = self._domain_of(self)
        if domain is None:
            return ""
        if not self._events or self._events[0] is not domain:
            self._events = domain, Events(domain, self)
            self.evaluate("::wavis::adopt 0 {} {}")
        try:
            for event, *fields in (line.split(FIELD) for line in lines.split(NEW_LINE)):
                self._events[1].hear(event, fields)
        except WavisError as error:
            self.error = error
            return str(error)
        return ""

    def catch_up(self) -> None:
        """Send the events that are held."""
        with suppress(RuntimeError):  # an interpreter answers only the thread that made it
            self.evaluate("::wavis::call rest")
