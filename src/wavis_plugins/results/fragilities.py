"""What a curve, or those of several damage states, can do as fragilities."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np
from markupsafe import Markup

from wavis_plugins.errors import StudyError, listed
from wavis_plugins.results.answer import Answer
from wavis_plugins.results.rendering import image, rendered
from wavis_plugins.results.spreadsheet import write_csv
from wavis_plugins.results.values import CurveValues, record_of
from wavis_plugins.sandbox.whole_files import write_whole
from wavis_plugins.seismic.exports import Ladders, openquake_text, pelicun_rows
from wavis_plugins.seismic.fragility import Fragility, misses_rate
from wavis_plugins.seismic.hazard_files import measure_named
from wavis_plugins.seismic.measure import Measure
from wavis_plugins.seismic.suite import step_of


class Fragilities(Answer):
    def to_pelicun(
        self, path: str | PathLike[str], *, name: str = "structure", imt: str | None = None
    ) -> Path:
        """Write the fragilities as pelicun's damage model, in CSV, with a component for each response.

        A state is its lognormal fit, or where that is poor, a table of a curve through its points.

        Parameters
        ----------
        path : str or path
            The file to write. It may not be one that the study read.
        name : str, optional
            The ID of the component. Several add a dot and the name of their mildest state.
        imt : str, optional
            The intensity measure, such as "SA(1.0)". It is needed only where neither the records nor the
            hazard name it.

        Returns
        -------
        pathlib.Path
            The file that was written.
        """
        return write_csv(self._output(path), pelicun_rows(name, *self._exported(imt)))

    def to_openquake(
        self, path: str | PathLike[str], *, name: str = "structure", imt: str | None = None
    ) -> Path:
        """Write the fragilities for OpenQuake, in NRML, with a discrete function for each response.

        A state is its lognormal fit, or where that is poor, a curve through its points.

        Parameters
        ----------
        path : str or path
            The file to write. It may not be one that the study read.
        name : str, optional
            The taxonomy. Several functions add a dot and the name of their mildest state.
        imt : str, optional
            The intensity measure, such as "SA(1.0)". It is needed only where neither the records nor the
            hazard name it.

        Returns
        -------
        pathlib.Path
            The file that was written.
        """
        write_whole(self._output(path), openquake_text(name, *self._exported(imt)).encode())
        return Path(path)

    def _curves(self) -> Mapping[str, CurveValues]:
        """Give the curves by limit state. The answer to another question has none."""
        raise NotImplementedError

    def _exported(self, imt: str | None) -> tuple[Measure, Ladders]:
        if not (curves := self._curves()):
            raise StudyError("only a curve over an intensity can be written as a fragility")
        if rejected := [name or "the curve" for name, each in curves.items() if not each.usable]:
            raise StudyError(f"{listed(rejected)} has no usable estimate to export. Its warnings say why")
        states = {name: _fragility(name, each) for name, each in curves.items()}
        ladders: dict[str, dict[str, Fragility]] = {}
        for name, state in sorted(states.items(), key=lambda item: item[1].fit.median):
            ladders.setdefault(state.fit.ladder, {})[name] = state
        measure = record_of(self).measure or Measure()
        if given := measure_named(imt):
            if not given.agrees_with(measure):
                raise StudyError(f"the curves are over {measure}, but imt is {imt!r}. Leave imt out")
            is_spelt = re.fullmatch(r"AvgSA|(?:AvgSA|Sa_avg3)\(\d+\.\d+\)", str(imt))
            measure = measure.completed_by(given)._replace(
                spelling=str(imt) if is_spelt else measure.spelling
            )
        return measure.completed_by(Measure.named_in(next(iter(curves.values())).parameter)), ladders

    def _overview_plots(self) -> Markup:
        from wavis_plugins.results import fragility_plots  # it loads matplotlib

        curves, plots = self._curves(), {}
        if len(curves) > 1:
            plots["The curves together"] = partial(fragility_plots.together, curves)
        if any(record_of(each).failing_intensities is not None for each in curves.values()):
            plots["Where the rate comes from"] = partial(fragility_plots.sources, curves)
        return _figures(plots)

    def _calls_plot(self) -> Markup:
        from wavis_plugins.results import fragility_plots

        curves, record = self._curves(), record_of(self)
        if not (curves and (record.hazard or record.suite) and fragility_plots.response_of(record)):
            return Markup()
        return _figures(
            {"The solver's calls, which gather near the limits": partial(fragility_plots.calls, curves)}
        )


def _fragility(name: str, curve: CurveValues) -> Fragility:
    """Give the curve to export. It must bear out the yearly rate, which rests on no fit."""
    name, record = name or "the curve", record_of(curve)
    if not curve.lognormal_fit:
        raise StudyError(f"{name} has no lognormal fit to write. {where_to_add_values(curve)}")
    state = Fragility(curve.lognormal_fit, np.array(curve.values, float), np.array(curve.pf))
    if record.hazard and curve.annual_rate_interval and record.failing_intensities is not None:
        assert curve.annual_rate
        state = state.nearest_to(curve.annual_rate, record.hazard)
        rate = state.rate(record.hazard)
        if misses_rate(rate, curve.annual_rate_interval, step_of(record.suite)):
            wanted = ", ".join(
                f"{at:.2g}" for at in np.quantile(record.failing_intensities, [0.05, 0.25, 0.5, 0.75])
            )
            raise StudyError(
                f"{name} is not lognormal, and a rising curve through its points gives a yearly rate of "
                f"{rate:.3g}, not {curve.annual_rate:.3g}. Add {wanted} to the values of {curve.parameter}"
            )
    return state


def where_to_add_values(curve: CurveValues) -> str:
    """Say where a fragility that has no fit needs more values."""
    likely = [value for value, pf in zip(curve.values, curve.pf, strict=True) if pf > 0.5]
    below = [value for value in curve.values if not likely or value < min(likely)]
    if likely and below:
        return f"Add values of {curve.parameter} between {max(below):g} and {min(likely):g}"
    side = f"below {min(likely):g}" if likely else f"above {max(below):g}"
    return f"Add values of {curve.parameter} {side}, where pf rises"


def _figures(plots: Mapping[str, Callable[..., None]]) -> Markup:
    return rendered("figures.html", figures={caption: image(plot, 3.6) for caption, plot in plots.items()})
