"""What a curve, or those of several damage states, can do as fragilities."""

from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path

from markupsafe import Markup

from wavis_plugins.errors import StudyError, listed
from wavis_plugins.host.notices import notify
from wavis_plugins.results.answer import Answer
from wavis_plugins.results.rendering import image, rendered
from wavis_plugins.results.spreadsheet import write_csv
from wavis_plugins.results.values import CurveValues, record_of
from wavis_plugins.sandbox.whole_files import write_whole
from wavis_plugins.seismic.exports import openquake_text, pelicun_rows
from wavis_plugins.seismic.fragility import LognormalFit
from wavis_plugins.seismic.measure import Measure


class Fragilities(Answer):
    def to_pelicun(
        self, path: str | PathLike[str], *, name: str = "structure", imt: str | None = None
    ) -> Path:
        """Write the lognormal fits as one component of pelicun's damage model, in CSV.

        Parameters
        ----------
        path : str or path
            The file to write. It may not be one that the study read.
        name : str, optional
            The ID of the component.
        imt : str, optional
            The intensity measure, such as "SA(1.0)". It is needed only where neither the records nor the
            hazard name it.

        Returns
        -------
        pathlib.Path
            The file that was written.
        """
        return write_csv(self._output(path), pelicun_rows(name, *self._fits(imt)))

    def to_openquake(
        self, path: str | PathLike[str], *, name: str = "structure", imt: str | None = None
    ) -> Path:
        """Write the lognormal fits as a fragility model for OpenQuake, in NRML.

        Parameters
        ----------
        path : str or path
            The file to write. It may not be one that the study read.
        name : str, optional
            The taxonomy.
        imt : str, optional
            The intensity measure, such as "SA(1.0)". It is needed only where neither the records nor the
            hazard name it.

        Returns
        -------
        pathlib.Path
            The file that was written.
        """
        write_whole(self._output(path), openquake_text(name, *self._fits(imt)).encode())
        return Path(path)

    def _curves(self) -> Mapping[str, CurveValues]:
        """By limit state. Empty for the answer to another question."""
        raise NotImplementedError

    def _fits(self, imt: str | None) -> tuple[Measure, dict[str, LognormalFit]]:
        if not (curves := self._curves()):
            raise StudyError("only a curve over an intensity can be written as a fragility")
        fits = {name: each.lognormal_fit for name, each in curves.items() if each.lognormal_fit}
        if lacking := [name or "the curve" for name in curves if name not in fits]:
            raise StudyError(
                f"{listed(lacking)} has no lognormal fit to write. Add values where its pf rises"
            )
        if poor := [name or "the curve" for name, fit in fits.items() if fit.is_poor]:
            notify(f"The lognormal fit that is written for {listed(poor)} is a poor one.")
        parameter = next(iter(curves.values())).parameter
        measure = Measure.named_in(imt) if imt else record_of(self).measure or Measure.named_in(parameter)
        if not measure.kind:
            raise StudyError(
                f'the measure of {parameter} is unknown. Give it as imt, as in "PGA" or "SA(1.0)"'
            )
        return measure, dict(sorted(fits.items(), key=lambda item: item[1].median))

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


def _figures(plots: Mapping[str, Callable[..., None]]) -> Markup:
    return rendered("figures.html", figures={caption: image(plot, 3.6) for caption, plot in plots.items()})
