"""A curve and a design as self-contained pages. Each is a result's page with another beginning."""

from functools import partial

from wavis_plugins.results import report, swept_plots, swept_summary
from wavis_plugins.results.swept_values import CurveValues, DesignValues, sweep_record_of


def curve_page(curve: CurveValues, title: str) -> str:
    record = sweep_record_of(curve)
    plots = {"curve": report.image(partial(swept_plots.curve, curve), 3.8)}
    if record.hazard:
        plots["hazard"] = report.image(partial(swept_plots.hazard, curve), 3.8)
    elif curve.lognormal_fit:
        plots["tail"] = report.image(partial(swept_plots.curve, curve, logarithmic=True), 3.8)
    return report.template("curve.html").render(
        report.shared_parts(curve, record.inputs, record.evidence),
        title=title or ("Fragility study" if record.hazard else "Reliability curve"),
        plots=plots,
        words=swept_summary,
    )


def design_page(design: DesignValues, title: str) -> str:
    return report.template("design.html").render(
        report.parts_of(design.result),
        title=title or "Reliability-based design",
        design=design,
        plot=report.image(partial(swept_plots.design, design), 3.8),
        words=swept_summary,
    )
