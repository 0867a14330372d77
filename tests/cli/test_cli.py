import sys
from pathlib import Path

import pytest
from support import built_in, on_a_terminal

import wavis_plugins as wavis
from wavis_plugins.cli.arguments import opened

STUDY = """
title = "A [bold]tie"
[model]
evaluator = "expression"
g = "R - S"
[variables]
R = { dist = "lognormal", mean = 200, cov = 0.1 }
S = { dist = "gumbel", mean = 100, std = 20 }
[correlation]
R.S = 0.2
[method]
sampler = "metropolis"
sampler_options = { step = 0.5 }
n = 200
m = 300
seed = 4
"""


def test_a_study_file_gives_what_python_gives(cli, write):
    expected = wavis.run(
        lambda R, S: R - S,
        {"R": wavis.Lognormal(200, cov=0.1), "S": wavis.Gumbel(100, 20)},
        correlation={("R", "S"): 0.2},
        sampler="metropolis",
        sampler_options={"step": 0.5},
        n=200,
        m=300,
        rng=4,
    )
    path = write("study.toml", STUDY)
    assert cli("run", path, "--json").json == expected.to_dict()
    done = cli("run", path)
    assert (done.stdout, done.stderr) == (f"A [bold]tie\n\n{expected}\n", "")


def test_flags_win_over_the_file(cli, write):
    flags = (
        "--sampler",
        "adaptive-metropolis",
        "--estimator",
        "kernel",
        "-n",
        150,
        "--budget",
        260,
        "--seed",
        9,
    )
    result = cli("run", write("study.toml", STUDY), *flags, "--json").json
    assert [result[key] for key in ("sampler", "estimator", "seed")] == ["adaptive-metropolis", "kernel", 9]
    assert (result["calls"]["n"], result["calls"]["m"]) == (150, 110)


def test_json_is_alone_on_standard_output(cli, write):
    plugin = """
import os, wavis_plugins as wavis
print("loading")
def g(x):
    print("from Python"); os.write(1, b"from C")
    return 2 - x
g.variables = {"x": wavis.Normal(0, 1)}
@wavis.hookimpl
def register_evaluators():
    return {"loud": lambda: g}
"""
    done = cli("run", "loud", "--plugin", write("loud.py", plugin).name, "--budget", 100, "--json")
    assert done.json["pf"] > 0
    assert "from C" in done.stderr


def test_paths_are_relative_to_the_study_file(cli, write):
    write("job/model.py", "import openseespy.opensees\ndef g(R, S): return R - S")
    write("job/study.toml", STUDY.replace('"expression"\ng = "R - S"', '"python"\nfunction = "model.py:g"'))
    done = cli("run", "job/study.toml", "--json")
    assert done.json["calls"]["total"] == 500
    assert done.stderr == ""


@pytest.mark.parametrize(
    ("g", "status", "words"),
    [("sqrt(-R)", 1, "medians"), ("R - Z", 2, "unknown variable 'Z'"), ("R + 1", 3, "no-failure-found")],
)
def test_exit_status(cli, write, g, status, words):
    done = cli("run", write("study.toml", STUDY.replace("R - S", g)), status=status)
    assert words in done.stdout + done.stderr
    assert done.stderr.count("\n") == (status != 3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[model]", "[modle]", "unknown key 'modle'. Did you mean 'model'"),
        ('evaluator = "expression"', "", "model.evaluator"),
        ('g = "R - S"', "", "the model has no limit state. Give g"),
        ('g = "R - S"', "g = R - S", "line 5"),
        (
            '"lognormal"',
            '"lognorml"',
            "variables.R: unknown distribution 'lognorml'. Did you mean 'lognormal'",
        ),
        ("mean = 200", "maen = 200", "variables.R: unknown parameter 'maen'. Did you mean 'mean'"),
        ("std = 20", "std = -20", "variables.S: std should be greater than 0"),
        ("R.S = 0.2", "R.T = 0.2", "correlation: unknown random variable 'T'"),
        ("R.S = 0.2", "R = 0.2", "correlation.R should name two variables"),
        ("seed = 4", "workers = 4", r"workers belongs under \[run\]"),
        ("m = 300", 'm = "many"', "m should be a valid integer"),
        ("step = 0.5", "step = 0", "sampler 'metropolis': step should be greater than 0"),
    ],
)
def test_a_mistake_names_the_file_and_the_key(write, old, new, message):
    write("study.toml", STUDY.replace(old, new))
    with (
        pytest.raises(wavis.StudyError, match=f"study.toml.*{message}"),
        opened("study.toml", None) as source,
    ):
        source.study()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_file_as_windows_saves_it(tmp_path, encoding):
    text = STUDY.replace("A [bold]tie", "Zugstab über 5 m").replace("\n", "\r\n")
    (tmp_path / "study.toml").write_bytes(text.encode(encoding))
    with opened("study.toml", None) as source:
        assert source.file.title == "Zugstab über 5 m"
        assert source.study().budget.n == 200


