"""`wavis run`."""

from pathlib import Path
from typing import Annotated

import typer

from wavis_plugins.calls.journal import Journal
from wavis_plugins.cli import arguments as shared
from wavis_plugins.cli.cache_journal import CacheJournal
from wavis_plugins.cli.terminal import ExitStatus, complain, progress_bar, say, say_json
from wavis_plugins.errors import StudyError
from wavis_plugins.result import Result
from wavis_plugins.study import Study


def run(
    study: shared.StudyName,
    sampler: Annotated[str | None, typer.Option(help="How to find the failure domain.")] = None,
    estimator: Annotated[str | None, typer.Option(help="The density to fit to the failures.")] = None,
    n: shared.FirstStage = None,
    m: shared.SecondStage = None,
    budget: shared.Budget = None,
    target_cov: shared.TargetCov = None,
    seed: shared.Seed = None,
    workers: shared.Workers = None,
    store: Annotated[
        Path | None, typer.Option(help="The journal of solver calls. A study that finds one resumes.")
    ] = None,
    report: Annotated[Path | None, typer.Option(help="Also write a self-contained HTML page.")] = None,
    plugins: shared.Plugins = None,
    as_json: shared.AsJson = False,
) -> None:
    """Estimate the failure probability.

    Exit status: 0 an estimate, 1 the model failed, 2 a mistake in the input, 3 no failure found.
    """
    flags = {
        "sampler": sampler,
        "estimator": estimator,
        "n": n,
        "m": m,
        "budget": budget,
        "target_cov": target_cov,
    }
    flags |= {"rng": seed, "workers": workers}
    store = store and store.absolute()
    if report and (
        report.is_dir() or not report.parent.is_dir() or report.suffix.lower() not in (".html", ".htm")
    ):
        raise StudyError(f"--report should be an .html file in a folder that exists, not {report}")
    with shared.opened(study, plugins) as source:
        prepared = source.study(store=store, **flags)
        with source.blamed():
            result = _journaled(prepared)
    if as_json:
        say_json(result.to_dict())
    else:
        say(f"{source.file.title}\n\n{result}".lstrip())
    if report:
        result.report(report, title=source.file.title)
        complain(f"Wrote {report}")
    if result.status == "no-failure-found":
        raise typer.Exit(ExitStatus.NO_FAILURE_FOUND)


def _journaled(study: Study) -> Result:
    journal = Journal() if study.settings.store else CacheJournal(study)
    try:
        with progress_bar(study.settings.most_calls) as on_calls:
            return study.run(on_calls, journal)
    except KeyboardInterrupt:
        if isinstance(journal, CacheJournal):
            journal.keep()
            journal.close()
        stored = f"The finished calls are in {journal.path}" if journal.path else "No call had finished"
        complain(f"Interrupted. {stored}. Run the same command again to resume.")
        raise typer.Exit(ExitStatus.INTERRUPTED) from None
