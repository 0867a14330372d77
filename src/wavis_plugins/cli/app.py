"""The commands, and the exit status of each way to end."""

import signal
import sys
from typing import Annotated

import typer

from wavis_plugins import __version__
from wavis_plugins.cli import (
    check_command,
    compare_command,
    export_command,
    init_command,
    plugins_command,
    run_command,
)
from wavis_plugins.cli.terminal import ExitStatus, complain, reserve_standard_output, say
from wavis_plugins.errors import ModelError, WavisError

app = typer.Typer(
    no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False
)
app.command("init")(init_command.init)
app.command("run")(run_command.run)
app.command("check")(check_command.check)
app.command("export")(export_command.export)
app.command("compare")(compare_command.compare)
app.command("plugins")(plugins_command.plugins)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"wavis {__version__}")
        raise typer.Exit


@app.callback()
def _wavis(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """How likely is this structure to fail? Try: wavis run five-storey-frame"""
    reserve_standard_output()


def main() -> None:
    """Run the command, and end any error that is meant for the user with a message and an exit status."""
    # A scheduler's SIGTERM should leave things as tidy as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(prog_name="wavis")
    except WavisError as error:
        complain(f"Error: {error}")
        sys.exit(ExitStatus.MODEL_FAILED if isinstance(error, ModelError) else ExitStatus.BAD_INPUT)
    except OSError as error:  # a full disk, or a folder that may not be written
        complain(f"Error: {error.strerror or error}" + (f": {error.filename}" if error.filename else ""))
        sys.exit(ExitStatus.BAD_INPUT)
