"""Variable tables and study files, as people save them."""

import contextlib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

import wavis_plugins as wavis
from wavis_plugins.cli.arguments import opened
from wavis_plugins.reading.written_numbers import parsed
from wavis_plugins.variables.correlation_table import read_correlation
from wavis_plugins.variables.tables import read_variables

CLEAN = """\
name,dist,mean,std,cov,lower,upper
E,lognormal,2100.5,,0.1,,
σ_y,normal,-3.5,0.25,,,
lambda,uniform,,,,1,2
"""
EXPECTED = {
    "E": wavis.Lognormal(2100.5, cov=0.1),
    "σ_y": wavis.Normal(-3.5, 0.25),
    "lambda": wavis.Uniform(1, 2),
}
NAMES = ["a", "b", "c"]


def saved(text, encoding="utf-8", name="table.csv"):
    Path(name).write_bytes(text.encode(encoding))
    return Path(name)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("\n", "\r\n").replace(",", "\t"), "utf-16"),
        (CLEAN.replace(",", ";").replace(".", ",").replace("2100", "2.100"), "utf-8"),
        ("Bridge 7, north span\n\n" + CLEAN.replace("\n", "\n,,,\n") + "Source: a survey", "utf-8"),
        (
            CLEAN.replace("name,dist,mean,std", "Variable, Distribution, MEAN (kN), sd")
            .replace("lognormal", "Log-Normal")
            .replace(",normal", ",Gaussian"),
            "utf-8",
        ),
        (CLEAN.replace("0.1", "10%").replace("-3.5", "−3.5").replace("2100.5", '"2,100.5"'), "utf-8"),
        (CLEAN.replace("cov", "C.o.V. [%]").replace(",,0.1", ",210.05,10"), "utf-8"),
        (CLEAN + "Total,,2097,,,,", "utf-8"),
        ("".join(f"{number},{line},a note\n" for number, line in enumerate(CLEAN.splitlines())), "utf-8"),
    ],
    ids=[
        "mark",
        "excel unicode",
        "european",
        "title and gaps",
        "aliases",
        "typeset",
        "both spreads",
        "total",
        "extra columns",
    ],
)
def test_a_table_as_saved_reads_as_the_clean_one(text, encoding):
    assert repr(read_variables(saved(text, encoding))) == repr(EXPECTED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name;dist;mean;std\nE;normal;1.234;1", "line 2, E: mean: '1.234' may mean 1234 or 1.234"),
        ("name,dist,mean,std\nE,normal,1,5,0,2", "line 2: .*decimal comma"),
        (
            CLEAN.replace(",normal", ",normall"),
            "line 3, σ_y: unknown distribution 'normall'. Did you mean 'normal'",
        ),
        (CLEAN.replace("0.25", "10%"), "line 3, σ_y: std: .*Only a c.o.v."),
        (CLEAN.replace(",,0.1", ",50,0.1"), "line 2, E: cov is 0.1, but"),
        (CLEAN.replace("0.25,,,", "0.25,,0,"), "no lower or upper"),
        (CLEAN + "E,normal,1,1", "line 5, E: the variable is given twice"),
        (CLEAN + "F", "line 5, F: dist is missing"),
        ("name,dist,mu,sigma\nE,lognormal,1,1", "or of its logarithm"),
        ("a,b\n1,2", "no header row"),
        ("name,dist", "no rows"),
        ("name,dist\n" + "x,normal\n" * 6000, "limit of 5000"),
    ],
    ids=range(12),
)
def test_a_mistake_names_its_place(text, message):
    with pytest.raises(wavis.StudyError, match=f"table.csv.*{message}"):
        read_variables(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\na,1,0.5,0\nb,0.5,1,-0.25\nc,0,-0.25,1",
        "Correlations\n\nrho;a;b;c\na;1\nb;0,5;1\nc;0;-0,25;1",
        "A,B,C,\n1,0.5,0,a\n,1,-0.25,b\n,,1,c",
        ",c,b,a\nc,,-0.25,\nb,,,0.5\na,,,",
    ],
)
def test_a_correlation_is_full_or_a_triangle(text):
    pairs = read_correlation(saved(text), NAMES)
    assert {frozenset(pair): value for pair, value in pairs.items()} == {
        frozenset("ab"): 0.5,
        frozenset("bc"): -0.25,
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b\na,1,0.5\nb,0.4,1", "line 3, column a: 0.4 should be 0.5"),
        (",a,bb\na,1,0.5\nbb,,1", "Did you mean 'b'"),
    ],
)
def test_a_mistake_in_a_correlation(text, message):
    with pytest.raises(wavis.StudyError, match=message):
        read_correlation(saved(text), NAMES)


@given(st.floats(-1e15, 1e15), st.sampled_from(["", ",", "_"]), st.booleans())
def test_a_number_reads_back_in_either_convention(value, grouping, european):
    text = f"{value:{grouping}.4f}"
    assert parsed(text.translate(str.maketrans(",.", ".,")) if european else text, None) == float(
        f"{value:.4f}"
    )


def damaged(text):
    edits = st.tuples(
        st.integers(0, len(text)), st.integers(0, 6), st.text('",;\n\t=[]{}.%-e1a\\\0', max_size=3)
    )

    def apply(changes):
        result = text
        for start, length, new in changes:
            result = result[:start] + new + result[start + length :]
        return result

    return st.lists(edits, min_size=1, max_size=4).map(apply)


@given(damaged(CLEAN), damaged(",a,b\na,1,0.5\nb,0.5,1"))
def test_a_damaged_table_gives_values_or_a_clear_error(variables, correlation):
    with contextlib.suppress(wavis.StudyError):
        assert all(value.std > 0 for value in read_variables(saved(variables)).values())
    with contextlib.suppress(wavis.StudyError):
        assert all(set(pair) <= set(NAMES) for pair in read_correlation(saved(correlation), NAMES))


@given(damaged((ROOT / "examples" / "resistance_and_load.toml").read_text()))
def test_a_damaged_study_file_gives_a_study_or_a_clear_error(text):
    with contextlib.suppress(wavis.StudyError), opened(str(saved(text, name="study.toml")), None) as source:
        assert source.study().model.variables.dim > 0
