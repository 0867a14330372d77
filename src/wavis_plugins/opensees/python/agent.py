"""Following OpenSeesPy's commands. They are wrapped in place, so that `import *` gets them too."""

import io
import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr
from numbers import Integral, Real
from pathlib import Path
from types import ModuleType
from typing import Any

from wavis_plugins.opensees.convergence import Span, judged
from wavis_plugins.opensees.domain import COMMITTING, SPECTRUM, TOLD
from wavis_plugins.opensees.python.stepping import in_steps
from wavis_plugins.opensees.queries import RESPONSES, Query
from wavis_plugins.opensees.watch import Follower


class Agent:
    """Of one extension module, which holds one model. `domain_of` gives None outside a call."""

    def __init__(self, module: ModuleType, domain_of: Callable[["Agent"], Follower | None]) -> None:
        self._plain, self._domain_of, self._modes = dict(vars(module)), domain_of, 1
        kinds = (COMMITTING, self._commit), (TOLD, self._tell), (RESPONSES, self._look)
        self.commands = {
            name: self._wrapped(name, follow)
            for names, follow in kinds
            for name in self._plain.keys() & names
        }

    def _wrapped(self, name: str, follow: Callable[[Follower, str, Any], Any]) -> Callable[..., Any]:
        def command(*arguments: Any) -> Any:
            domain = self._domain_of(self)
            return follow(domain, name, arguments) if domain else self._plain[name](*arguments)

        return command

    def ask(self, queries: Sequence[Query]) -> list[Any]:
        answers = []
        for command, arguments in queries:
            try:
                answer = self._plain[command](*arguments)
            except Exception:
                answer = None
            answers.append(None if answer == [] else answer)
        return answers

    def _tell(self, domain: Follower, name: str, arguments: tuple[Any, ...]) -> Any:
        domain.tell(name, arguments, Path())
        answer = self._plain[name](*arguments)
        if name == "eigen":
            self._modes = len(answer) if isinstance(answer, list) else 1
        return answer

    def _look(self, domain: Follower, name: str, arguments: tuple[Any, ...]) -> Any:
        answer = self._plain[name](*arguments)
        domain.look(Query(name, arguments), answer)
        return answer

    def _commit(self, domain: Follower, name: str, arguments: tuple[Any, ...]) -> Any:
        if name == SPECTRUM:
            domain.tell(name, arguments, Path())
        plan, rows, went_on = domain.begin(), [], False
        start = self._time()

        def run(*part: Any) -> int:
            nonlocal went_on
            said = io.StringIO()
            try:
                with redirect_stderr(said):
                    status = self._plain[name](*part) or 0
            finally:
                sys.stderr.write(text := said.getvalue())
            status, goes_on = judged(status, text) if text else (status, False)
            went_on |= goes_on
            return status

        def stepped() -> None:
            rows.append(self.ask(plan.queries))

        if name == SPECTRUM:  # without -mode it commits each mode in turn
            has_mode = any(isinstance(each, str) and each == "-mode" for each in arguments)
            for mode in [()] if has_mode else [("-mode", mode + 1) for mode in range(self._modes)]:
                status = run(*arguments, *mode)
                stepped()
        elif plan.queries:
            status = in_steps(run, arguments, self._iterations, stepped, every=plan.every_step)
        else:
            status = run(*arguments)
        domain.stepped(list(zip(*rows, strict=True)))
        count, step, *_ = *arguments, None, None
        span = Span(start, self._time(), float(step) if isinstance(step, Real) else None)
        domain.analyzed(status, int(count) if isinstance(count, Integral) else 1, span, went_on)
        return None if name == SPECTRUM else status

    def _time(self) -> float:
        return float(self.ask([Query("getTime")])[0] or 0)

    def _iterations(self) -> Any:
        return self.ask([Query("testIter")])[0]
