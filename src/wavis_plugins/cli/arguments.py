"""The arguments that several commands share, and the study that they describe."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, chdir, contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import typer

from wavis_plugins.cli.cluster import dask_executor
from wavis_plugins.cli.study_file import StudyFile, read_study_file
from wavis_plugins.cli.terminal import complain
from wavis_plugins.errors import StudyError, located
from wavis_plugins.study.arguments import DEFAULT_PLUGINS, Arguments, Flag
from wavis_plugins.study.preparation import prepare
from wavis_plugins.study.study import Study

StudyName = Annotated[str, typer.Argument(metavar="STUDY", help="A study file, or the name of an evaluator.")]
Plugins = Annotated[
    list[str] | None, typer.Option("--plugin", metavar="FILE", help="A plugin's file. Repeatable.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]


def with_flags(*names: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the flags of these arguments of a study, or of all that have one, as `**flags`."""
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.POSITIONAL_OR_KEYWORD,
            default=None,
            annotation=Annotated[flag.type | None, typer.Option(flag.spelling, help=flag.help)],
        )
        for name, flag in Arguments.marked(Flag).items()
        if name in names or not names
    ]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        study, *own, _ = inspect.signature(command).parameters.values()
        vars(command)["__signature__"] = inspect.Signature([study, *flags, *own])
        command.__annotations__ |= {flag.name: flag.annotation for flag in flags}
        return command

    return decorate


@dataclass(frozen=True)
class Source:
    """A study file or a named evaluator, with what the flags say."""

    file: StudyFile
    path: Path | None
    plugins: list[str]
    connections: ExitStack
    _said: set[str] = field(default_factory=set)

    def blamed(self) -> AbstractContextManager[None]:
        return located(self.path) if self.path else nullcontext()

    def study(self, **flags: Any) -> Study:
        """Prepare the study. Where a flag and the file both give an argument, the flag wins."""
        arguments = dict(self.file.arguments)
        given = {name: value for name, value in flags.items() if value is not None}
        for kind, default in DEFAULT_PLUGINS.items():
            if kind in given and given[kind] != arguments.get(kind, default):
                why = f"they are for {arguments.get(kind, default)}, not {given[kind]}"
                self._leave_out(arguments, f"{kind}_options", why)
        if "budget" in given:
            # The file's own split would leave this budget without effect, or in conflict.
            if arguments.get("m") and "m" not in given:
                self._leave_out(arguments, "m", "--budget sets the calls")
            if isinstance(n := arguments.get("n"), int) and n >= given["budget"] and "n" not in given:
                self._leave_out(arguments, "n", "it does not fit in --budget")
        arguments["plugins"] = [*arguments.get("plugins", []), *self.plugins]
        address = arguments.pop("executor", None)
        with self.blamed():
            if address is not None and "workers" not in given:
                arguments["executor"] = self.connections.enter_context(dask_executor(address))
            return prepare(self.file.kind(**arguments | given), self.file.notices, self.file.files_read)

    def _leave_out(self, arguments: dict[str, Any], key: str, why: str) -> None:
        if arguments.pop(key, None) and why not in self._said:
            self._said.add(why)
            complain(f"Leaving out method.{key} of {self.path}: {why}")


@contextmanager
def opened(name: str, plugins: list[str] | None) -> Iterator[Source]:
    """Inside the block, the working directory is the study file's folder."""
    files = [str(Path(plugin).absolute()) if Path(plugin).is_file() else plugin for plugin in plugins or []]
    path = Path(name)
    has_a_folder = path.name != name
    if path.suffix.lower() != ".toml" and not has_a_folder and not (path.suffix and path.is_file()):
        if path.is_file() and path.stat().st_size:
            raise StudyError(
                f"{name} may be a study file or the name of an evaluator. For the file, write ./{name}. "
                "For the evaluator, rename the file"
            )
        yield Source(StudyFile(arguments={"model": name}), None, files, ExitStack())
        return
    file = read_study_file(path)
    with chdir(path.parent), ExitStack() as connections:
        yield Source(file, path, files, connections)
