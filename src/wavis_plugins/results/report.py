"""An answer as one self-contained page, for a checking engineer."""

import platform
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from importlib.metadata import PackageNotFoundError, version

from markupsafe import Markup

from wavis_plugins.host.notices import rejections_in
from wavis_plugins.results import reduced_model
from wavis_plugins.results.assumptions import assumptions, question
from wavis_plugins.results.record import Shown
from wavis_plugins.results.rendering import image, rendered
from wavis_plugins.results.values import CurveValues, Facts, ResultValues, Values

PACKAGES = ("wavis-plugins", "numpy", "scipy", "PyWavelets", "openseespy", "opensees")
MOST_FAILED_CALLS, MOST_DESIGN_POINTS, MOST_PROFILES = 20, 6, 8
# About five pages. A longer listing is printed only if the reader unfolds it.
MOST_PRINTED_LINES = 350
CHOSEN = (
    "The estimates are from calls made after the values were fixed, but that no other values are better "
    "rests on the surrogate."
)


@dataclass(frozen=True)
class Part:
    """What a question puts into each section of the page."""

    title: str
    lead: Markup
    details: Markup = field(default_factory=Markup)
    checks: Markup = field(default_factory=Markup)
    caveat: str = ""
    """What else its intervals cover, or leave out."""
    near: Mapping[str, Shown] = field(default_factory=dict)
    """What the solver showed near the design point, by limit state."""


def page(
    answer: Values,
    facts: Facts,
    part: Part,
    title: str,
    heading: Mapping[str, str],
    sentences: Sequence[str],
    *,
    listings: bool,
) -> str:
    record, settings = vars(facts)["_record"], {"seed": facts.seed}
    if record:
        asked = question(record)
        settings |= {key: value for key, value in record.inputs["settings"].items() if key not in asked}
    return rendered(
        "page.html",
        answer=answer,
        result=facts,
        part=part,
        title=title or part.title,
        heading={label: text for label, text in heading.items() if text},
        today=date.today().isoformat(),
        sentences=sentences,
        rejections=rejections_in(answer.warnings),
        assumed=record and assumptions(facts, record, part.near, listings=listings),
        reduced_models=reduced_model.sections(record.comparisons if record else []),
        failed_calls=facts.failed_calls[:MOST_FAILED_CALLS],
        settings={**settings, "versions": _versions()},
        files=record.inputs["files"] if record and listings else (),
        most_printed_lines=MOST_PRINTED_LINES,
    ).lstrip()


def of_results(title: str, lead: Markup, results: Mapping[str, ResultValues], caveat: str = "") -> Part:
    """With the details and the checks of each limit state's result, under its name if it has one."""
    records = {name: vars(each)["_record"] for name, each in results.items()}
    return Part(
        title,
        lead,
        headed({name: _details(each) for name, each in results.items() if each.usable}),
        headed({name: _convergence(each) for name, each in results.items()}),
        caveat,
        {
            name: record.shown
            for name, record in records.items()
            if record and results[name].usable and record.shown.distance is not None
        },
    )


def headed(blocks: Mapping[str, Markup]) -> Markup:
    """Each limit state's block under its name."""
    heading = Markup('<h2 class="limit">Limit state: {}</h2>')
    return Markup().join(
        heading.format(name) * bool(name) + own for name, own in blocks.items() if own.strip()
    )


def importance(result: ResultValues | CurveValues) -> Markup:
    from wavis_plugins.results import plots  # it loads matplotlib

    if not result.sensitivities:
        return Markup()
    plot = image(
        partial(plots.importance, result), 0.8 + 0.26 * min(len(result.sensitivities), plots.MOST_BARS)
    )
    return rendered("importance.html", result=result, plot=plot, with_unit=_with_unit(result))


def _details(result: ResultValues) -> Markup:
    from wavis_plugins.results import variable_plots

    record, points, profiles = vars(result)["_record"], result.design_points, {}
    for name, places in list(record.inputs["fields"].items())[:MOST_PROFILES] if record and points else ():
        usual = record.inputs["variables"][name]
        profiles[name] = image(partial(variable_plots.profile, name, places, usual, points), 3.2)
    names = {
        "profiles": profiles,
        "design_points": points[:MOST_DESIGN_POINTS],
        "with_unit": _with_unit(result),
    }
    return importance(result) + rendered("details.html", result=result, **names)


def _convergence(result: ResultValues) -> Markup:
    from wavis_plugins.results import plots

    if not (record := vars(result)["_record"]) or not record.view:
        return Markup()
    return rendered(
        "convergence.html",
        convergence=len(record.path) and result.usable and image(partial(plots.convergence, result), 3.8),
        samples=image(partial(plots.samples, result), 3.8),
        view=record.view,
    )


def _with_unit(result: Values) -> Callable[[str], str]:
    return record.with_unit if (record := vars(result)["_record"]) else str


def _versions() -> str:
    versions = [f"Python {platform.python_version()}"]
    for package in PACKAGES:
        try:
            versions.append(f"{package} {version(package)}")
        except PackageNotFoundError:
            continue
    return ", ".join(versions)
