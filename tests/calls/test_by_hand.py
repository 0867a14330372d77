"""The evaluator `manual`: a solver that is run elsewhere, through a table."""

import csv
import math
import pickle
import re
import shutil
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest

import wavis_plugins as wavis

pytestmark = pytest.mark.usefixtures("few_candidates")

TABLE, NOTES = Path("runs.csv"), Path("runs.csv.wavis.json")
VARIABLES = {
    "fc": wavis.Lognormal(38, cov=0.15),
    "area": wavis.Lognormal(400, cov=0.03),
    "S": wavis.Lognormal(700, cov=0.15),
}
STUDY = """
[model]
evaluator = "manual"
table = "runs.csv"
reads = ["fc", "area"]
responses = ["R"]
g = "R - S"
[variables]
fc = { dist = "lognormal", mean = 38, cov = 0.15 }
area = { dist = "lognormal", mean = 400, cov = 0.03 }
S = { dist = "lognormal", mean = 700, cov = 0.15 }
[method]
budget = 24
"""
OWN = [(30.5, 390), (44, 430.25), (26, 405), (35, 365), (55, 395), (21, 375), (24, 425), (33, 400)]


def resistance(fc, area):
    return 0.25 * fc**0.7 * area


def exact_beta(area=400):
    """ln R − ln S is normal."""
    variances = np.log1p(np.square([0.15, 0.03, 0.15]))
    means, powers = np.log([38, area, 700]) - variances / 2, np.array([0.7, 1, -1])
    return (math.log(0.25) + powers @ means) / math.sqrt(powers**2 @ variances)


def rows_of(path=TABLE):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def save(rows, path=TABLE):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def own_rows(inputs=OWN):
    return [{"fc": fc, "area": area, "R": resistance(fc, area)} for fc, area in inputs]


def fill(solver=resistance, path=TABLE):
    rows = rows_of(path)
    for row in rows:
        row["R"] = row["R"] or solver(**{name: float(cell) for name, cell in row.items() if name != "R"})
    save(rows, path)


def study(question=wavis.run, variables=VARIABLES, options=None, **arguments):
    options = {"table": TABLE, "reads": ["fc", "area"], "responses": ["R"]} | (options or {})
    arguments = ({} if question is wavis.quantiles else {"g": "R - S"}) | {"budget": 24} | arguments
    return question("manual", variables, evaluator_options=options, **arguments)


def waiting(**arguments):
    with pytest.raises(wavis.WaitingForResults) as caught:
        study(**arguments)
    return caught.value


def after_rounds(count, **arguments):
    for _ in range(count):
        waiting(**arguments)
        fill()


def finished(solver=resistance, **arguments):
    for _ in range(40):
        try:
            return study(**arguments)
        except wavis.WaitingForResults:
            fill(solver)
    raise AssertionError("the study does not end")


def assert_uses_every_row(result):
    used = np.transpose([result.metamodel.dataset.inputs[name] for name in ("fc", "area")])
    for row in rows_of():
        assert np.isclose(used, [float(row["fc"]), float(row["area"])], rtol=1e-9).all(axis=1).any(), row


def test_the_command_goes_on_round_by_round_in_a_folder_that_moves(cli, write):
    write("0/study.toml", STUDY)
    checked = cli("check", "0/study.toml", "--json").json
    assert (checked["calls"], checked["likely"]["calls"], checked["least_budget"]) == (0, 24, 7)
    assert list(Path("0").iterdir()) == [Path("0/study.toml")]

    assert "line 2" in cli("run", "0/study.toml", status=5).stdout
    assert rows_of(Path("0/runs.csv")) == [{"fc": "37.5796", "area": "399.82", "R": ""}]
    fill(path=Path("0/runs.csv"))
    shutil.move("0", "1")
    asked = cli("run", "1/study.toml", "--json", status=5).json
    assert asked["status"] == "waiting"
    assert asked["lines"] == list(range(3, len(rows_of(Path(asked["table"]))) + 2))

    shutil.copytree("1", ".", dirs_exist_ok=True)
    for _ in range(10):
        fill()
        if len(rows_of()) < 24:
            cli("run", "study.toml", status=5)
    before = TABLE.read_bytes()
    found = cli("run", "study.toml", "--json", "--report", "report.html").json
    assert found["beta"] == pytest.approx(exact_beta(), abs=0.1)
    assert (found["calls"]["total"], found["calls"]["earlier"]) == (len(rows_of()), 0)
    assert "runs.csv" in cli("run", "study.toml", "--csv", "runs.csv", status=2).stderr
    assert "24 filled in" in cli("check", "study.toml").stdout
    assert "compare" in cli("compare", "study.toml", status=2).stderr
    assert TABLE.read_bytes() == before


