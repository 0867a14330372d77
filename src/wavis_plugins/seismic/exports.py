"""Fragilities as the loss tools pelicun and OpenQuake read them.

Each takes ladders by the name of their mildest state. A ladder has the states of one response, mildest first.
"""

import re
from collections.abc import Mapping
from xml.etree import ElementTree

import numpy as np

from wavis_plugins.errors import StudyError
from wavis_plugins.host.contracts import Array
from wavis_plugins.seismic.fragility import Fragility
from wavis_plugins.seismic.measure import Measure

Ladders = Mapping[str, Mapping[str, Fragility]]

PELICUN_DEMANDS = {"pga": "Peak Ground Acceleration", "sa": "Peak Spectral Acceleration"}
NRML = "http://openquake.org/xmlns/nrml/0.5"
# pelicun wants each probability of a table to lie clearly above the one before.
SMALLEST_RISE = 1e-7


def pelicun_demand(measure: Measure) -> str:
    _require_usual(measure, "pelicun", {"pga": "PGA", "sa": "Sa"})
    demand = PELICUN_DEMANDS[measure.kind]
    # It matches the period as a text, and its own library writes 1.0 and 1.13.
    return f"{demand}|{measure.period}" if measure.period else demand


def openquake_imt(measure: Measure) -> str:
    _require_usual(
        measure, "OpenQuake", {"pga": "PGA", "sa": "Sa", "sa-avg": "average Sa", "sa-avg2": "Sa_avg2"}
    )
    if measure.spelling:
        return measure.spelling
    name = {"pga": "PGA", "sa": "SA", "sa-avg": "AvgSA", "sa-avg2": "Sa_avg2"}[measure.kind]
    if not measure.period and name in ("SA", "Sa_avg2"):
        raise StudyError(f"OpenQuake needs the period of {measure}. {_give_it('SA(1.0)')}")
    return f"{name}({measure.period})" if measure.period else name


def _require_usual(measure: Measure, tool: str, kinds: Mapping[str, str]) -> None:
    if not measure.kind:
        raise StudyError(f"the measure of the intensity is unknown, and {tool} needs it. {_give_it('PGA')}")
    if measure.kind not in kinds or measure.unit not in ("", "g") or measure.has_other_damping:
        raise StudyError(
            f"the export to {tool} takes {' or '.join(kinds.values())}, in g and at 5% damping, and not "
            f"{measure}. Run the study for one of those, or write the curves as a table with to_csv or --csv"
        )


def _give_it(imt: str) -> str:
    return f'Name it as imt = "{imt}", among the keys of the hazard or in the call of the export'


def pelicun_rows(name: str, measure: Measure, ladders: Ladders) -> list[list[object]]:
    """Give a header, and a component for each ladder."""
    demand, components = pelicun_demand(measure), []
    # pelicun splits its labels at hyphens.
    for identifier, states in zip(_identifiers(name, ladders, r"[-,\s]+"), ladders.values(), strict=True):
        cells: dict[str, object] = {"ID": identifier, "Incomplete": 0, "Demand-Type": demand}
        cells |= {"Demand-Unit": "g", "Demand-Offset": 0, "Demand-Directional": 1}
        for number, state in enumerate(states.values(), start=1):
            cells |= {f"LS{number}-{key}": value for key, value in _pelicun_cells(state).items()}
        components.append(cells)
    header = list(dict.fromkeys(key for cells in components for key in cells))
    return [list(header), *([cells.get(key) for key in header] for cells in components)]


def _pelicun_cells(state: Fragility) -> dict[str, object]:
    if not state.fit.is_poor:
        return {"Family": "lognormal", "Theta_0": state.fit.median, "Theta_1": state.fit.dispersion}
    levels = state.levels()
    table = [(levels[0], 0.0)]
    for level, pf in zip(levels[1:-1], state.pf(levels[1:-1]), strict=True):
        if table[-1][1] + SMALLEST_RISE < pf < 1 - SMALLEST_RISE:
            table.append((level, pf))
    columns = (
        ",".join(f"{value:.9g}" for value in column) for column in np.transpose([*table, (levels[-1], 1)])
    )
    return {"Family": "multilinear_CDF", "Theta_0": "|".join(columns), "Theta_1": None}


def openquake_text(name: str, measure: Measure, ladders: Ladders) -> str:
    """Give a fragility model with a function for each ladder.

    The functions are discrete. OpenQuake may sample a continuous one at 20 evenly spaced levels, which
    are far too few for its lower tail.
    """
    imt, add = openquake_imt(measure), ElementTree.SubElement
    identifiers = _identifiers(name, ladders, r"[#'\"\s]+")
    names = _state_names(ladders)
    root = ElementTree.Element("nrml", xmlns=NRML)
    model = add(root, "fragilityModel", id=_word(name), assetCategory="buildings", lossCategory="structural")
    legend = (
        f"{each}: {', '.join(map(_word, states))}"
        for each, states in zip(identifiers, ladders.values(), strict=True)
    )
    add(model, "description").text = f"Fragilities by WavIS. {'; '.join(legend)}"
    add(model, "limitStates").text = " ".join(names)
    for identifier, states in zip(identifiers, ladders.values(), strict=True):
        levels = np.unique([float(f"{level:.4g}") for state in states.values() for level in state.levels()])
        table = np.zeros((len(names), len(levels)))
        table[: len(states)] = [state.pf(levels) for state in states.values()]
        function = add(model, "fragilityFunction", id=identifier, format="discrete")
        add(function, "imls", imt=imt).text = _spaced(levels)
        # A state is reached whenever a severer one is, or a damage state's probability would be negative.
        for state_name, pf in zip(names, np.maximum.accumulate(table[::-1])[::-1], strict=True):
            add(function, "poes", ls=state_name).text = _spaced(pf.round(12))
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def _state_names(ladders: Ladders) -> list[str]:
    """All of a model's functions share their states, so those of several ladders are numbered."""
    longest = max(ladders.values(), key=len)
    names = list(map(_word, longest))
    if len(ladders) > 1 or len(set(names)) < len(names):
        return [f"ds{number}" for number in range(1, len(names) + 1)]
    return names


def _identifiers(name: str, ladders: Ladders, forbidden: str) -> list[str]:
    """Keep the name as it was given, but for the characters that the tool cannot take."""
    names = [name] if len(ladders) == 1 else [f"{name}.{state}" for state in ladders]
    printable = ("".join(filter(str.isprintable, each)) for each in names)
    identifiers = [re.sub(forbidden, ".", each).strip(".") or "structure" for each in printable]
    if len(set(identifiers)) < len(identifiers):
        return [f"{each}.{number}" for number, each in enumerate(identifiers, start=1)]
    return identifiers


def _word(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_:-]+", "_", name).strip("_")[:75] or "failure"


def _spaced(values: Array) -> str:
    return " ".join(f"{value:.6g}" for value in values)
