"""An answer as one self-contained page."""

import base64
import io
import platform
import warnings
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import cache, partial
from importlib.metadata import PackageNotFoundError, version
from typing import Any, NamedTuple

from markupsafe import Markup

from wavis_plugins.host.contracts import Array
from wavis_plugins.results import summary
from wavis_plugins.results.values import Facts, ResultValues
from wavis_plugins.variables.layout import shown

PACKAGES = ("wavis-plugins", "numpy", "scipy", "PyWavelets", "openseespy", "opensees")
MOST_POSTERIORS = 6
MOST_FAILED_CALLS, MOST_DESIGN_POINTS, MOST_PROFILES = 20, 6, 8


class Part(NamedTuple):
    """A question's own part of the page."""

    title: str
    lead: Markup
    details: Markup = Markup()


def page(facts: Facts, part: Part, title: str, heading: Mapping[str, str], sentences: Sequence[str]) -> str:
    from wavis_plugins.results import model_plots, variable_plots

    record, sketch, responses = vars(facts)["_record"], None, []
    if record:
        sketch = record.shown.sketch and image(partial(model_plots.model, record.shown.sketch), 3.6)
        near = {trace.label: trace for trace in record.shown.near_design_point if facts.usable}
        responses = [
            (trace.label, image(partial(model_plots.response, trace, near.get(trace.label)), 3.6))
            for trace in record.shown.at_medians
        ]
    fits = list(record.inputs["fits"].items()) if record else []
    return rendered(
        "page.html",
        result=facts,
        part=part,
        title=title or part.title,
        heading={label: text for label, text in heading.items() if text},
        sentences=sentences,
        sketch=sketch,
        responses=responses,
        posteriors={
            name: image(partial(variable_plots.posterior, facts, name), 2.8)
            for name in variable_plots.most_moved(facts)[:MOST_POSTERIORS]
        },
        fits={name: image(partial(variable_plots.fit, name, fit), 3.2) for name, fit in fits[:MOST_PROFILES]},
        evidence=record and record.shown,
        inputs=record and record.inputs,
        versions=_versions(),
        today=date.today().isoformat(),
        failed_calls=facts.failed_calls[:MOST_FAILED_CALLS],
    )


def details(result: ResultValues) -> Markup:
    """The convergence, the importance of the variables, and the design points."""
    from wavis_plugins.results import plots, variable_plots

    record, figures, profiles = vars(result)["_record"], {}, {}
    if record and record.view:
        figures["samples"] = image(partial(plots.samples, result), 4.4)
        if len(record.path) and result.usable:
            figures["convergence"] = image(partial(plots.convergence, result), 4.4)
        fields = list(record.inputs["fields"].items()) if result.design_points and result.usable else []
        for name, places in fields[:MOST_PROFILES]:
            usual = record.inputs["variables"][name]
            profiles[name] = image(
                partial(variable_plots.profile, name, places, usual, result.design_points), 3.2
            )
    if result.sensitivities and result.usable:
        bars = min(len(result.sensitivities), plots.MOST_BARS)
        figures["importance"] = image(partial(plots.importance, result), 0.8 + 0.26 * bars)
    shown = result.design_points[:MOST_DESIGN_POINTS] if result.usable else ()
    view = record and record.view
    return rendered(
        "details.html", result=result, figures=figures, profiles=profiles, view=view, design_points=shown
    )


def rendered(template: str, /, **names: Any) -> Markup:
    return Markup(_environment().get_template(template).render(names))


@cache
def _environment() -> Any:
    import jinja2  # slow to import, and most studies write no page

    loader = jinja2.PackageLoader("wavis_plugins.results")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.globals.update(summary=summary, shown=shown, outline=_outline)
    return environment


def image(plot: Callable[..., Any], height: float) -> str:
    """As an image rather than inline SVG, so that nothing in it can act on the page."""
    import matplotlib.style
    from matplotlib.figure import Figure

    buffer = io.BytesIO()
    with matplotlib.style.context("default"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the tables still show a name that the font lacks
        figure = Figure(figsize=(4.8, height), layout="constrained")
        plot(figure.subplots())
        figure.savefig(buffer, format="png", dpi=170, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _outline(corners: Array) -> str:
    """A small drawing of a density, from its corners in the unit square."""
    points = " ".join(f"{1 + 98 * x:.2f},{27 - 26 * y:.1f}" for x, y in corners)
    drawing = (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 100 28">'
        f'<polygon points="{points}" fill="#d3e1ee" stroke="#1f5f9e" stroke-width="0.8"/></svg>'
    )
    return "data:image/svg+xml;base64," + base64.b64encode(drawing.encode()).decode()


def _versions() -> dict[str, str]:
    versions = {"Python": platform.python_version()}
    for package in PACKAGES:
        try:
            versions[package] = version(package)
        except PackageNotFoundError:
            continue
    return versions