def test_it_makes_the_calls_of_a_solver_at_hand_and_takes_the_rounded_inputs_for_them():
    result = finished(rng=3)
    at_hand = wavis.run(lambda fc, area: {"R": resistance(fc, area)}, VARIABLES, g="R - S", budget=24, rng=3)
    samples, rows = result.samples(), rows_of()
    assert samples["fc"][:6] == pytest.approx(at_hand.samples()["fc"][:6], rel=1e-5)
    assert samples["fc"] == pytest.approx([float(row["fc"]) for row in rows], rel=1e-11)
    assert all(float(row["fc"]) == float(f"{float(row['fc']):.6g}") for row in rows)
    assert (result.seed, result.calls.earlier) == (3, 0)
    assert study().pf == result.pf  # the seed is remembered
    NOTES.unlink()
    assert study(rng=3).pf == result.pf


def test_a_half_filled_round_goes_on_waiting():
    after_rounds(1)
    asked = waiting()
    rows = rows_of()
    rows[1]["R"] = 1000
    save(rows)
    before, left = TABLE.read_bytes(), pickle.loads(pickle.dumps(waiting()))
    assert (left.lines, left.rows) == (asked.lines[1:], asked.rows[1:])
    assert f"{len(left.lines)} rows" in str(left)
    assert TABLE.read_bytes() == before


def test_a_row_that_is_deleted_is_asked_for_again():
    after_rounds(2)
    *rows, last = rows_of()
    save(rows)
    assert waiting().rows == [{"fc": float(last["fc"]), "area": float(last["area"])}]


def test_own_rows_teach_at_no_cost_and_can_answer_alone():
    save(own_rows())
    alone = study(budget=0)
    assert (alone.calls.total, alone.calls.earlier) == (0, len(OWN))
    assert alone.interval[0] < NormalDist().cdf(-exact_beta()) < alone.interval[1]
    result = finished(budget=16)
    assert result.calls.earlier == len(OWN)
    assert result.calls.total == len(rows_of()) - len(OWN) <= 16
    assert result.beta == pytest.approx(exact_beta(), abs=0.1)


@pytest.mark.parametrize("change", ["rows are added", "a response is corrected", "other points", "no notes"])
def test_no_filled_row_is_wasted_and_the_budget_holds(change, monkeypatch):
    waiting()
    fill(lambda fc, area: resistance(fc, area) * (1.3 if change == "a response is corrected" else 1))
    after_rounds(2)
    rows, added = rows_of(), own_rows() if change == "rows are added" else []
    rows[0]["R"] = resistance(float(rows[0]["fc"]), float(rows[0]["area"]))
    save([*added, *reversed(rows)])
    if change == "other points":  # as on another processor
        generator = np.random.default_rng
        monkeypatch.setattr(np.random, "default_rng", lambda seed: generator(99 if seed == 0 else seed))
    if change == "no notes":
        NOTES.unlink()
    result = finished()
    assert len(rows_of()) - len(added) <= 24
    assert_uses_every_row(result)
    assert result.beta == pytest.approx(exact_beta(), abs=0.1)
    assert study().pf == result.pf


def test_the_rounds_stay_capped_when_rows_are_added():
    after_rounds(2, rounds=3)
    save([*rows_of(), *own_rows()])
    after_rounds(1, rounds=3)
    assert study(rounds=3).beta == pytest.approx(exact_beta(), abs=0.1)


