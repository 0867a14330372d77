"""`wavis run`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from wavis_plugins.calls.journal.journal import Journal
from wavis_plugins.cli import arguments as shared
from wavis_plugins.cli.cache_journal import CacheJournal, as_interrupted
from wavis_plugins.cli.progress import progress_bar
from wavis_plugins.cli.terminal import ExitStatus, complain, say, say_json
from wavis_plugins.errors import StudyError
from wavis_plugins.host.notices import rejections_in
from wavis_plugins.results.answer import Answer
from wavis_plugins.results.fragilities import Fragilities
from wavis_plugins.sandbox.opened_files import as_output
from wavis_plugins.study.arguments import CurveArguments
from wavis_plugins.study.study import Study

SUFFIXES = {"report": (".html", ".htm"), "csv": (".csv",), "pelicun": (".csv",), "openquake": (".xml",)}


@shared.with_flags()
def run(
    study: shared.StudyName,
    report: Annotated[Path | None, typer.Option(help="Also write a self-contained HTML page.")] = None,
    csv: Annotated[Path | None, typer.Option(help="Also write the estimates as a table.")] = None,
    pelicun: Annotated[Path | None, typer.Option(help="Also write the fragilities for pelicun.")] = None,
    openquake: Annotated[Path | None, typer.Option(help="Also write them for OpenQuake.")] = None,
    plugins: shared.Plugins = None,
    as_json: shared.AsJson = False,
    **flags: Any,
) -> None:
    """Estimate the failure probability, or answer the study file's question.

    Exit status: 0 an estimate, 1 the model failed, 2 a mistake in the input, 3 no failure found,
    4 the estimate is rejected.
    """
    flags["store"] = flags["store"] and flags["store"].absolute()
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
        for path in outputs:
            as_output(path, prepared.files_read)
        with source.blamed():
            result = _journaled(prepared)
    if as_json:
        say_json(result.to_dict())
    else:
        say(f"{source.file.title}\n\n{result}".lstrip())
    if report:
        result.report(report, title=source.file.title, **source.file.report)
        complain(f"Wrote {report}")
    if csv:
        complain(f"Wrote {result.to_csv(csv)}")
    for path, write in (pelicun, Fragilities.to_pelicun), (openquake, Fragilities.to_openquake):
        if path and isinstance(result, Fragilities):
            complain(f"Wrote {write(result, path, name=Path(study).stem)}")
    if result._facts().status == "no-failure-found":
        raise typer.Exit(ExitStatus.NO_FAILURE_FOUND)
    if rejections_in(result.warnings):
        raise typer.Exit(ExitStatus.REJECTED)


def _journaled(study: Study) -> Answer:
    study = study if study.arguments.store else as_interrupted(study)
    journal = Journal() if study.arguments.store else CacheJournal(study)
    try:
        with progress_bar(study.budget.most_calls) as on_calls:
            return study.run(on_calls, journal)
    except KeyboardInterrupt:
        if isinstance(journal, CacheJournal):
            journal.keep()
            journal.close()
        stored = f"The finished calls are in {journal.path}" if journal.path else "No call had finished"
        complain(f"Interrupted. {stored}. Run the same command again to resume.")
        raise typer.Exit(ExitStatus.INTERRUPTED) from None
