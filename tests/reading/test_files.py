"""A text file reads the same in the encodings that people save it in."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wavis_plugins import StudyError
from wavis_plugins.reading.files import load_module, read_text

WESTERN = ["é", "Ø20", "–3.5", "1\xa0234,5\n", "# Träger über 3 m²\n", "[Portique à 2 travées, 20 °C]"]


def saved(raw):
    Path("file.txt").write_bytes(raw)
    return Path("file.txt")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_short_text_is_read(encoding):
    for text in WESTERN:
        assert read_text(saved(text.encode(encoding))) == text


@given(st.text("#[-;1aσγ·β±─é圧\n", max_size=40))
def test_utf_8_is_never_taken_for_a_code_page(text):
    assert read_text(saved(text.encode())) == text


@pytest.mark.parametrize(
    ("word", "encoding"),
    [("Прочность", "cp1251"), ("Pevnosť", "cp1250"), ("圧縮強度、平均", "cp932"), ("抗压强度", "gbk")],
)
def test_any_other_code_page_keeps_its_numbers(word, encoding):
    text = read_text(saved(f"{word};31,5;-2\r\n{word};7e3;10%".encode(encoding)))
    assert [line.split(";")[1:] for line in text.split("\n")] == [["31,5", "-2"], ["7e3", "10%"]]


def test_a_binary_file_is_refused():
    with pytest.raises(StudyError, match="not a text file"):
        read_text(saved(bytes(range(256))))


@pytest.mark.parametrize("sibling", ["csv.py", "csv/__init__.py"])
def test_a_module_that_another_hides_is_refused(sibling):
    Path(sibling).parent.mkdir(exist_ok=True)
    Path(sibling).write_text("FACTOR = 2")
    Path("model.py").write_text("import csv")
    with pytest.raises(StudyError, match="import my_csv as csv"):
        load_module(Path("model.py"))