def test_a_request_for_rows_comes_with_the_estimate_so_far():
    after_rounds(2)
    [note] = waiting().__notes__
    assert float(re.search(r"provisional β = ([\d.]+),", note)[1]) == pytest.approx(exact_beta(), abs=0.3)


def test_a_what_if_learns_from_the_table_and_leaves_the_first_answer_as_it_was():
    first = finished()
    variables = VARIABLES | {"area": wavis.Lognormal(380, cov=0.03)}
    second = finished(variables=variables, budget=10)
    assert second.calls.earlier == 24
    assert second.beta == pytest.approx(exact_beta(380), abs=0.1)
    assert study().pf == first.pf


def test_a_study_with_no_budget_says_so_and_stops_short_of_hundreds():
    assert "120" in str(waiting(budget=None))
    result = finished(budget=None, sampler="monte-carlo", target_cov=0.001)
    assert result.calls.total <= 120


FACTORS = {"size": "size", "year": "(1 - 0.002 * year)"}


def sized(fc, area, size=1.0, year=0.0):
    return resistance(fc, area) * size * (1 - 0.002 * year)


@pytest.mark.parametrize("name", ["curve", "design", "calibrate", "quantiles", "lifetime"])
def test_every_question_agrees_with_a_solver_at_hand(name):
    arguments, read = {
        "curve": ({"over": {"size": [0.9, 1.0, 1.1]}}, lambda found: found.beta),
        "design": ({"vary": {"size": [0.8, 1.4]}, "target_beta": 3.5}, lambda found: found.values["size"]),
        "calibrate": (
            {"vary": {"size": [0.8, 1.4]}, "cases": [{"k": 1.0}, {"k": 1.1}], "target_beta": 3.5},
            lambda found: found.values["size"],
        ),
        "quantiles": ({"of": "R - S", "p": [0.01, 0.5]}, lambda found: found.values),
        "lifetime": ({"over": {"year": [10, 30]}}, lambda found: found.beta),
    }[name]
    arguments |= {"budget": 48, "rng": 1} | ({"g": "R - k * S"} if name == "calibrate" else {})
    parameters = [*arguments.get("over", {}), *arguments.get("vary", {})]
    question = getattr(wavis, name)
    found = finished(sized, question=question, options={"reads": ["fc", "area", *parameters]}, **arguments)
    responses = {"R": "0.25 * fc**0.7 * area" + "".join(f" * {FACTORS[each]}" for each in parameters)}
    arguments = ({} if name == "quantiles" else {"g": "R - S"}) | arguments | {"budget": 100}
    at_hand = question("expression", VARIABLES, responses=responses, **arguments)
    assert np.ravel(read(found)) == pytest.approx(np.ravel(read(at_hand)), rel=0.05)
    assert found.calls.earlier == 0


@pytest.mark.parametrize(
    "arguments", [{"batch_size": 2}, {"given": wavis.Observed("R > 900", at={"size": 0.9})}]
)
def test_a_whole_round_reaches_the_table_at_once(arguments):
    calls_a_point = 2 if "given" in arguments else 1
    arguments |= {"variables": VARIABLES | {"size": 1.0}, "options": {"reads": ["fc", "area", "size"]}}

    class OneRound:
        def start(self, task, rng):
            return self

        def ask(self, size):
            return np.linspace([0.1, 0.2, 0], [1, 2, 0], 7)

        def tell(self, dataset):
            pass

    assert len(waiting(sampler=OneRound(), budget=60, **arguments).rows) == calls_a_point
    fill(sized)
    assert len(waiting(sampler=OneRound(), budget=60, **arguments).rows) == 7 * calls_a_point


@pytest.mark.parametrize("word", ["collapse", "No value"])
def test_a_run_may_collapse_or_give_no_value_and_is_not_asked_for_again(word):
    result = finished(lambda fc, area: word if fc < 27 else resistance(fc, area), budget=40)
    lost = sum(row["R"] == word for row in rows_of())
    assert result.calls.total == len(rows_of())
    assert result.calls.errors == lost > 0
    assert ("no-value" in result.warning_codes) == (word != "collapse")
    if word == "collapse":
        with pytest.raises(wavis.StudyError, match=r"line \d+: on_error"):
            study(on_error="count-as-safe")


