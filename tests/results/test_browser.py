"""Each question's report in a real browser: on a telephone's screen, and on A4."""

import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

import wavis_plugins as wavis
from wavis_plugins.contracts import Rejection, remarks

pytestmark = [
    pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed"),
    pytest.mark.usefixtures("few_candidates"),
]

TITLE = "</title><script>console.error('ran')</script>"
NAME, SIZE, LIMIT = "<b>$x_{" + "long" * 15, "=$k_{<b>", "<b>{{ 7 * 7 }}"
NOTES = {"unit": "<b>kN", "source": "<img src=x onerror=alert(1)> https://example.org/" + "page" * 40}
VARIABLES = {NAME: wavis.Normal(200, 20, **NOTES), "S": wavis.Maximum(wavis.Gumbel(100.123456, 8.7654321), 5)}
SECTIONS = ["answer", "assumed", "trust", "repeat", "listings"]
SETTINGS = {"budget": 40, "rng": 1}
SCREEN, PAPER = 360, 658  # in pixels. The second is A4 less its margins
RIGHT_EDGE = """Math.max(...[...document.body.querySelectorAll('*')]
    .filter(each => each.checkVisibility()).map(each => each.getBoundingClientRect().right))"""


def g(**x):
    return x.get(SIZE, 1) * x[NAME] - x.get("load", 1) * x["S"]


def responses(**x):
    return {"margin": g(**x)}


def run():
    found = wavis.run(g, VARIABLES, target_beta=2, **SETTINGS)
    return found, [f"{found.pf:.3e}", "over 50 years", "meets the target β of 2"]


def limit_states():
    found = wavis.run(responses, VARIABLES, limit_states={LIMIT: "margin", "SLS": "margin - 30"}, **SETTINGS)
    return found, [f"{LIMIT}: ", f"{found[LIMIT].pf:.3e}", f"{found['SLS'].pf:.3e}", "over 50 years"]


def given():
    evidence = [wavis.Observed("S < 150")]
    found = wavis.run(responses, VARIABLES, g="margin", given=evidence, **SETTINGS)
    return found, [f"given the evidence, is {found.pf:.3e}"]


def lifetime():
    found = wavis.lifetime(g, VARIABLES, over={"year": [3]}, yearly=["S"], target_beta=2, **SETTINGS)
    return found, ["for at least 3 more years", f"by year 3 is {found.pf[0]:.3e}"]


def curve():
    found = wavis.curve(g, VARIABLES, over={SIZE: [0.7, 1]}, target_beta=2.2, **SETTINGS)
    return found, [f"{found.pf[0]:.3e} at {SIZE} = 0.7", "over 50 years", "met at 1 of 2"]


def fragility():
    hazard = [(0.5, 0.1), (1, 1e-2), (4, 1e-6)]
    found = wavis.curve(g, VARIABLES, over={"load": [1.6, 2]}, hazard=hazard, target_beta=2, **SETTINGS)
    return found, [f"yearly rate of failure is {found.annual_rate:.3e}", "over one year", "meets"]


def quantiles():
    found = wavis.quantiles(responses, VARIABLES, of="margin", p=[0.95], **SETTINGS)
    return found, [f"below {found.values[0]:.4g} with a probability of 0.95", "over 50 years"]


def design():
    found = wavis.design(g, VARIABLES, vary={SIZE: (0.7, 1.5)}, target_beta=3, **SETTINGS)
    return found, [f"{SIZE} = {found.value}", "over 50 years", "larger"]


def least_cost():
    vary = {SIZE: wavis.Discrete([0.7, 1, 1.1]), "load": (1, 1.2)}
    found = wavis.design(
        g, VARIABLES, vary=vary, minimize=lambda **x: x[SIZE] + x["load"], target_beta=2.5, **SETTINGS
    )
    return found, [f"{SIZE} = 1, load = 1", "meets its targets", "over 50 years"]


