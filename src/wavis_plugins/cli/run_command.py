"""`wavis run`."""

from typing import Annotated

import typer

from wavis_plugins.cli import arguments as shared
from wavis_plugins.cli.terminal import ExitStatus, complain, progress_bar, say, say_json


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
    plugins: shared.Plugins = None,
    as_json: shared.AsJson = False,
) -> None:
    """Estimate the failure probability.

    Exit status: 0 an estimate, 1 the model failed, 2 a mistake in the input, 3 no failure found.
    """
    with shared.opened(study, plugins) as source:
        prepared = source.study(
            sampler=sampler,
            estimator=estimator,
            n=n,
            m=m,
            budget=budget,
            target_cov=target_cov,
            rng=seed,
            workers=workers,
        )
        try:
            with source.blamed(), progress_bar(prepared.settings.most_calls) as on_calls:
                result = prepared.run(on_calls)
        except KeyboardInterrupt:
            complain("Interrupted.")
            raise typer.Exit(ExitStatus.INTERRUPTED) from None
    if as_json:
        say_json(result.to_dict())
    else:
        say(f"{source.file.title}\n\n{result}".lstrip())
    if result.status == "no-failure-found":
        raise typer.Exit(ExitStatus.NO_FAILURE_FOUND)
