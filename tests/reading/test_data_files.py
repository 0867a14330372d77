from pathlib import Path

import numpy as np
import pytest

from wavis_plugins import StudyError
from wavis_plugins.host.notices import collected
from wavis_plugins.reading.data_files import MOST_ROWS, read_data

VALUES = [31.5, 1028.25, 35]


def read(text, encoding="utf-8"):
    Path("t.csv").write_bytes(text.encode(encoding))
    with collected() as notices:
        return read_data(Path("t.csv"), "fc"), notices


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
    ],
)
def test_a_data_file_reads_the_same_however_it_was_saved(text, encoding):
    assert read(text, encoding) == (VALUES, [])


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("id,fc\nA,31.5\nB,1028.25\nC,35\nMean,364.9\n", "line 5: this row holds numbers, but was left out"),
        ("fc,id\n31.5,A\n1028.25,B\n35,C\n364.9,Mean\n", "line 5: this row holds numbers, but was left out"),
        ("fc\n31.5\n#N/A\n1028.25\n35\n", "line 3: '#N/A' was left out"),
        ("31,5\n1028,25\n35\n", "no heading"),
    ],
)
def test_what_is_left_out_or_guessed_gets_a_notice(text, notice):
    values, [given] = read(text)
    assert values == VALUES
    assert notice in given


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
        pytest.param("1\n" * (MOST_ROWS + 1), "limit of 100000 rows", id="long"),
    ],
)
def test_a_doubtful_data_file_is_refused(text, message):
    with pytest.raises(StudyError, match=message):
        read(text)


def test_quoted_headings_part_the_columns():
    assert read('"core","fc"\n61,31\n62,36\n63,29\n') == ([31, 36, 29], [])


RESULTS = [30, 31, 32, 29, 33, 28, 30, 31]


@pytest.mark.parametrize(
    "labels", ["ABCDEFGH", [f"P-{n}" for n in range(8)], ["Nord", "Süd", "Ost", "West"] * 2, [None] * 8]
)
@pytest.mark.parametrize(
    "summary",
    [
        [("", ""), ("Average (MPa)", 30.5), ("Std. deviation (MPa)", 1.6)],
        [("Mittelwert", 30.5)],
        [("n", 8), ("S.D.", 1.6), ("CV", "5.3%")],
        [("平均", 30.5), ("標準偏差", 1.604), ("最小", 28), ("特性値", 27.3)],
        [("", ""), ("", 30.5), ("", 1.6)],
        [("Somme", 244)],
    ],
    ids=range(6),
)
def test_a_summary_is_left_out_in_any_language(labels, summary):
    rows = [("specimen", "fc"), *zip(labels, RESULTS, strict=True), *summary]
    values, notices = read("\n".join(f"{label};" * bool(labels[0]) + str(cell) for label, cell in rows))
    assert values == RESULTS
    assert len(notices) == sum(cell != "" for _, cell in summary)


@pytest.mark.parametrize("gap", [False, True])
def test_results_are_seldom_taken_for_a_summary(gap):
    rng, lost = np.random.default_rng(0), 0
    for count in rng.integers(5, 30, 300):
        cells = [f"{value:.1f}" for value in rng.normal(35, 4, count)]
        cells.insert(rng.integers(count), "" if gap else "35.0")
        lost += len(read("\n".join(["fc", *cells]))[0]) < count + (not gap)
    assert lost <= 2


def test_several_results_in_a_line_are_not_one_number():
    with pytest.raises(StudyError, match="line 2: '301 312 325' may be one number or several"):
        read("fc\n301 312 325\n298 305 311\n")
