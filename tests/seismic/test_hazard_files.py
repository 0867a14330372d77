"""A hazard curve, as people and spreadsheets save it."""

from pathlib import Path

import numpy as np
import pytest

from wavis_plugins import StudyError
from wavis_plugins.seismic.hazard_files import read_hazard


@pytest.mark.parametrize(
    "text",
    [
        "0.1,0.02\n0.4,8e-4\n",
        "Site A;\n;\npga (g);yearly rate\n0,1;0,02\n0,4;8,0E-04\n;\nSource: a map\n",
        "Annual frequency\tSa(T1)\n0.02\t0.1\n0.0008\t0.4\n",
        "no,return period,pga\n1,50,0.1\n2,1250,0.4\n",
        "pga,rate,return period\n0.1,0.02,50\n0.4,0.0008,1250\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_these_all_read_the_same(text, encoding):
    Path("hazard.csv").write_text(text, encoding=encoding)
    assert np.allclose(read_hazard(Path("hazard.csv")), [(0.1, 0.02), (0.4, 8e-4)], rtol=1e-12, atol=0)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("pga,PoE in 50 years\n0.1,0.6\n0.4,0.04\n", "holds probabilities"),
        ("pga,P(exceed) 50yr\n0.1,0.6\n0.4,0.04\n", "holds probabilities"),
        ("pga,mean,84%\n0.1,0.02,0.03\n0.4,0.001,0.002\n", "one column of intensities"),
        ("pga,rate\n0.1,0.02\n0.2,high\n0.4,0.001\n", "line 3"),
        ("pga,rate\n#DIV/0!,0.02\n0.2,0.005\n0.4,0.001\n", "line 2"),
        ("pga,return period\n0.1,0\n0.4,100\n", "above 0"),
    ],
)
def test_what_cannot_be_read_surely_is_refused(text, words, write):
    with pytest.raises(StudyError, match=words):
        read_hazard(write("hazard.csv", text))
