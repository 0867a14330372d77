"""A file of test results gives every result and nothing else, or is refused by its line."""

from pathlib import Path

import numpy as np
import pytest
from support import read_study

from wavis_plugins import StudyError
from wavis_plugins.reading.data_files import MOST_ROWS
from wavis_plugins.variables.data import read_data

VALUES = [31.5, 1028.25, 35]


def read(text, encoding="utf-8"):
    Path("t.csv").write_bytes(text.encode(encoding))
    return read_data(Path("t.csv"), "fc")


def table(*rows):
    return "\n".join(";".join(map(str, row)) for row in rows)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "31.5\n1028.25\n35",
        "strength\r\n31.5\r\n\r\n1028.25\r\n35\r\n",
        "fc (N/mm²)\n31,5\n1.028,25\n35\n",
        'fc\n"31,5"\n"1 028,25"\n35\nSource: the lab\n',
        'no,fc\n1,31.5\n2,"1,028.25"\n3,35\n',
        "Cubes of 2024;;\n;;\nspecimen;FC [MPa];fy\nA;31,5;500\nB;1028,25;510\nC;;490\nD;35;\n",
        "Tested\t2024\nfy\tfc\n500\t31.5\n510\t1028.25\nfy\tfc\n490\t35\n",
        "31,5\n1028,25\n35\n",
        "no,strength\n1,31.5\n2,1028.25\n#3,12\n3,35\n",
        "cube,strength\n#1,31.5\n#2,1028.25\n#3,35\n",
        "date,strength\n2024-01-05,31.5\n2024-01-06,1028.25\n2024-02-01,35\n",
        "fc,id\n31.5,A\n1028.25,B\n35,C\n364.9,Mean\n",
        "id,fc,,,\nC1,31.5,,Mean,364.9\nC2,1028.25,,Std,574\nC3,35,,,\n",
        "31.5,\n1028.25,\n35,\n",
        "no,strength\n1.0,31.5\n2.0,1028.25\n3.0,35\n",
        "curing,id,fc\nStandard,C1,31.5\nStandard,C2,1028.25\nSite,C3,35\n",
        "fc,,,\n31.5,,Mean,364.9\n1028.25,,Std,574\n35,,Count,3\n",
        ",fc\n,31.5\n,1028.25\n,35\nMean,364.9\nStd,574\n",
        ",id,fc\n0,C1,31.5\n1,C2,1028.25\n2,C3,35\n3,Mean,364.9\n",
        "series,id,fc\nA,C1,31.5\nA,C2,1028.25\nA,C3,35\nA,Mean,364.9\n",
        "fy,fc,remark\n500,31.5,\n510,1028.25,\n,35,cracked\n",
    ],
)
def test_a_data_file_reads_the_same_however_it_was_saved(text, encoding):
    assert read(text, encoding) == VALUES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no column of numbers"),
        ("fy,fu\n500,600\n510,640\n", "Head just one of them fc"),
        ("fc\n31\n>50\n33\n", "line 3: '>50' is not a number"),
        ("fc\n31\n33\n>50\n", "line 4: '>50' is not a number"),
        ("strength\n>50\n31\n33\n", "line 2: '>50' is not a number"),
        ("fc\n#DIV/0!\n31\n33\n", "line 2: '#DIV/0!' is not a number"),
        ("fc\n31\ninf\n33\n35\n32\n", "line 3: 'inf' is no result"),
        ("fc\n1,234\n1,310\n", "may mean 1234 or 1.234"),
        ("id,fc\nA,31,5\nB,33,1\n", "decimal comma"),
        ("fc\n31\n#N/A\n33\n", "line 3: '#N/A' is no result"),
        ("fc\n31\n(12)\n33\n", "line 3: .*Write -12 or 12"),
        ("fc\n31\n33\nMai 03\n", "line 4: 'Mai 03' is not a number"),
        ("fc\n31\n33\nrun-out\n", "line 4: 'run-out' is not a number"),
        ("id;fc\nA;31\nB;33\nC;see photo\n", "line 4: 'see photo' is not a number"),
        ("strength\n03.05.2024\n31\n33\n", "neither a number nor a heading"),
        ("1,31\n2,33\n3,30\n", "no heading"),
        ("fc\n0,987\n1.023\n1,04\n", "may mean 1023 or 1.023"),
        ("fc\n301 312 325\n298 305 311\n", "line 2: '301 312 325' may be one number or several"),
        ("fc\n30\n31\n33\n\n31.3\n1.5\n", "line 6: .*holds their mean"),
        ("fc,\n30,\n31,\n33,\n31,<- avg of these\n", "line 5: its label '<- avg of these' is unlike"),
        ("fc\n30\n31\n33\n31.333\n", "line 5: .*holds their mean"),
        (",fc\n,30\n,31\n,33\nKeskiarvo,31\n", "line 5: its label 'Keskiarvo' is unlike"),
        ("finish,fc\ngood,30\naverage,31\npoor,33\n", "line 3: its label 'average' may mark a summary"),
        ("strength\nMai 03\n31\n33\n", "neither a number nor a heading"),
        ("about 30.5\n31\n33\n", "line 1: 'about 30.5' is not a number"),
        ("NaN\n31\n33\n", "line 1: 'NaN' is no result"),
        ("no,strength\n1,\n2,\n3,\n", "its only numbers count the rows"),
        ("state,fc\nSD,30\nND,31\nMN,33\n", "line 2: its label 'SD' may mark a summary"),
        ("id,fc\n101,30\n105,31\n110,33\nKeskiarvo,31\n", "line 5: its label 'Keskiarvo' is unlike"),
        pytest.param("1\n" * (MOST_ROWS + 1), "limit of 100000 rows", id="long"),
    ],
)
def test_a_doubtful_data_file_is_refused(text, message):
    with pytest.raises(StudyError, match=message):
        read(text)


