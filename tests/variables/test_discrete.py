import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import CHAINS, assert_estimates, prepare, read_study, run_study, warning_of

import wavis_plugins as wavis
from benchmarks.kinds_of_variable import records
from wavis_plugins.geometry.discrete_axes import covering_discrete_values
from wavis_plugins.geometry.normal import IsotropicNormal
from wavis_plugins.study.dry_run import dry_run
from wavis_plugins.variables.joint import Variables

pytestmark = pytest.mark.usefixtures("few_candidates")

LOAD = wavis.Normal(0, 1)


def test_draws_have_the_probabilities_that_were_asked_for():
    variables = Variables({"soil": wavis.Discrete(["sand", "peat", "rock", "clay"], [0.7, 0, 0.01, 0.29])})
    u = stats.norm.ppf((np.arange(1000)[:, None] + 0.5) / 1000)
    drawn = variables.layout.of_rows(variables.transform.to_user(u))["soil"].tolist()
    assert [drawn.count(soil) for soil in ("sand", "peat", "rock", "clay")] == [700, 0, 10, 290]
    assert variables.named(variables.to_standard({"soil": "rock"})) == {"soil": "rock"}


def test_a_study_file_gives_its_closed_form_pf_and_each_values_share():
    values, chances = np.array([4.5, 2, 3.5, 6]), np.array([0.5, 0.01, 0.29, 0.2])
    variables = f"""[variables]
        R = {{ dist = "discrete", values = {values.tolist()}, probabilities = {chances.tolist()} }}
        S = {{ dist = "normal", mean = 0, std = 1 }}"""
    result = run_study("R - S", variables)

    parts = chances * stats.norm.sf(values)
    assert_estimates(result, parts.sum())
    shares = result.sensitivities["R"].shares
    assert shares == pytest.approx(dict(zip(values, parts / parts.sum(), strict=True)), abs=0.08)
    point = result.design_points[0]
    assert (point.x["R"], point.x["S"], point.beta) == pytest.approx((2, 2, 2), abs=0.1)
    assert json.loads(json.dumps(result.to_dict())) == result.to_dict()
    # The chains step over the rare value, which the defensive draws then have to find.
    assert_estimates(run_study("R - S", variables, **CHAINS, n=300, m=8000), parts.sum(), largest_cov=0.2)


def test_the_defensive_density_weighs_its_draws_back_to_the_prior():
    chances = [0.6, 1e-9, 0.4 - 2e-9, 1e-9]
    variables = Variables({"S": LOAD, "k": wavis.Discrete(range(4), chances)})
    density = covering_discrete_values(IsotropicNormal(np.array([1.0, 2.0]), 1.5), variables.steps)
    u = density.even_rvs(size=8192, random_state=np.random.default_rng(0))
    weights = np.exp(stats.norm.logpdf(u).sum(axis=1) - density.logpdf(u)) / len(u)
    assert np.bincount(variables.transform.to_user(u)[:, 1].astype(int), weights) == pytest.approx(
        chances, rel=0.02, abs=0
    )


def test_a_study_of_discrete_variables_alone():
    variables = {"a": wavis.Discrete(range(1, 7)), "b": wavis.Discrete(range(1, 7))}
    result = wavis.run(lambda a, b: 11.5 - a - b, variables, budget=120, rng=1)
    assert_estimates(result, 1 / 36)
    assert result.design_points[0].x == {"a": 6, "b": 6}


def test_every_one_of_20_unordered_values_is_tried_where_it_matters():
    g, variables, exact = records(0)
    result = wavis.run(g, variables, budget=200, rng=0)
    assert_estimates(result, exact)
    samples = result.samples()
    assert len(set(samples["record"][samples["intensity"] > 1.5])) == 20


def test_text_stays_text_in_the_summary_the_page_and_the_export(cli, tmp_path):
    texts = ["=1+1", "<script>x</script>", "007", "a, 'b'"]
    variables = {"case": wavis.Discrete(texts), "S": LOAD}
    result = wavis.run(
        lambda case, S: 2 + texts.index(case) - S, variables, budget=60, rng=1, store="j.wavis"
    )
    assert "=1+1" in str(result)
    assert "<script>" not in result.report(tmp_path / "r.html").read_text(encoding="utf-8")
    exported = {row["case"] for row in csv.DictReader(cli("export", "j.wavis").stdout.splitlines())}
    assert exported == {"'=1+1", *texts[1:]}


