"""`wavis check`."""

import math
import textwrap
from typing import Any

import typer

from wavis_plugins.cli import arguments as shared
from wavis_plugins.cli.progress import progress_bar
from wavis_plugins.cli.terminal import ExitStatus, say, say_json
from wavis_plugins.errors import listed
from wavis_plugins.host.notices import rejections_in
from wavis_plugins.results.summary import DESCRIBED, description_cells, paragraphs, table
from wavis_plugins.results.values import as_json_data
from wavis_plugins.study.dry_run import DryRun, TableState, dry_run, trials
from wavis_plugins.study.study import Study
from wavis_plugins.variables.given import Measured
from wavis_plugins.variables.layout import shown

MOST_COMPONENTS, MOST_REPLACEMENTS = 5, 40
LONGEST_READING = 90
UNITS = (("days", 86_400), ("hours", 3600), ("minutes", 60))


@shared.with_flags("budget", "rounds", "workers", "timeout")
def check(
    study: shared.StudyName,
    plugins: shared.Plugins = None,
    as_json: shared.AsJson = False,
    **flags: Any,
) -> None:
    """A dry run: each variable as it was understood and its effect, g at the medians, and the time needed."""
    with shared.opened(study, plugins) as source:
        prepared = source.study(**flags)
        space = prepared.model.space
        with (
            source.blamed(),
            progress_bar(
                (len(trials(space, space.medians[0])[0]) + 1) * (len(space.settings) + 1) + 1, "Checking"
            ) as on_calls,
        ):
            found = dry_run(prepared, on_calls)
    if as_json:
        say_json(as_json_data(found))
    else:
        say("\n\n".join(filter(None, [source.file.title, *_blocks(found, prepared)])))
    if rejections_in(found.warnings):
        raise typer.Exit(ExitStatus.REJECTED)


def _blocks(found: DryRun, study: Study) -> list[str]:
    """Write the paragraphs and tables of the check. Those with nothing to say are empty."""
    parts, at_medians = (
        list(found.g_at_medians)[:MOST_COMPONENTS],
        found.g_at_medians | found.responses_at_medians,
    )
    facts = [[f"{part} at the medians", f"{value:.6g}"] for part, value in at_medians.items()]
    facts += _table_facts(found, found.table) if found.table else _time_facts(found, study)
    for each, value in zip(study.model.evidence.given, found.given_at_medians.values(), strict=False):
        words = (
            f"the model is {value:+.3g} std from it"
            if isinstance(each, Measured)
            else "holds"
            if value > 0
            else "does not hold"
        )
        facts.append([f"Given {each}", f"{'no value' if math.isnan(value) else words} at the medians"])
    if found.diverged:
        facts.append(["Read although they diverged", f"{found.diverged} of the {found.calls} calls"])
    if cheap := found.cheap_model:
        facts += [
            *(
                [f"Low-fidelity {part} at the medians", f"{value:.6g}"]
                for part, value in cheap.g_at_medians.items()
            ),
            ["Seconds a low-fidelity call", f"{cheap.seconds_a_call:.3g}  (the mean of {cheap.calls} calls)"],
            [
                "Further duration",
                f"up to {_duration(cheap.expected_seconds)} for {cheap.most_calls} low-fidelity calls",
            ],
        ]
    effects = [["Variable", "median", "raised to", *(f"change in {part}" for part in parts)]]
    for name, effect in found.effects.items():
        changes = ["no value" if math.isnan(effect.change[p]) else f"{effect.change[p]:+.4g}" for p in parts]
        effects.append([f"  {name}", shown(effect.median, 5), shown(effect.raised, 5), *changes])
    understood = [["Variable", *DESCRIBED, "read as"]] + [
        [
            f"  {name}",
            *description_cells(each),
            textwrap.shorten(each.distribution, LONGEST_READING, placeholder=" ..."),
        ]
        for name, each in found.variables.items()
    ]
    return [
        table(facts),
        table(understood),
        table(effects) if found.calls else "",
        _without_effect(found),
        _replaced(found),
        paragraphs("Advice: ", _advice(found)),
        paragraphs("Warning: ", found.warnings),
    ]


def _time_facts(found: DryRun, study: Study) -> list[list[str]]:
    """State the time of a call, and the likely and the longest time of the study."""
    settings = study.arguments
    where = (
        "divided by the cluster's workers" if settings.executor else f"with workers = {settings.workers or 1}"
    )
    facts = [["Seconds a call", f"{found.seconds_a_call:.3g}  (the mean of {found.calls} calls)"]]
    if likely := found.likely:
        cost = f"{_duration(likely.seconds)} for {likely.calls} calls in {likely.rounds} rounds"
        facts.append(["Likely duration", f"about {cost}, {where}"])
    if not likely or likely.calls < found.most_calls:
        cost = f"{_duration(found.expected_seconds)} for {found.most_calls} calls"
        facts.append(["Longest duration", f"up to {cost}, {where}"])
    return facts


def _table_facts(found: DryRun, state: TableState) -> list[list[str]]:
    """State what the table of runs holds, and how many runs the study will ask for."""
    facts = [
        ["Table", f"{state.path}, with the columns {listed(state.columns)}"],
        ["Rows", f"{state.filled} filled in, of which {state.own} are your own, and {state.waiting} waiting"],
    ]
    if likely := found.likely:
        facts.append(["Likely runs", f"about {likely.calls} in {likely.rounds} rounds"])
    return [*facts, ["Most runs", str(found.most_calls)]]


def _advice(found: DryRun) -> list[str]:
    """Advise a budget, if the solver is slow or the study's own budget is too small."""
    if not (advised := found.advised):
        return []
    cost = f"{advised.rounds} rounds"
    if not found.table:
        cost += f" and about {_duration(advised.seconds)}"
    if found.most_calls < found.least_budget:
        opening = f"A budget of {found.most_calls} is too small for these variables. Give"
    else:
        opening = (
            "For a solver as slow as this, give" if not found.table else "To be asked for fewer runs, give"
        )
    return [
        f"{opening} budget = {advised.calls} under [method], which takes {cost}. "
        f"The least budget that is of use is {found.least_budget}."
    ]


def _without_effect(found: DryRun) -> str:
    """State a fact that the table shows too. It is harmless in a strength that only higher loads reach."""
    names = [name for name, effect in found.effects.items() if not any(effect.change.values())]
    return f"No effect on g near the medians: {listed(names)}" if names else ""


def _replaced(found: DryRun) -> str:
    lines = list(map(str, found.replacements[:MOST_REPLACEMENTS]))
    if len(found.replacements) > MOST_REPLACEMENTS:
        lines.append("  and more, which --json gives")
    return "\n".join(["Replaced, at the medians", *lines]) if lines else ""


def _duration(seconds: float) -> str:
    for unit, size in UNITS:
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.2g} seconds" if seconds < 10 else f"{seconds:.0f} seconds"