@pytest.mark.parametrize("label", ["05.03.2024", "6.2.1.4"])
def test_a_dotted_label_is_no_sign_of_thousands(label):
    assert read(f"id,fc\n{label},30.125\n{label},31.250\n") == [30.125, 31.25]


def test_quoted_headings_part_the_columns():
    assert read('"core","fc"\n61,31\n62,36\n63,29\n') == [31, 36, 29]


# The last is the mean of the others, and the one before it is their count.
RESULTS = [8, 9, 7, 11, 6, 10, 6, 7, 8]
SERIES = {
    "letters": "FGHIJKLMN",
    "numbered": [f"C{n}" for n in range(1, 10)],
    "grid": [f"{letter}-{n}" for letter in "ABC" for n in (1, 2, 3)],
    "counter": range(1, 10),
    "dates": [f"{day:02}.03.2024" for day in range(1, 10)],
    "roman": ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX"],
    "past Z": [*"UVWXYZ", "AA", "AB", "AC"],
}
NAMES = {
    "people": ["Anna", "Ben", "Lena", "Max", "Omar", "Min", "Eva", "Jo", "Max"],
    "places": ["North", "South", "East", "West", "Deck", "Wall", "Kerb", "Pier", "Abutment"],
    "mixed places": ["North abutment", *(f"Pier {n}" for n in range(1, 8)), "South abutment"],
    "bearings": ["N", "NE", "E", "SE", "S", "SW", "W", "NW", "C"],
    "groups": ["A", "", "", "B", "", "", "C", "", ""],
    "one missing": ["C1", "C2", "C3", "", "C5", "C6", "C7", "C8", "C9"],
}


def with_rows(labels, *rows):
    return table(("specimen", "fc"), *zip(labels, RESULTS, strict=True), *rows)


@pytest.mark.parametrize("name", SERIES | NAMES)
def test_ordinary_labels_lose_no_result_and_plain_summaries_are_left_out(name):
    labels = (SERIES | NAMES)[name]
    for summary in [
        [],
        [("", ""), ("Average (MPa)", 8), ("Std. deviation (MPa)", 1.7)],
        [("Mittelwert", 8), ("CV", "21%"), ("Max", 11), ("Min.", 6)],
        [("平均", 8), ("標準偏差", 1.7)],
        [("# anything", 99)],
    ]:
        assert read(with_rows(labels, *summary)) == RESULTS


@pytest.mark.parametrize("name", SERIES)
@pytest.mark.parametrize("label", ["Keskiarvo", "All 9", "5% fractile", "x̅ (28 d)", ""])
def test_a_row_with_an_unlike_label_is_refused_by_its_line(name, label):
    with pytest.raises(StudyError, match=r"t\.csv: line 11: .*start the row with #"):
        read(with_rows(SERIES[name], (label, 7.7)))


@pytest.mark.parametrize("name", ["numbered", "counter", "dates"])
@pytest.mark.parametrize("label", ["f0.05", "fck28", "C1-C9", "m - 2s", "1980-1988"])
def test_a_digit_does_not_make_a_last_label_one_of_the_series(name, label):
    with pytest.raises(StudyError, match=r"line 11: its label .* is unlike"):
        read(with_rows(SERIES[name], (label, 7.7)))