def calibration():
    cases = [{"load": 0.9}, {"load": 1.1}]
    found = wavis.calibrate(g, VARIABLES, vary={SIZE: (0.7, 1.5)}, cases=cases, target_beta=3, **SETTINGS)
    return found, [f"{SIZE} = {found.values[SIZE]:g}", "over 50 years"]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def page(browser):
    with browser.new_page(viewport={"width": SCREEN, "height": 700}) as page:
        yield page


def on_paper(page):
    page.emulate_media(media="print")
    page.set_viewport_size({"width": PAPER, "height": 700})


@pytest.mark.parametrize(
    "question",
    [run, limit_states, given, lifetime, curve, fragility, quantiles, design, least_cost, calibration],
)
def test_the_answer_comes_first_and_the_page_fits_and_text_stays_text(question, page, tmp_path):
    found, words = question()
    address = found.report(tmp_path / "report.html", title=TITLE, checker=NAME, period=50).as_uri()
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.goto(address)

    sections = page.evaluate("[...document.querySelectorAll('section')].map(each => each.id)")
    assert [each for each in sections if each != "details"] == SECTIONS
    answer = " ".join(page.locator("#answer .answer").all_inner_texts())
    assert [each for each in words if each not in answer] == []
    assert all(each in page.inner_text("#assumed") for each in [f"{NAME} [<b>kN]", NOTES["source"]])

    assert (page.title(), page.locator("script, b, [onerror]").count()) == (TITLE, 0)
    assert ([url for url in requests if not url.startswith("data:")], complaints) == ([address], [])
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert "<b>" not in found._repr_html_()
    assert not re.search("(^|,)=", found.to_csv("table.csv").read_text("utf-8"), re.M)

    assert page.evaluate("document.documentElement.scrollWidth") == SCREEN
    on_paper(page)
    assert page.evaluate(RIGHT_EDGE) <= PAPER + 0.5


def test_a_rejected_estimate_shows_no_verdict_and_no_figure_to_rely_on(page):
    def doubtful(R, S):
        if S > 125:
            remarks().notices.add(Rejection("doubt", "Mend the model."))
        return {"margin": R - S}

    variables = {"R": wavis.Normal(200, 20), "S": wavis.Normal(110, 15)}
    evidence = [wavis.Observed("S < 150")]
    found = wavis.run(doubtful, variables, g="margin", given=evidence, target_beta=2, workers=1, **SETTINGS)
    page.goto(found.report("report.html").absolute().as_uri())

    answer, whole = page.inner_text("#answer"), page.inner_text("body")
    assert re.search(r"Rejected\..*Mend the model", answer)
    assert "undecided" in answer
    assert not re.search(r"\bme(e)?ts?\b|\d\.\d", answer)
    assert [text for text in (f"{found.pf:.3e}", "posterior", "Design points") if text in whole] == []


def test_a_listing_is_folded_on_the_screen_and_printed_on_a4_unless_it_is_long(page, write):
    write("short.py", "def g(R):\n    return R - 150  # " + "<b>wide" * 50)
    write("long.py", "def g(R):" + "\n" * 400 + "    return R - 150")
    for name, is_printed in ("short.py", True), ("long.py", False):
        options = {"function": f"{name}:g"}
        found = wavis.run("python", {"R": wavis.Normal(200, 20)}, evaluator_options=options, **SETTINGS)
        page.emulate_media(media="screen")
        page.goto(found.report("report.html").absolute().as_uri())
        is_shown = "document.querySelector('.listing').checkVisibility()"
        assert not page.evaluate(is_shown)
        on_paper(page)
        assert page.evaluate(is_shown) == is_printed
        assert ("unfold it" in page.inner_text("summary")) != is_printed
        assert page.evaluate(RIGHT_EDGE) <= PAPER + 0.5
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", page.pdf(prefer_css_page_size=True))
    assert {
        (round(float(width) / 72 * 25.4), round(float(height) / 72 * 25.4)) for width, height in sizes
    } == {(210, 297)}
