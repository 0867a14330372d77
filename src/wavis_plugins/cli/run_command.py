"""`wavis run`."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from wavis_plugins.cli import arguments as shared
from wavis_plugins.cli.progress import RoundLines, progress_bar, showing_the_log
from wavis_plugins.cli.terminal import ExitStatus, complain, say, say_json
from wavis_plugins.errors import StudyError, WaitingForResults, explained
from wavis_plugins.host.notices import rejections_in
from wavis_plugins.results.answer import Answer
from wavis_plugins.results.fragilities import Fragilities
from wavis_plugins.sandbox.opened_files import as_output
from wavis_plugins.study.arguments import CurveArguments
from wavis_plugins.study.questions.curve import CurveQuestion
from wavis_plugins.study.study import Study

SUFFIXES = {"report": (".html", ".htm"), "csv": (".csv",), "pelicun": (".csv",), "openquake": (".xml",)}


@shared.with_flags()
def run(
    study: shared.StudyName,
    report: Annotated[Path | None, typer.Option(help="Also write a self-contained HTML page.")] = None,
    csv: Annotated[Path | None, typer.Option(help="Also write the estimates as a table.")] = None,
    pelicun: Annotated[Path | None, typer.Option(help="Also write the fragilities for pelicun.")] = None,
    openquake: Annotated[Path | None, typer.Option(help="Also write them for OpenQuake.")] = None,
    no_listings: Annotated[
        bool, typer.Option("--no-listings", help="Leave the text of the model's files out of the report.")
    ] = False,
    no_store: Annotated[bool, typer.Option("--no-store", help="Keep no journal, and use none.")] = False,
    plugins: shared.Plugins = None,
    as_json: shared.AsJson = False,
    **flags: Any,
) -> None:
    """Estimate the failure probability, or answer the study file's question.

    Exit status: 0 an estimate, 1 the model failed, 2 a mistake in the input, 3 no failure found,
    4 the estimate is rejected, 5 the study waits for results to be filled in.
    """
    if no_store and flags["store"]:
        raise StudyError("give either --store or --no-store, not both")
    flags["store"] = False if no_store else flags["store"] and flags["store"].absolute()
    paths = {"report": report, "csv": csv, "pelicun": pelicun, "openquake": openquake}
    for flag, path in paths.items():
        suffixes = SUFFIXES[flag]
        if path and (path.is_dir() or not path.parent.is_dir() or path.suffix.lower() not in suffixes):
            kind = f"{'a' if suffixes == ('.csv',) else 'an'} {suffixes[0]}"
            raise StudyError(f"--{flag} should be {kind} file in a folder that exists, not {path}")
    outputs = [path.absolute() for path in paths.values() if path]
    if len(set(outputs)) < len(outputs):
        raise StudyError("two of the files to write have the same name")
    with shared.opened(study, plugins) as source:
        prepared = source.study(**flags)
        if (pelicun or openquake) and source.file.kind is not CurveArguments:
            raise StudyError("--pelicun and --openquake write fragilities, so the study needs a [curve]")
        if isinstance(prepared.question, CurveQuestion):
            prepared.question.check_exports(pelicun=bool(pelicun), openquake=bool(openquake))
        for path in outputs:
            as_output(path, prepared.files_read)
        with source.blamed():
            result = _answer(prepared, as_json=as_json)
    title, options = source.file.title, dict(source.file.report)
    if no_listings:
        options["listings"] = False
    writers: list[Callable[[], object]] = [
        lambda: say_json(result.to_dict()) if as_json else say(f"{title}\n\n{result}".lstrip())
    ]
    if report:
        writers.append(lambda: result.report(report, title=title, **options))
    if csv:
        writers.append(lambda: result.to_csv(csv))
    for path, write in (pelicun, Fragilities.to_pelicun), (openquake, Fragilities.to_openquake):
        if path and rejections_in(result.warnings):
            complain(f"Did not write {path}, since the estimate is rejected")
        elif path and isinstance(result, Fragilities):
            writers.append(functools.partial(write, result, path, name=Path(study).stem))
    is_all_written = _write_each(writers, result._facts().seed)
    if rejections_in(result.warnings):
        raise typer.Exit(ExitStatus.REJECTED)
    if not is_all_written:
        raise typer.Exit(ExitStatus.BAD_INPUT)
    if result._facts().status == "no-failure-found":
        raise typer.Exit(ExitStatus.NO_FAILURE_FOUND)


def _answer(study: Study, *, as_json: bool) -> Answer:
    """Run the study. If it waits for results or is interrupted, say so and exit."""
    try:
        with showing_the_log(), progress_bar(study.budget.most_calls) as on_calls:
            if study.model.table:  # its rounds so far are only replayed
                return study.run()
            rounds = RoundLines(on_calls)
            return study.run(rounds.on_calls, rounds.on_round)
    except WaitingForResults as waiting:
        for note in getattr(waiting, "__notes__", []):
            complain(note)
        if as_json:
            complain(str(waiting))
            table, lines, rows = str(waiting.table), waiting.lines, waiting.rows
            say_json({"status": "waiting", "table": table, "lines": lines, "rows": rows})
        else:
            say(str(waiting))
        raise typer.Exit(ExitStatus.WAITING) from None
    except KeyboardInterrupt as error:
        complain(" ".join(["Interrupted.", *getattr(error, "__notes__", [])]))
        raise typer.Exit(ExitStatus.INTERRUPTED) from None


def _write_each(writers: list[Callable[[], object]], seed: int) -> bool:
    """Write every output that can be written, whatever becomes of the others, and say whether all were."""
    is_all_written = True
    for write in writers:
        try:
            if path := write():
                complain(f"Wrote {path}")
        except OSError as error:
            is_all_written = False
            complain(f"Error: {error.strerror or error}: {error.filename or 'standard output'}")
        except Exception as error:
            is_all_written = False
            complain(f"Error: {explained(error)}")
    if not is_all_written:
        complain(f"To have this same result again, add --seed {seed}. Calls in a journal are not repeated.")
    return is_all_written
