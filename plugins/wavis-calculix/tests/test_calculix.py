import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import wavis_plugins as wavis
from wavis_plugins.contracts import remarks
from wavis_plugins.testing import check_evaluator

pytestmark = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX (ccx) is not installed")

BAR = {"deck": Path(__file__).parent.parent / "example" / "bar.inp", "displacements": {"stretch": [7, 1]}}
VARIABLES = {
    "E": wavis.Lognormal(2.1e5, cov=0.05),
    "side": wavis.Lognormal(20, cov=0.02),
    "P": wavis.Lognormal(5e4, cov=0.2),
}


def test_it_conforms():
    check_evaluator("calculix", VARIABLES, evaluator_options={**BAR, "g": "1 - stretch"})


def test_a_call_matches_the_closed_form(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    places = {"stretch": [7, 1], "narrowing": [3, 2]}
    model = wavis.create(
        "evaluator", "calculix", deck=BAR["deck"], displacements=places, g={k: k for k in places}
    )
    strain = 6e4 / (2e5 * 25**2)
    assert model(E=2e5, side=25, P=6e4) == pytest.approx(
        {"stretch": 1000 * strain, "narrowing": -0.3 * 25 * strain}, rel=1e-5
    )


def test_it_gives_responses_to_several_limit_states():
    states = {"tight": "0.8 - stretch", "strain": "capacity - strain"}
    variables = VARIABLES | {"capacity": wavis.Lognormal(1e-3, cov=0.1)}
    responses = {"stretch": [7, 1], "strain": "stretch / 1000"}
    options = {"responses": responses, "evaluator_options": {"deck": BAR["deck"]}, "budget": 60, "rng": 1}
    both = wavis.run("calculix", variables, limit_states=states, **options)
    E, side, P, capacity = np.log1p(np.square([0.05, 0.02, 0.2, 0.1]))
    median, variance = np.log(5e4 * 1000 / 2.1e5 / 400) + (E + 2 * side - P) / 2, E + 4 * side + P
    exact = norm.cdf(
        [(median - np.log(0.8)) / variance**0.5, (median + capacity / 2) / (variance + capacity) ** 0.5]
    )
    for result, pf in zip(both.values(), exact, strict=True):
        assert result.pf == pytest.approx(pf, rel=4 * result.cov + 0.003)


def test_a_study_matches_the_closed_form():
    # The stretch PL/(E·side²) is lognormal.
    variances, powers = np.log1p(np.array([0.05, 0.02, 0.2]) ** 2), np.array([-1, -2, 1])
    log_median = np.log(5e4 * 1000 / (2.1e5 * 20**2)) - powers @ variances / 2
    exact = norm.sf(0, log_median, np.sqrt(powers**2 @ variances))

    result = wavis.run("calculix", VARIABLES, evaluator_options={**BAR, "g": "1 - stretch"}, budget=60, rng=1)

    assert result.cov < 0.15
    assert result.pf == pytest.approx(exact, rel=4 * result.cov + 1e-3)


def test_the_solvers_complaint_is_shown():
    variables = {**VARIABLES, "side": wavis.Normal(0, 1)}
    with pytest.raises(wavis.ModelError, match="jacobian"):
        wavis.run("calculix", variables, evaluator_options={**BAR, "g": "1 - stretch"})


STRETCH = 5e4 * 1000 / (2.1e5 * 20**2)
FREQUENCY = "*STEP\n*FREQUENCY\n2\n*END STEP\n"
BUCKLE = "*STEP\n*BUCKLE\n1\n*CLOAD\nTIP, 1, -1\n*END STEP\n"
DOUBLED = "*Step\n*Static\n*Cload\nTIP, 1, {{P / 2}}\n*End Step\n"
OTHER_SET = "*STEP\n*STATIC\n*CLOAD\nTIP, 1, {{P / 2}}\n*NODE PRINT, NSET=ROOT\nU\n*END STEP\n"


@pytest.fixture
def bar_with(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def bar_with(more, **options):
        text = BAR["deck"].read_text().replace("*SOLID", "*DENSITY\n7.8e-9\n*SOLID")
        Path("bar.inp").write_text(text + more)
        return wavis.create("evaluator", "calculix", **BAR | {"deck": "bar.inp"}, g="stretch", **options)

    return bar_with


def stretch(model):
    return model(E=2.1e5, side=20, P=5e4)["g"]


@pytest.mark.parametrize(
    ("more", "step", "factor"),
    [
        (FREQUENCY, None, 1),
        (BUCKLE, None, 1),
        (DOUBLED, None, 2),
        (DOUBLED, 1, 1),
        (FREQUENCY + DOUBLED + BUCKLE, None, 2),
        (FREQUENCY + DOUBLED, 3, 2),
        (OTHER_SET, 1, 1),
        ("** *STEP\n** *STATIC\n" + FREQUENCY, None, 1),
    ],
    ids=range(8),
)
def test_the_step_asked_for_is_read_or_else_the_last_static_one(bar_with, more, step, factor):
    assert stretch(bar_with(more, step=step)) == pytest.approx(factor * STRETCH, rel=1e-5)


@pytest.mark.parametrize("name", ["modes.inp", "modes{{0 * P}}.inp"])
def test_a_step_in_an_included_file_counts(bar_with, name):
    files = ["modes.inp", "modes0.inp", "modes0.0.inp"]
    for file in files:
        Path(file).write_text(FREQUENCY)
    assert stretch(bar_with(f"*INCLUDE, INPUT={name}\n", files=files)) == pytest.approx(STRETCH, rel=1e-5)


def test_a_transient_step_after_a_preload_is_read(bar_with):
    # So slow a ramp that the bar follows it as if at rest.
    ramp = "*STEP, AMPLITUDE=RAMP\n*DYNAMIC\n0.25, 1\n*CLOAD\nTIP, 1, {{P / 2}}\n*END STEP\n"
    bar_with("")
    text = Path("bar.inp").read_text().replace("*STEP", "*STEP, NLGEOM")
    Path("bar.inp").write_text(text.replace("*END STEP", "*EL PRINT, ELSET=BAR\nENER\n*END STEP") + ramp)
    model = wavis.create("evaluator", "calculix", **BAR | {"deck": "bar.inp"}, g="stretch")
    assert stretch(model) == pytest.approx(2 * STRETCH, rel=0.02)


@pytest.mark.parametrize("more", [OTHER_SET, OTHER_SET + FREQUENCY], ids=range(2))
def test_a_step_that_does_not_print_the_node_is_named(bar_with, more):
    with pytest.raises(wavis.ModelError, match=r"step 2: .*stretch"):
        stretch(bar_with(more))


@pytest.mark.parametrize(
    ("step", "message"), [(2, "step 2 is not static"), (3, "step 3 does not"), (0, "step 0")]
)
def test_a_step_that_cannot_be_read_is_refused(bar_with, step, message):
    with pytest.raises(wavis.StudyError, match=message):
        bar_with(FREQUENCY, step=step)


def test_a_deck_with_modes_conforms_and_keeps_the_solvers_complaint(bar_with):
    bar_with(FREQUENCY)
    options = {**BAR, "deck": "bar.inp", "g": "1 - stretch"}
    check_evaluator("calculix", VARIABLES, evaluator_options=options)
    with pytest.raises(wavis.ModelError, match=r"(?s)ccx exited.*jacobian"):
        wavis.run("calculix", {**VARIABLES, "side": wavis.Normal(0, 1)}, evaluator_options=options)


def test_a_journal_holds_for_one_step_only(bar_with):
    assert bar_with(DOUBLED).fingerprint() == bar_with(DOUBLED, step=2).fingerprint()
    assert bar_with(DOUBLED).fingerprint() != bar_with(DOUBLED, step=1).fingerprint()


def test_places_leave_the_deck_as_it_is(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    deck = Path("plain.inp")
    text = (
        BAR["deck"]
        .read_text()
        .replace("{{side}}", "20")
        .replace("{{E}}", "2.1E5")
        .replace("{{P / 4}}", "100.")
    )
    deck.write_text(text)
    places = ["*ELASTIC {{E}}", "TIP, 1, {{P / 4}}"]
    model = wavis.create("evaluator", "calculix", **BAR | {"deck": deck}, g="stretch", places=places)
    assert model(E=2e5, P=6e4)["g"] == pytest.approx(1000 * 6e4 / (2e5 * 20**2), rel=1e-5)
    assert deck.read_text() == text


def test_it_takes_the_texts_of_failure_and_of_completion(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def stretch(**texts):
        return wavis.create("evaluator", "calculix", **BAR, g="stretch", **texts)(E=2e5, side=25, P=6e4)["g"]

    assert stretch(failure_text="*ERROR", completion_text="Job finished") == pytest.approx(0.48, rel=1e-5)
    with pytest.raises(wavis.ModelError, match="said 'CalculiX'"):
        stretch(failure_text="CalculiX")


@pytest.fixture
def edited_bar(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def edited_bar(old, new, **options):
        text = BAR["deck"].read_text()
        assert old in text
        Path("bar.inp").write_text(text.replace(old, new, 1))
        return wavis.create("evaluator", "calculix", **BAR | {"deck": "bar.inp"}, g="stretch", **options)

    return edited_bar


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("*NODE PRINT", "*CLAOD\nTIP, 1, 500.\n*NODE PRINT", "card *CLAOD"),
        (
            "*END STEP\n",
            "*CLAOD\nTIP, 1, 500.\n*END STEP\n" + FREQUENCY.replace("FREQUENCY", "BUCKLE"),
            "card *CLAOD",
        ),
        ("*STEP", "*STEP, NLGOEM", "parameter NLGOEM of *STEP"),
        ("*CLOAD", "*CLOAD, AMPLITUED=RAMP", "parameter AMPLITUED of *CLOAD"),
        ("*STEP", "*PREPRINT, ECHO=NO\n*STEP\nTIP, 1, 500.", "line TIP,1,500."),
        ("2, 3, 6, 7", "2, 3, 6, 7, 77", "value 77 in set TIP"),
    ],
    ids=range(6),
)
def test_a_part_of_the_deck_that_is_skipped_stops_the_study(edited_bar, old, new, named):
    model = edited_bar(old, new)
    with pytest.raises(wavis.WavisError, match=re.escape(named)) as refusal:
        wavis.run(model, VARIABLES, on_error="collapse")
    cure = tomllib.loads(re.search(r"harmless_text = \[.*\]", str(refusal.value))[0])
    assert stretch(edited_bar(old, new, **cure)) > 0


def test_a_card_that_is_skipped_in_some_calls_is_no_failed_structure(edited_bar):
    Path("more0.inp").write_text("** nothing\n")
    Path("more1.inp").write_text("*CLAOD\nTIP, 1, 500.\n")
    include = "*INCLUDE, INPUT=more{{where(P > 6e4, 1, 0):.0f}}.inp\n*NODE PRINT"
    model = edited_bar("*NODE PRINT", include, files=["more0.inp", "more1.inp"])
    with pytest.raises(wavis.WavisError, match="CLAOD"):
        wavis.run(model, VARIABLES, budget=40, rng=1)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("*NODE,", "*Heading\nA bar\n*Preprint, echo=NO\n*Part, name=Bar\n*End Part\n*NODE,"),
        ("*STEP", "*Step, name=Step-1"),
        ("*STEP", "*STEP, NLGEOM"),  # it prints "no convergence" after each iteration but the last
        ("*END STEP", "*Output, field, variable=PRESELECT\n*Energy Output\nALLSE\n*END STEP"),
        ("*END STEP", "*EL FILE\nS, PEEQ\n*END STEP"),
        ("*NSET, NSET=ROOT", "*NSET, NSET=MANY, GENERATE\n1, 99\n*NSET, NSET=ROOT"),
    ],
    ids=range(6),
)
def test_a_message_that_leaves_the_structure_as_it_is_means_nothing(edited_bar, old, new):
    remarks().notices.clear()
    assert stretch(edited_bar(old, new)) == pytest.approx(STRETCH, rel=2e-3)
    assert not remarks().notices
