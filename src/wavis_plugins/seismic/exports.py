"""Fragilities as the loss tools pelicun and OpenQuake read them."""

import math
import re
from collections.abc import Mapping
from xml.etree import ElementTree

from wavis_plugins.errors import StudyError
from wavis_plugins.seismic.fragility import REACH, LognormalFit
from wavis_plugins.seismic.measure import Measure

PELICUN_DEMANDS = {"pga": "Peak Ground Acceleration", "sa": "Peak Spectral Acceleration"}
NRML = "http://openquake.org/xmlns/nrml/0.5"


def pelicun_rows(name: str, measure: Measure, fits: Mapping[str, LognormalFit]) -> list[list[object]]:
    """The fits are in the order of their medians."""
    if measure.kind not in PELICUN_DEMANDS or measure.unit not in ("", "g"):
        raise StudyError(f"pelicun has no demand for {measure}. It takes PGA or Sa, in g")
    demand = PELICUN_DEMANDS[measure.kind] + f"|{measure.period or 0:.2f}" * bool(measure.period)
    cells: dict[str, object] = {"ID": _identifier(name, "."), "Incomplete": 0, "Demand-Type": demand}
    cells |= {"Demand-Unit": "g", "Demand-Offset": 0, "Demand-Directional": 1}
    for state, fit in enumerate(fits.values(), start=1):
        own = {"Family": "lognormal", "Theta_0": fit.median, "Theta_1": fit.dispersion}
        cells |= {f"LS{state}-{key}": value for key, value in own.items()}
    return [list(cells), list(cells.values())]


def openquake_text(name: str, measure: Measure, fits: Mapping[str, LognormalFit]) -> str:
    """NRML takes the arithmetic mean and standard deviation, and clips the intensity to its range."""
    if measure.kind not in ("pga", "sa", "sa-avg") or measure.unit not in ("", "g"):
        raise StudyError(f"the export to OpenQuake takes PGA, Sa or average Sa, in g, and not {measure}")
    if measure.kind == "sa" and not measure.period:
        raise StudyError('OpenQuake needs the period of Sa. Give the measure as imt, as in "SA(1.0)"')
    imt = {"pga": "PGA", "sa": f"SA({measure.period})", "sa-avg": "AvgSA"}[measure.kind]
    states = {_identifier(state or "failure", "_"): fit for state, fit in fits.items()}
    if len(states) < len(fits):
        raise StudyError(
            "OpenQuake takes only plain letters and digits in names, and two damage states differ only by "
            "other characters. Rename one"
        )
    root = ElementTree.Element("nrml", xmlns=NRML)
    name, add = _identifier(name, "_"), ElementTree.SubElement
    model = add(root, "fragilityModel", id=name, assetCategory="buildings", lossCategory="structural")
    add(model, "description").text = "Lognormal fits by WavIS"
    add(model, "limitStates").text = " ".join(states)
    function = add(model, "fragilityFunction", id=name, format="continuous", shape="logncdf")
    ends = [fit.median * math.exp(side * REACH * fit.dispersion) for fit in fits.values() for side in (-1, 1)]
    add(function, "imls", imt=imt, minIML=f"{min(ends):.6g}", maxIML=f"{max(ends):.6g}")
    for state, fit in states.items():
        mean = fit.median * math.exp(fit.dispersion**2 / 2)
        deviation = mean * math.sqrt(math.expm1(fit.dispersion**2))
        add(function, "params", ls=state, mean=f"{mean:.9g}", stddev=f"{deviation:.9g}")
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def _identifier(name: str, filler: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]+", filler, name).strip(filler) or "structure"
