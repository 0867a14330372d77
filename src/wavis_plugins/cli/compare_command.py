"""`wavis compare`."""

import itertools
import math
import statistics
from dataclasses import replace
from typing import Annotated, Any

import typer

from wavis_plugins.cli import arguments as shared
from wavis_plugins.cli.progress import progress_bar
from wavis_plugins.cli.terminal import ExitStatus, complain, say, say_json
from wavis_plugins.errors import StudyError
from wavis_plugins.results.result import Result
from wavis_plugins.results.summary import paragraphs, table
from wavis_plugins.study.arguments import Arguments
from wavis_plugins.study.study import Study

DEFAULT_PAIRS = [
    "auto+wavelet",
    "adaptive-metropolis+wavelet",
    "isag+gaussian",
    "subset+gaussian-mixture",
]
# Means further apart than this many standard errors do not differ by chance.
DISAGREEMENT = 4


@shared.with_flags("n", "m", "budget", "target_cov", "workers")
def compare(
    study: shared.StudyName,
    pairs: Annotated[
        list[str] | None,
        typer.Option("--pair", metavar="SAMPLER+ESTIMATOR", help="A method to try. Repeatable."),
    ] = None,
    samplers: Annotated[
        list[str] | None, typer.Option("--sampler", help="Try it with each --estimator.")
    ] = None,
    estimators: Annotated[
        list[str] | None, typer.Option("--estimator", help="Try it with each --sampler.")
    ] = None,
    seeds: Annotated[int, typer.Option(min=2, help="Runs of each method.")] = 5,
    seed: Annotated[int, typer.Option(help="The first seed.")] = 0,
    plugins: shared.Plugins = None,
    as_json: shared.AsJson = False,
    **flags: Any,
) -> None:
    """Run several methods over several seeds, and show pf, its spread and the calls in one table."""
    methods: list[tuple[str | None, str | None]] = []
    if samplers or estimators:
        methods += itertools.product(samplers or [None], estimators or [None])  # type: ignore[list-item]
    for pair in pairs or ([] if methods else DEFAULT_PAIRS):
        sampler, _, estimator = pair.partition("+")
        methods.append((sampler, estimator or None))
    with shared.opened(study, plugins) as source:
        if source.file.kind is not Arguments or "limit_states" in source.file.arguments:
            raise StudyError(f"{study}: compare takes one pf. Give one g, with no table for another question")
        studies = [
            source.study(sampler=sampler, estimator=estimator, rng=seed, **flags)
            for sampler, estimator in methods
        ]
        if studies[0].model.table:
            raise StudyError(
                f"{study}: compare takes thousands of calls, so it needs a solver that it can run"
            )
        # A named journal would teach one method with the calls of another. Those in the cache teach nothing.
        studies = [
            replace(each, arguments=replace(each.arguments, store=None)) if each.arguments.store else each
            for each in studies
        ]
        most_calls = seeds * sum(each.budget.most_calls for each in studies)
        (complain if as_json else say)(
            f"{len(studies)} methods, {seeds} seeds each: at most {most_calls} solver calls."
        )
        rows = []
        try:
            with source.blamed(), progress_bar(most_calls) as on_calls:
                for each in studies:
                    rows.append(
                        _row(each, [replace(each, seed=seed + i).run(on_calls) for i in range(seeds)])
                    )
        except KeyboardInterrupt:
            complain("Interrupted. These methods had finished.")
    if as_json:
        say_json({"most_calls": most_calls, "methods": rows})
    else:
        say(f"\n{_text(rows)}")
    if len(rows) < len(studies):
        raise typer.Exit(ExitStatus.INTERRUPTED)
    if not any(row["estimates"] for row in rows):
        raise typer.Exit(ExitStatus.NO_FAILURE_FOUND)


def _row(study: Study, results: list[Result]) -> dict[str, Any]:
    """Sum up one method's results over the seeds."""
    found = [result.pf for result in results if not math.isnan(result.pf)]
    stated = [result.cov for result in results if result.cov is not None]
    return {
        "sampler": study.chosen.sampler.name,
        "estimator": study.chosen.estimator.name,
        "pf": statistics.fmean(found) if found else None,
        "spread": statistics.stdev(found) / statistics.fmean(found) if len(found) > 1 else None,
        "stated_cov": statistics.median(stated) if stated else None,
        "calls": statistics.fmean(result.calls.total for result in results),
        "runs": len(results),
        "estimates": len(found),
        "usable": sum(result.usable for result in results),
        "warned": sum(bool(result.warnings) for result in results),
    }


def _text(rows: list[dict[str, Any]]) -> str:
    """Write the table of the methods, with a note if they disagree."""
    formats = {
        "sampler": "",
        "estimator": "",
        "pf": ".3e",
        "spread": ".1%",
        "stated_cov": ".1%",
        "calls": ".0f",
    }
    lines = [["sampler", "estimator", "mean pf", "spread", "stated c.o.v.", "mean calls", "usable", "warned"]]
    for row in rows:
        cells = ["-" if row[key] is None else format(row[key], spec) for key, spec in formats.items()]
        if row["estimates"] and 2 * row["usable"] <= row["estimates"]:
            cells[2:5] = "not usable", "-", "-"
        lines.append([*cells, f"{row['usable']} of {row['runs']}", str(row["warned"])])
    notes = ["Spread is the standard deviation of pf over the seeds, divided by its mean."]
    if any(
        _disagree(a, b)
        for a, b in itertools.combinations([row for row in rows if row["spread"] is not None], 2)
    ):
        notes.append(
            "The methods disagree by more than chance. A low pf is often due to a missed failure mode."
        )
    return f"{table(lines)}\n\n{paragraphs('', notes)}"


def _disagree(*rows: dict[str, Any]) -> bool:
    errors = [
        row["pf"] * max(row["spread"], row["stated_cov"] or 0) / math.sqrt(row["estimates"]) for row in rows
    ]
    return bool(abs(rows[0]["pf"] - rows[1]["pf"]) > DISAGREEMENT * math.hypot(*errors))