@pytest.mark.parametrize("is_filled", [False, True])
def test_an_edited_input_is_refused_by_its_line(is_filled):
    after_rounds(1)
    waiting()
    if is_filled:
        fill()
    rows = rows_of()
    asked, rows[3]["area"] = rows[3]["area"], "444"
    save(rows)
    before = TABLE.read_bytes()
    with pytest.raises(wavis.StudyError, match=rf"line 5: area was edited.*{asked}"):
        study()
    assert TABLE.read_bytes() == before


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("fc,area,R,sag\n30,400,1000,\n", "line 2.*half filled.*sag"),
        ("fc,area,R,sag\n\n30,,1000,1\n", "line 3.*no area"),
        ("fc,area,R,sag\n30,400,soon,1\n", "line 2: R.*no value"),
        ("fc,area,R,sag\n30,400,#N/A,1\n", "line 2: R"),
        ("fc,area,R,sag\n30,400,1000,5,1\n", "line 2.*decimal comma"),
        ("fc;area;R;sag\n30;400;1.250;1\n", "line 2: R.*1250 or 1.250"),
        ("fc,area,R,sag\n30,400,1000,1\n30.0,4e2,900,1\n", "line 3: line 2"),
        ("fc,area,R,sag\ninf,400,1000,1\n", "line 2: fc"),
        ("fc,R,sag\n30,1000,1\n", "no column area"),
        ("fc,area,R,R,sag\n30,400,1,1,1\n", "2 columns for R"),
        ('fc,area,R,sag,note\n30,400,1,1,"left open\n', "closing quote"),
        ("some other file\n", "no header"),
    ],
)
def test_an_unsound_table_is_refused(text, named):
    TABLE.write_text(text)
    with pytest.raises(wavis.StudyError, match=named):
        study(options={"responses": ["R", "sag"]})
    assert TABLE.read_text().startswith(text)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"g": "Rd - S"}, "Rd"),
        ({"g": None}, "no limit state"),
        ({"options": {"reads": ["fc", "aera"]}}, "aera"),
        ({"options": {"reads": ["fc"]}}, "variables.area"),
        ({"options": {"responses": ["R", "S"]}}, "variables.S"),
        ({"options": {"responses": []}}, "responses"),
        ({"options": {"table": "missing/runs.csv"}}, "missing"),
        ({"store": "calls.wavis"}, "store"),
        ({"budget": 0}, "no filled row"),
    ],
)
def test_a_mistake_in_the_study_is_refused_before_any_run_is_asked_for(arguments, named):
    with pytest.raises(wavis.StudyError, match=named):
        study(**arguments)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("encoding", "text", "row"),
    [
        ("utf-8-sig", "fc;area;R\r\n", "37,5796;399,82;\r\n"),
        (
            "cp1252",
            "Stütze\r\n\r\nR (kN);Prüfer;area;FC\r\n1000,5;Jörg;400;30\r\n;;;",
            "\r\n;;399,82;37,5796\r\n",
        ),
        ("utf-16", "fc\tarea\tR\r\nMPa\tcm2\tkN\r\n30.5\t400\t1000\r\n", "37.5796\t399.82\t\r\n"),
        ("utf-8", 'fc,area,R,note\n"30,5",400,1000,=1+1\n# γ\n', '"37,5796","399,82",,\n'),
    ],
)
def test_rows_are_added_in_the_tables_own_dialect(encoding, text, row):
    TABLE.write_bytes(text.encode(encoding))
    assert waiting().rows == [{"fc": 37.5796, "area": 399.82}]
    assert TABLE.read_bytes() == (text + row).encode(encoding)