@pytest.mark.parametrize(
    "text",
    [
        "fc\n30\n34\n32\n\n32\n34\n29",
        "batch,fc\nB1,30\n,34\n,32\nB2,32\n,34\n,29",
        "no,place,fc\n1,Pier 1,30\n2,Pier 2,34\n3,Pier 3,32\n4,Deck,32\n5,Pier 4,34\n6,Kerb 1,29",
        "id,fc\nA-1,30\nA-2,34\nA-3,32\nCV-1,32\nSD-1,34\nB-1 retest,29\nAverage strength,31.8",
        "fc,cast\n30,2024-01-02\n34,2024-01-09\n32,2024-01-02\n32,2024-01-02\n34,2024-01-09\n29,2024-01-16",
        "fc,Failure,Result\n30,C,pass\n34,S,pass\n32,S,pass\n32,T,pass\n34,C,pass\n29,C,fail",
    ],
)
def test_groups_places_dates_and_modes_of_failure_are_no_marks(text):
    assert read(text) == [30, 34, 32, 32, 34, 29]


def test_a_count_and_a_subtotal_are_left_out():
    rows = [("C1", 30), ("C2", 31), ("C3", 35), ("Mean", 32), ("C4", 29), ("n", 4), ("s", 2.6)]
    assert read(table(("id", "fc"), *rows)) == [30, 31, 35, 29]


def test_a_bare_list_loses_nothing():
    rng = np.random.default_rng(0)
    for count in rng.integers(5, 30, 100):
        values = rng.normal(35, 1, count).round(1).tolist()
        values.append(round(float(np.mean(values)), 1))
        assert read("\n".join(map(str, ["fc", *values]))) == values


LIVES = [612e3, 2e6, 1130e3, 845e3, 2e6, 1510e3]
UNEQUAL = [612e3, 2.4e6, 1130e3, 845e3, 2e6, 1510e3]


def marked(heading, failed, held, lives):
    rows = [(f"W{n}", life, held if life >= 2e6 else failed) for n, life in enumerate(lives)]
    return table(("specimen", "fc", heading), *rows)


@pytest.mark.parametrize(
    ("heading", "failed", "held", "lives"),
    [
        ("Result", "Failure", "RunOut", UNEQUAL),
        ("remark", "", "did not fail", UNEQUAL),
        ("censored", 0, 1, UNEQUAL),
        ("Failed?", "TRUE", "FALSE", UNEQUAL),
        ("Status", "F", "S", UNEQUAL),
        ("Specimen ruptured?", "yes", "no", UNEQUAL),
        ("end", "failure", "limit", UNEQUAL),
        ("", "", "*", UNEQUAL),
        ("remark", "ok", "invalid: grip slipped", UNEQUAL),
        ("tulos", "murtui", "kesti", LIVES),
        ("", "", "x", LIVES),
    ],
)
def test_specimens_that_are_marked_apart_are_refused(heading, failed, held, lives):
    with pytest.raises(StudyError, match=r"line 3: the mark .*median = .*head that column"):
        read(marked(heading, failed, held, lives))
    assert read(marked(f"# {heading}", failed, held, lives)) == lives


def test_a_specimen_that_held_and_has_no_value_is_refused():
    with pytest.raises(StudyError, match="line 3: a specimen that held"):
        read("id,fc,result\nA,31,failed\nB,,run-out\nC,33,failed\n")


def test_other_columns_mark_nothing():
    columns = (
        SERIES["numbered"],
        RESULTS,
        "AAABBBCCC",
        ["shear", "bond", "shear"] * 3,
        ["good", "average", "poor"] * 3,
    )
    assert read(table(("id", "fc", "batch", "failure", "finish"), *zip(*columns, strict=True))) == RESULTS


def test_another_variables_column_must_be_asked_for(write):
    write("t.csv", "no,fy\n1,500\n2,510\n3,520\n")
    study = '[variables]\nfy = 500\nfu = {{ dist = "normal", data = "t.csv"{} }}'
    with pytest.raises(StudyError, match='column = "fy"'):
        read_study("fu", study.format(""))
    assert read_study("fu", study.format(', column = "fy"')).arguments["variables"]["fu"].mean == 510
    with pytest.raises(StudyError, match="no numbers under the heading fz"):
        read_study("fu", study.format(', column = "fz"'))