def test_a_journal_teaches_a_study_of_other_values_and_refuses_a_changed_record(write):
    def study(values, probabilities=None):
        variables = {"record": wavis.Discrete(values, probabilities), "S": LOAD}
        return wavis.run(lambda record, S: 2 - S, variables, budget=20, rng=1, store="j.wavis", verify=False)

    write("a.txt", "1"), write("b.txt", "2")
    assert (study(["a.txt", "b.txt"]).calls.reused, study(["a.txt", "b.txt"]).calls.reused) == (0, 20)
    assert study(["b.txt", "a.txt"]).calls.earlier >= 19
    assert study(["a.txt", "b.txt"], [0.51, 0.49]).calls.earlier > 20
    write("b.txt", "3")
    with pytest.raises(wavis.StudyError, match="changed: files named by values"):
        study(["a.txt", "b.txt"])
    Path("b.txt").unlink()
    with pytest.raises(wavis.StudyError, match=r"variables\.record: there is no file b\.txt"):
        study(["a.txt", "b.txt"])


def test_a_value_that_never_gives_one_is_named_by_run_and_check():
    def g(record, S):
        return {"a": 3, "b": 2.5}[record] - S

    variables = {"record": wavis.Discrete(["a", "b", "c"]), "S": LOAD}
    assert "'c'" in warning_of(wavis.run(g, variables, budget=60, rng=1), "value-never-solved")
    assert "'c'" in warning_of(dry_run(prepare(g, variables), lambda _: None), "no-value-in-check")


@pytest.mark.parametrize(
    ("cell", "values"),
    [
        ("12; 16; 20", (12, 16, 20)),
        ("12,16,20", (12, 16, 20)),
        ("1,5 2,25 3", (1.5, 2.25, 3)),
        ("[1.5, -2, 3e2]", (1.5, -2, 300)),
        ("El Centro.txt,Kobe.txt, 007", ("El Centro.txt", "Kobe.txt", "007")),
    ],
)
def test_a_spreadsheet_has_the_values_in_one_cell(write, cell, values):
    write("v.csv", f'name,dist,values,probabilities\nx,discrete,"{cell}",50%;25%;25%\n')
    found = read_study("x", 'variables = "v.csv"').arguments["variables"]["x"]
    assert (found.values, found.probabilities) == (values, (0.5, 0.25, 0.25))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("values = [1, 2], probabilities = [0.5, 0.4]", "sum to 1, not 0.9"),
        ("values = [1, 2], probabilities = [1.5, -0.5]", "negative"),
        ("values = [1, 2], probabilities = [1]", "2 values and 1 probabilities"),
        ("values = [1, 1]", "given twice"),
        ('values = [1, "a"]', "all numbers or all texts"),
        ('values = ["a\\nb", "c"]', "one line of text"),
        ('values = "a.txt"', "should be a list"),
        ("values = []", "1 to 1000 values"),
        ("values = [1, 2], mean = 1", "unknown parameter 'mean'"),
    ],
)
def test_a_bad_discrete_variable_is_named_with_its_cause(keys, message):
    with pytest.raises(wavis.StudyError, match=f"variables.x: .*{message}"):
        read_study("x", f'[variables]\nx = {{ dist = "discrete", {keys} }}')


@pytest.mark.parametrize(
    "arguments", [{"sampler": "form"}, {"sensitivity": "is-markov"}, {"correlation": {("k", "S"): 0.3}}]
)
def test_what_needs_an_order_of_the_values_is_refused(arguments):
    with pytest.raises(wavis.StudyError, match="discrete"):
        wavis.run(lambda k, S: k - S, {"k": wavis.Discrete([2, 3]), "S": LOAD}, **arguments)


def test_check_shows_each_variable_as_it_was_understood(cli):
    read_study(
        "fy - k",
        """[variables]
        fy = { dist = "lognormal", characteristic = 355, fractile = 0.05, cov = 0.07 }
        k = { dist = "discrete", values = [30, 10, 20] }""",
    )
    found = cli("check", "study.toml", "--json").json
    spread = math.sqrt(math.log1p(0.07**2))
    oracle = stats.lognorm(spread, scale=355 * math.exp(stats.norm.isf(0.05) * spread))
    keys = "mean", "cov", "at_5_percent", "at_95_percent", "characteristic"
    assert [found["variables"]["fy"][key] for key in keys] == pytest.approx(
        [oracle.mean(), 0.07, 355, oracle.isf(0.05), 355]
    )
    assert [found["variables"]["k"][key] for key in keys[2:]] == [10, 30, None]
    assert found["effects"]["k"]["change"] == {"g": -20}
