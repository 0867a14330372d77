"""What the report says, and the plots."""

import hashlib
import html
from pathlib import Path

import matplotlib.figure
import pytest
from scripts.springs import IMPORT, SPRING, K
from support import CHAINS, report_of, warning_of

import wavis_plugins as wavis
from wavis_plugins import plots
from wavis_plugins.results.values import record_of

pytestmark = pytest.mark.usefixtures("few_candidates")

NAMES = ["<script>alert(1)</script>", "$x_{", "[bold]=y$"]


@pytest.fixture(scope="module")
def result():
    def g(**x):
        a, b, c = x.values()
        if c > 3:
            raise ValueError("<img src=x onerror=alert(1)>")
        return {NAMES[0]: 3 - a - 0.3 * b, "other": 3.5 + b}

    return wavis.run(g, {name: wavis.Normal(0, 1) for name in NAMES}, budget=500, rng=1, **CHAINS)


def test_the_page_lists_the_calls_that_gave_no_value(result):
    page = html.unescape(report_of(result))
    assert all(words in page for words in ["<img src=x", "Bounds", warning_of(result, "no-value")])
    assert "<img src=x" not in Path("report.html").read_text("utf-8")


def test_the_page_shows_the_model_and_the_response_at_no_further_call(write):
    write("spring.py", SPRING)
    write("m.py", IMPORT + "k = 40.0\nshake(k, 1.0)\nops.analyze(200, 0.01)")
    options = {"script": "m.py", "g": "0.23 - peak(abs(nodeDisp(2, 1)))"}
    result = wavis.run("opensees", K, evaluator_options=options, budget=40, rng=1)
    evidence = record_of(result).shown
    [at_medians], [at_design_point] = evidence.at_medians, evidence.near_design_point
    assert max(at_medians.y) < 0.21
    assert max(at_design_point.y) == pytest.approx(0.23, rel=0.01)
    assert result.calls.total == 40
    page = report_of(result)
    assert "Nodes: 2, elements: 1, supports: 1" in page
    assert page.count("<img") == 6


def test_names_stay_text_in_plots_notebooks_and_the_terminal(result):
    figure = matplotlib.figure.Figure()
    ax = plots.importance(result, figure.subplots())
    figure.savefig("plot.png")
    assert {"$x_{", "[bold]=y$"} < {label.get_text() for label in ax.get_yticklabels()}
    assert "&lt;script&gt;" in result._repr_html_()
    assert "<script>" not in result._repr_html_()
    assert all(name in str(result) for name in NAMES)


def test_the_convergence_ends_at_the_result(result):
    ax = plots.convergence(result, matplotlib.figure.Figure().subplots())
    assert ax.lines[0].get_xydata()[-1] == pytest.approx([500, result.pf])


@pytest.mark.parametrize(
    ("g", "method", "code"),
    [
        (lambda x: 1 + x**2, {"budget": 30}, "no-failure-found"),
        (lambda x: x - 50, {"budget": 60}, "mostly-fails"),
        (lambda x: 3 - x, {"sampler": "form", "m": 0}, "approximation"),
    ],
)
def test_every_kind_of_result_has_a_report_with_its_warning(g, method, code):
    result = wavis.run(g, {"x": wavis.Normal(0, 1)}, rng=1, **method)
    assert warning_of(result, code) in html.unescape(report_of(result))


def test_the_page_says_who_what_and_on_which_files(cli, write):
    script = write("model.py", "def g(R, S, n):\n    return n * R - S  # <b>plain</b>\n")
    write(
        "variables.csv",
        "name,dist,mean,std,unit,source\nR,normal,200,20,kN,<i>tests</i>\nS,normal,120,15,,\nn,constant,1,,m,\n",
    )
    study = """
        variables = "variables.csv"
        [model]
        evaluator = "python"
        function = "model.py:g"
        [method]
        target_beta = 3
        [report]
        project = "Pier <7>"
        period = 50
    """
    cli("run", write("study.toml", study), "--budget", 40, "--seed", 1, "--report", "page.html")
    page = Path("page.html").read_text(encoding="utf-8")
    assert all(words in page for words in ["β = 3.20", "50 years", "meets"])
    assert hashlib.sha256(script.read_bytes()).hexdigest() in page
    for text in "Pier <7>", "R [kN]", "n [m]", "Source: <i>tests</i>", "# <b>plain</b>":
        assert html.escape(text) in page


def test_a_study_that_cannot_bound_a_pocket_says_so():
    found = wavis.curve(
        lambda R, S: R - S, {"R": wavis.Normal(200, 20)}, over={"S": [140, 150]}, budget=30, rng=1
    )
    assert "no bound" in report_of(found)


def test_any_variable_takes_a_unit_and_a_source():
    notes = {"unit": "MPa", "source": "mill tests"}
    one = wavis.Lognormal(380, cov=0.07, **notes)
    fitted, choice = wavis.Normal.fit([9, 10, 12, 11], **notes), wavis.Discrete([1, 2], **notes)
    for each in (
        one,
        fitted,
        choice,
        wavis.Maximum(one, 50),
        wavis.Field(one, 3),
        wavis.Uniform(0, 1, **notes),
    ):
        assert (each.unit, each.source) == ("MPa", "mill tests")
