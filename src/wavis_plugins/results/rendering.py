"""Filling in the report's templates, and turning its plots into images."""

import base64
import io
import re
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

from markupsafe import Markup, escape

from wavis_plugins.results import summary
from wavis_plugins.variables.layout import shown


def rendered(template: str, /, **names: Any) -> Markup:
    return Markup(_environment().get_template(template).render(names))


@cache
def _environment() -> Any:
    import jinja2  # slow to import, and most studies write no page

    loader = jinja2.PackageLoader("wavis_plugins.results")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.globals.update(summary=summary, shown=shown, greek=_greek, unbroken=_unbroken)
    return environment


def _greek(text: str) -> str:
    """A summary spells β out, for the sake of any terminal."""
    return re.sub(r"\bbeta\b", "β", text)


def _unbroken(text: object) -> Markup:
    """A browser would break a line after the "e-" of a number."""
    return Markup(re.sub(r"\d[\d.]*e-\d+", r'<span class="whole">\g<0></span>', str(escape(text))))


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