def test_a_spreadsheet_may_save_the_table_in_its_own_way():
    after_rounds(2)
    plain, notes = rows_of(), NOTES.read_bytes()
    expected = waiting().rows
    NOTES.write_bytes(notes)
    lines = [f"{float(row['R']):.17E};x;{row['area']};{float(row['fc']):.8f}" for row in reversed(plain)]
    TABLE.write_text("\n\n".join(["R;note;area;fc", *lines]).replace(".", ","), "utf-8-sig", newline="\r\n")
    assert waiting().rows == expected


def test_an_input_that_could_be_thousands_is_read_as_it_was_asked_for():
    TABLE.write_text("h;R\n")
    arguments = {"variables": {"h": wavis.Normal(400.125, 6)}, "options": {"reads": None}, "g": "R - 300"}
    assert waiting(**arguments).rows == [{"h": 400.125}]
    TABLE.write_text(TABLE.read_text().replace("400,125;", "400,125;400"))
    assert 2 not in waiting(**arguments).lines


def test_every_kind_of_input_has_its_columns_and_text_stays_text():
    variables = {
        "grade": wavis.Discrete(["=γ1", "+C30", "-C35"], [0.1, 0.1, 0.8]),
        "E": wavis.Field(wavis.Lognormal(2.1e11, cov=0.05), points=[0, 1], length=2),
        "x": wavis.Normal(1_000_004.2, 2),
        "third": 1 / 3,
    }
    arguments = {"variables": variables, "options": {"reads": None}, "g": "R"}
    waiting(**arguments)
    [row] = rows_of()
    modulus = "209738000000"
    assert row == {
        "grade": "'-C35",
        "E[0]": modulus,
        "E[1]": modulus,
        "x": "1000004.2",
        "third": "0.333333",
        "R": "",
    }
    save([row | {"grade": "-C35", "R": 5}])
    assert {each["grade"] for each in waiting(**arguments).rows} == {"=γ1", "+C30", "-C35"}
    assert TABLE.read_bytes().startswith(b"\xef\xbb\xbf")


def test_a_record_comes_with_its_scale_factor(write):
    for name, peak in ("far", 0.3), ("near", 0.4):
        write(f"{name}.txt", f"0\n{peak}\n" * 50)
    variables = {"record": wavis.Records("*.txt", "pga", dt=0.02, units="g"), "S": VARIABLES["S"]}
    arguments = {"variables": variables, "options": {"reads": None}}
    own = [("far", 3.33333, 600), ("near", 2.5, 700), ("near", 2.5, 900), ("near", 9, 800)]
    save([{"record": name, "record.factor": factor, "S": load, "R": load} for name, factor, load in own])
    assert study(budget=0, **arguments).calls.earlier == 3
    [row] = waiting(**arguments).rows
    assert row["record.factor"] == {"far": 3.33333, "near": 2.5}[row["record"]]


def test_a_row_in_other_units_is_pointed_out(caplog):
    save(own_rows([*OWN, (30e6, 400)]))
    assert study(budget=0).calls.earlier == len(OWN)
    assert "Line 10 " in caplog.text


def test_a_locked_table_is_left_as_it_is_and_gets_its_rows_later(monkeypatch):
    after_rounds(1)
    before = {path: path.read_bytes() for path in Path().iterdir()}

    def locked(*_):
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch, pytest.raises(wavis.StudyError, match="spreadsheet"):
        patch.setattr(Path, "replace", locked)
        study()
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
    Path(".~lock.runs.csv#").touch()
    assert "Reload" in str(waiting())


def test_what_is_typed_while_the_study_thinks_is_kept():
    after_rounds(1)

    class Typing:
        def start(self, task, rng):
            TABLE.write_text(TABLE.read_text() + "30,400,1000\n")
            return wavis.create("sampler", "auto").start(task, rng)

    with pytest.raises(wavis.StudyError, match="was saved"):
        study(sampler=Typing())
    assert rows_of()[-1] == {"fc": "30", "area": "400", "R": "1000"}


def test_damaged_notes_are_named():
    after_rounds(1)
    NOTES.write_text('{"asked": 3')
    with pytest.raises(wavis.StudyError, match=NOTES.name):
        study()
