"""The part of a report that says what was assumed."""

import base64
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from markupsafe import Markup

from wavis_plugins.errors import listed
from wavis_plugins.host.contracts import Array
from wavis_plugins.host.remarks import Replacement
from wavis_plugins.results import summary
from wavis_plugins.results.record import Record, Shown
from wavis_plugins.results.rendering import image, rendered
from wavis_plugins.results.values import Facts
from wavis_plugins.variables.layout import labels
from wavis_plugins.variables.random_parameters import noise_of

MOST_POSTERIORS, MOST_FITS, MOST_HAZARD_ROWS = 4, 8, 15
QUESTION_KEYS = {"minimize": "Cost to minimise", "age": "Age in years", "yearly": "Drawn afresh each year"}
SCHEMATIC = " Its coordinates give it no shape, so the nodes are stacked as the elements join them."
LOADS = " The loads are as the patterns give them, before any load factor, and are not to scale."
# A scaled record is written anew in each call's own folder, whose path means nothing to a reader.
SCRATCH_FOLDER = re.compile(r"""[^'"{\s]*/\.wavis/\w+/""")


def assumptions(facts: Facts, record: Record, near: Mapping[str, Shown], *, listings: bool) -> Markup:
    """`near` has what the solver showed near the design point of each limit state that has one."""
    from wavis_plugins.results import fragility_plots, variable_plots  # they load matplotlib

    inputs, (header, *moments) = record.inputs, summary.posterior_rows(facts)
    # A parameter's own line says how it is drawn.
    hidden = set(map(noise_of, record.parameters))
    variables = {name: each for name, each in inputs["variables"].items() if name not in hidden}
    return rendered(
        "assumed.html",
        result=facts,
        record=record,
        inputs=inputs,
        outline=_outline,
        variables=variables,
        has_characteristic=any(np.isfinite(each.characteristic) for each in variables.values()),
        in_words=_in_words,
        formulas={_formula_label(key): text for key, text in inputs["formulas"].items()},
        question=dict(question(record).values()),
        sources={name: source for name, (_, source) in inputs["notes"].items()},
        unstated=list(_unstated(list(variables), inputs["notes"])),
        fits={
            name: image(partial(variable_plots.fit, record.with_unit(name), fit), 3.2)
            for name, fit in list(inputs["fits"].items())[:MOST_FITS]
        },
        hazard=_hazard_rows(record),
        records=_record_rows(record),
        spectra=record.suite and image(partial(fragility_plots.spectra, record.suite), 3.4),
        posterior_rows=[header, *([record.with_unit(name), *cells] for name, *cells in moments)],
        posteriors={
            name: image(partial(variable_plots.posterior, facts, name), 2.6)
            for name in variable_plots.most_moved(facts)[:MOST_POSTERIORS]
        },
        analysed=list(_analysed(record, near)),
        listings=listings,
        replacements=sorted(map(_without_scratch, inputs["replacements"]), key=_place),
    )


def question(record: Record) -> dict[str, tuple[str, str]]:
    """Those of the settings that say what was asked: by key, a label and a text."""
    found = {}
    for key, value in record.inputs["settings"].items():
        if parameter := record.parameters.get(key):
            is_listed = parameter.values and not parameter.is_clock
            text = ", ".join(labels(parameter.values)) if is_listed else value.removeprefix("the parameter: ")
            found[key] = record.with_unit(key), "the intensity of the hazard" if record.hazard else text
        elif key.startswith("subject_to["):
            found[key] = f"Constraint {int(key[11:-1]) + 1}", value
        elif key in QUESTION_KEYS:
            found[key] = QUESTION_KEYS[key], value
    return found


def _formula_label(key: str) -> str:
    table, _, name = key.partition(".")
    return {"responses": f"Response {name}", "limit_states": f"g of {name}", "of": "Quantiles of"}.get(
        table, key
    )


def _unstated(names: list[str], notes: Mapping[str, tuple[str, str]]) -> Iterator[str]:
    for position, what in enumerate(("unit", "source")):
        if lacking := [name for name in names if not notes.get(name, ("", ""))[position]]:
            yield f"No {what} was stated for {'any variable' if lacking == names else listed(lacking)}."