def test_a_missing_file_and_an_unknown_name(cli):
    assert "cannot read gone.toml" in cli("run", "gone.toml", status=2).stderr
    assert "Did you mean 'five-storey-frame'" in cli("run", "five-story-frame", status=2).stderr


def test_the_plugin_list_has_every_name_with_options_and_origin(cli):
    text = cli("plugins").stdout
    for kind in "evaluator", "sampler", "estimator":
        assert all(f"  {name}  [built-in]" in text for name in built_in(kind))
    assert "wavelet='db4'" in text


def test_help_goes_to_standard_output(cli):
    assert "--target-cov" in cli("run", "--help").stdout
    assert cli("--version").stdout == f"wavis {wavis.__version__}\n"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar():
    assert "of at most 200 solver calls" in on_a_terminal("run", "series", "--budget", "200")


def test_check_shows_each_variables_effect_and_the_duration(cli, write):
    write("model.py", "import time\ndef g(R, S, unused):\n    time.sleep(0.05)\n    return R - 2 * S")
    normal = '{{ dist = "normal", mean = {}, std = {} }}'.format
    study = f'[model]\nevaluator = "python"\nfunction = "model.py:g"\n[variables]\nR = {normal(9, 1)}\n'
    path = write(
        "study.toml", f"{study}S = {normal(2, 3)}\nunused = {normal(0, 1)}\n[correlation]\nR.S = 0.5"
    )
    found = cli("check", path, "--budget", 100, "--workers", 2, "--json").json
    assert (found["g_at_medians"], found["calls"]) == ({"g": 5}, 5)
    assert [effect["change"]["g"] for effect in found["effects"].values()] == pytest.approx([1, -6, 0])
    assert found["expected_seconds"] == pytest.approx(50 * found["seconds_a_call"])
    assert found["seconds_a_call"] >= 0.05
    assert found["advised"] is None
    assert "No effect on g near the medians: unused" in cli("check", path).stdout


def test_what_a_flag_displaces_from_the_file_is_named(cli, write):
    method = 'sampler = "subset"\nsampler_options = { p0 = 0.2 }\nn = 700\nm = 700'
    study = write("study.toml", f'[model]\nevaluator = "noisy"\n[method]\n{method}')
    said = cli("run", study, "--budget", 600, "--sampler", "metropolis", "--seed", 1).stderr
    assert [line.split()[2] for line in said.splitlines()] == [
        "method.sampler_options",
        "method.m",
        "method.n",
    ]


def test_a_name_that_is_both_a_file_and_an_evaluator_is_refused_with_the_way_to_the_file(cli, write):
    write("noisy", STUDY)
    assert "write ./noisy" in cli("run", "noisy", status=2).stderr
    assert cli("run", "./noisy", "--json").json["seed"] == 4


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs a device that is always full")
def test_an_output_that_cannot_be_written_costs_none_of_the_others(cli, write):
    Path("report.html").symlink_to("/dev/full")
    done = cli("run", write("study.toml", STUDY), "--report", "report.html", "--csv", "pf.csv", status=2)
    assert "No space left" in done.stderr
    assert "--seed 4" in done.stderr
    assert "Failure probability" in done.stdout
    assert Path("pf.csv").read_text(encoding="utf-8-sig").count("\n") == 2


def test_a_flag_leaves_the_listings_out_of_the_report(cli, write):
    write("study.toml", f"# a remark for our own eyes{STUDY}")
    for flags in [], ["--no-listings"]:
        cli("run", "study.toml", "--report", "report.html", *flags)
        assert ("our own eyes" in Path("report.html").read_text(encoding="utf-8")) == (not flags)
