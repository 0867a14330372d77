"""No output takes the place of a file that the study reads."""

import pytest

import wavis_plugins as wavis

DATA = "fc\n30\n31\n32\n29\n33\n"
STUDY = """\
[model]
evaluator = "python"
function = "model.py:g"
[variables]
fc = { dist = "normal", data = "data.csv" }
[method]
budget = 30
"""


@pytest.mark.parametrize("name", ["data.csv", "loads.csv"])
def test_the_commands_refuse(cli, write, name):
    files = {"data.csv": write("job/data.csv", DATA), "loads.csv": write("job/loads.csv", "24")}
    write("job/model.py", "def g(fc):\n    return fc - float(open('loads' + '.csv').read())")
    write("job/study.toml", STUDY)
    before = files[name].read_text()
    cli("run", "job/study.toml", "--store", "calls.wavis", "--csv", "job/out.csv")
    for command in ["run", "job/study.toml", "--csv"], ["export", "calls.wavis"]:
        assert f"{name}, so it was left as it is" in cli(*command, f"job/{name}", status=2).stderr
    assert files[name].read_text() == before
    cli("export", "calls.wavis", "job/out.csv")


def test_and_so_does_a_result(write):
    hazard = write("hazard.csv", "sa,rate\n0.1,0.01\n1,0.001\n3,0.00001\n")
    found = wavis.curve(
        lambda R, sa: R - sa,
        {"R": wavis.Lognormal(1, cov=0.3)},
        over={"sa": [0.5, 1]},
        hazard=hazard,
        budget=40,
        rng=1,
    )
    with pytest.raises(wavis.StudyError, match="left as it is"):
        found.to_csv("hazard.csv")


def test_an_export_is_marked_as_unicode_where_only_a_value_needs_it(cli, tmp_path):
    variables = {"record": wavis.Discrete(["Düzce", "Kobe"]), "R": wavis.Normal(3, 1)}
    wavis.run(lambda record, R: R - len(record) / 9, variables, budget=30, rng=1, store="calls.wavis")
    cli("export", "calls.wavis", "calls.csv")
    assert (tmp_path / "calls.csv").read_bytes().startswith(b"\xef\xbb\xbf")