def _in_words(distribution: str) -> str:
    """As in "Normal (mean 28, std 2.24)". One that quotes the user's text stays as it is."""
    if "'" in distribution or '"' in distribution:
        return distribution
    short = re.sub(r"(?<==)-?\d+(\.\d+)?(e[-+]\d+)?(?=[,)])", lambda n: f"{float(n[0]):.5g}", distribution)
    return re.sub(r"(?<=\w\w)=|_", " ", re.sub(r"(?<=\w)\((?=\D)", " (", short))


def _outline(corners: Array) -> str:
    """A small drawing of a density, from its corners in the unit square."""
    points = " ".join(f"{1 + 98 * x:.2f},{27 - 26 * y:.1f}" for x, y in corners)
    drawing = (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 100 28">'
        f'<polygon points="{points}" fill="#d3e1ee" stroke="#1f5f9e" stroke-width="0.8"/></svg>'
    )
    return "data:image/svg+xml;base64," + base64.b64encode(drawing.encode()).decode()


def _hazard_rows(record: Record) -> list[list[str]]:
    if not record.hazard:
        return []
    pairs = record.hazard.pairs
    kept = np.unique(np.linspace(0, len(pairs) - 1, MOST_HAZARD_ROWS).round().astype(int))
    return [
        [
            record.with_unit(next(iter(record.parameters))),
            "yearly rate of exceedance",
            "return period [years]",
        ],
        *([f"{pairs[i][0]:.4g}", f"{pairs[i][1]:.3e}", summary.years(1 / pairs[i][1])] for i in kept),
    ]


def _record_rows(record: Record) -> list[list[str]]:
    rows = [
        [str(each), f"{each.dt:g}", f"{each.duration:.4g}", f"{each.factor:.3g}"]
        for each in (record.suite.records if record.suite else ())
    ]
    return rows and [["Record", "step [s]", "duration [s]", "scale factor"], *rows]


def _analysed(record: Record, near: Mapping[str, Shown]) -> Iterator[tuple[str, str, str]]:
    """Each picture of what the solver did, with its alternative text and its caption."""
    from wavis_plugins.results import model_plots

    shown, first = record.shown, record.inputs["first call"]
    medians = "at the medians" + f" with {first}" * bool(first)
    if sketch := shown.sketch:
        caption = f"The model {medians}. {sketch.caption}" + SCHEMATIC * model_plots.is_schematic(sketch)
        caption += LOADS * bool(sketch.loads or sketch.member_loads)
        yield (
            image(partial(model_plots.model, sketch), 3.6),
            "The model's elements, supports and loads",
            caption,
        )
        # A model whose mesh depends on the variables may have other nodes in that call.
        shapes = {
            f"in {_nearest_call(name, own)}": own.displacements
            for name, own in near.items()
            if len(own.displacements) == len(sketch.nodes)
        }
        for where, moves in (shapes or {medians: np.array(sketch.displacements)}).items():
            if moves.any():
                sizes = np.linalg.norm(moves, axis=1)
                caption = (
                    f"The deformed shape {where}, {sketch.displaced}. The largest displacement is "
                    f"{sizes.max():.4g}, at node {sketch.tags[sizes.argmax()]}. It is not to scale, and "
                    "elements are drawn straight."
                )
                yield image(partial(model_plots.deformed, sketch, moves), 3.6), "The deformed shape", caption
    for trace in shown.at_medians:
        caption, other = f"{trace.label} {medians}", None
        for name, own in near.items():
            if other := next((each for each in own.near_design_point if each.label == trace.label), None):
                caption += f", and in {_nearest_call(name, own)}"
                break
        plot = image(partial(model_plots.response, trace, other), 3.6)
        yield plot, "A response through the analysis", f"{caption}."


def _nearest_call(limit_state: str, shown: Shown) -> str:
    of = f" of {limit_state}" * bool(limit_state)
    return (
        f"the call nearest to the first design point{of} ({shown.distance:.1f} standard deviations from it)"
    )


def _without_scratch(replacement: Replacement) -> Replacement:
    return replace(replacement, after=SCRATCH_FOLDER.sub("…/", replacement.after))


def _place(replacement: Replacement) -> str:
    """A key by which line 9 comes before line 10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(9), replacement.where)
