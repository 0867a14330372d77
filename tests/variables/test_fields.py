"""Fields, and correlation matrices that are singular."""

import csv
import math

import numpy as np
import pytest
from scipy import stats
from support import assert_estimates, read_study, report_of, run_study

import wavis_plugins as wavis
from wavis_plugins.host.notices import collected
from wavis_plugins.variables.joint import Variables

PLACES = np.linspace(0, 10, 40)
SMOOTH = np.exp(-(((PLACES[:, None] - PLACES) / 3) ** 2))
NAMES = [f"x{i}" for i in range(40)]
FIELD = (
    f'{{ dist = "normal", mean = 30, std = 3, points = {PLACES.tolist()}, length = 3, shape = "gaussian" }}'
)


def normal_covariance(variables):
    z = variables.transform.normal_scores(np.eye(variables.dim))
    return z.T @ z


def test_a_smooth_field_takes_few_dimensions_and_keeps_its_correlation():
    places = np.linspace(0, 10, 400)
    variables = Variables(
        {"E": wavis.Field(wavis.Normal(30, 3), places, 3, "gaussian"), "P": wavis.Normal(0, 1)}
    )
    assert variables.dim < 15
    wanted = np.exp(-(((places[:, None] - places) / 3) ** 2))
    assert np.abs(normal_covariance(variables)[:400, :400] - wanted).max() < 3e-6
    u = np.random.default_rng(0).standard_normal((3, variables.dim))
    assert variables.to_standard(variables.transform.to_user(u)) == pytest.approx(u)


@pytest.mark.parametrize(
    ("kind", "to_normal"),
    [
        ("pearson", lambda rho: np.log1p(0.25 * rho) / math.log1p(0.25)),
        ("spearman", lambda rho: 2 * np.sin(np.pi * rho / 6)),
        ("copula", lambda rho: rho),
    ],
)
def test_a_lognormal_field_in_a_plane_has_the_kind_of_correlation_asked_for(kind, to_normal):
    field = wavis.Field(wavis.Lognormal(2, 1), [[0, 0], [3, 0], [0, 4]], length=5)
    wanted = to_normal(np.exp(-np.array([[0, 3, 4], [3, 0, 5], [4, 5, 0]]) / 5))
    assert normal_covariance(Variables({"E": field}, kind=kind)) == pytest.approx(wanted, abs=1e-9)


def test_a_field_is_one_thing_in_the_result_the_report_and_the_export(cli):
    variables = f'[variables]\nE = {FIELD}\nS = {{ dist = "normal", mean = 23, std = 1 }}'
    result = run_study("mean(E) - S", variables, budget=120, store="calls.wavis")

    of_field = 9 * SMOOTH.mean()
    assert_estimates(result, stats.norm.sf(7 / math.sqrt(of_field + 1)), largest_cov=0.02)
    assert result.sensitivities["E"].importance == pytest.approx(of_field / (of_field + 1), abs=0.02)
    assert result.sensitivities["S"].d_mean > 0
    profile = 30 - 7 * 9 * SMOOTH.mean(axis=1) / (of_field + 1)
    assert result.design_points[0].x["E"] == pytest.approx(profile, abs=0.1)
    assert "field E" in report_of(result)
    samples = result.samples()
    assert {name: values.shape for name, values in samples.items()} == dict.fromkeys(["E", "S", "g"], (120,))
    assert np.stack(samples["E"]).mean(axis=1) - samples["S"] == pytest.approx(samples["g"])
    rows = list(csv.DictReader(cli("export", "calls.wavis").stdout.splitlines()))
    assert [float(row["E[39]"]) for row in rows] == pytest.approx([E[39] for E in samples["E"]], rel=1e-14)
    longer = run_study("mean(E) - S", variables.replace("length = 3", "length = 4"), store="calls.wavis")
    assert longer.calls.earlier > 60
    assert longer.pf > result.interval[1]


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_model_and_a_formula_see_a_field_as_an_array(vectorized):
    variables = {
        "E": wavis.Field(wavis.Normal(30, 3), 4),
        "w": wavis.Field(wavis.Normal(2, 0), 4),
        "k": wavis.Discrete([0, 3]),
    }
    settings = {"sampler": "monte-carlo", "n": 5, "m": 0, "rng": 1, "vectorized": vectorized}
    g = "min(E) + sum(E[1:3] * k) + mean(w * E) - E[-1] + E[k] + max(k)"
    by_formula = wavis.run("expression", variables, evaluator_options={"g": g}, **settings).samples()
    by_function = wavis.run(lambda E, w, k: (w * E).sum(axis=-1), variables, **settings).samples()
    for E, k, value in zip(*by_formula.values(), strict=True):
        assert value == pytest.approx(min(E) + (E[1] + E[2]) * k + sum(E) / 2 - E[3] + E[k] + k)
    assert by_function["g"] == pytest.approx([2 * sum(E) for E in by_function["E"]])


@pytest.mark.parametrize(("g", "message"), [("E - 20", "a value for each point"), ("E[40]", "not there")])
def test_a_formula_must_make_one_number_of_a_field(g, message):
    with pytest.raises(wavis.ModelError, match=message):
        run_study(g, f"[variables]\nE = {FIELD}")


def test_a_spreadsheet_gives_a_field_and_keeps_its_notes(write):
    write(
        "v.csv",
        "name;dist;mean;std;points;length;shape;data;characteristic\n"
        "E;normal;30,5;3;0 2,5 5;4;Gaussian;\nf;normal;1;0,1;6;;;\nA;normal;5;1;;;IPE 300;mill tests;S355\n",
    )
    file = read_study("A", 'variables = "v.csv"')
    E, f, A = file.arguments["variables"].values()
    assert (E.distribution.mean, E.points.tolist(), E.length, E.shape) == (30.5, [0, 2.5, 5], 4, "gaussian")
    assert (len(f.points), f.length, A.mean, file.notices) == (6, 0, 5, ())


@pytest.mark.parametrize("decimals", [16, 2])
def test_a_matrix_that_is_singular_to_rounding_gives_the_right_pf(decimals):
    variables = dict.fromkeys(NAMES, wavis.Normal(30, 3))
    result = wavis.run(
        lambda **x: sum(x.values()) / 40 - 23,
        variables,
        correlation=SMOOTH.round(decimals),
        budget=120,
        rng=1,
    )
    assert result.pf == pytest.approx(1.956e-4, rel=4 * result.cov + (0.1 if decimals == 2 else 0.003))
    assert result.warnings == ()
    assert sum(each.importance for each in result.sensitivities.values()) == pytest.approx(1)


def test_a_correlation_of_1_makes_one_variable():
    variables = {
        "a": wavis.Normal(0, 1),
        "R": wavis.Normal(12, 1),
        "b": wavis.Normal(1, 2),
        "S": wavis.Normal(0, 1),
    }
    correlation = {("a", "b"): 1, ("R", "S"): 0.5}
    assert Variables(variables, correlation).dim == 3
    result = wavis.run(lambda a, b, R, S: R - S - a - b, variables, correlation=correlation, rng=1)
    beta = 11 / math.sqrt(10)
    assert_estimates(result, stats.norm.sf(beta))
    assert result.samples()["b"] == pytest.approx(1 + 2 * result.samples()["a"])
    found = result.sensitivities["S"]
    assert found.d_mean == pytest.approx(stats.norm.pdf(beta) / math.sqrt(10), abs=4 * found.d_mean_se)
    assert result.sensitivities["a"].d_mean is None


def test_full_dependence_of_unlike_shapes_ties_them():
    with collected() as notices:
        variables = Variables({"a": wavis.Normal(0, 1), "b": wavis.Lognormal(1, 1)}, {("a", "b"): -1})
    assert variables.dim == 1
    assert notices == []


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: wavis.Field(wavis.Normal(0, 1), 20, length=0.3), "A count gives points 1 apart"),
        (lambda: wavis.Field(wavis.Normal(0, 1), [0, 500, 1000], length=3), "write length = 0"),
        (lambda: wavis.Field(wavis.Normal(0, 1), 10**12), "limit of 2000"),
        (lambda: wavis.Field(wavis.Normal(0, 1), [[1, 2], [3]]), "points should be a count, or"),
        (lambda: wavis.Field(wavis.Normal(0, 1), 3, -1), "length should be 0 or more"),
        (lambda: wavis.Field(wavis.Normal(0, 1), 3, 1, "gausian"), "Did you mean 'gaussian'"),
        (lambda: wavis.Field(wavis.Discrete([1, 2]), 3), "should be continuous"),
        (
            lambda: Variables(dict.fromkeys("abc", wavis.Field(wavis.Normal(0, 1), 2000, 1))),
            "6000, with each",
        ),
        (
            lambda: read_study("x", '[variables]\nx = { dist = "normal", mean = 1, std = 1, length = 2 }'),
            "x: .*needs points",
        ),
        (
            lambda: Variables(
                {"E": wavis.Field(wavis.Normal(0, 1), 3), "P": wavis.Normal(0, 1)}, {("E", "P"): 0.2}
            ),
            "E is a field",
        ),
        (
            lambda: Variables(dict.fromkeys("abc", wavis.Normal(0, 1)), {("a", "b"): 1, ("b", "c"): 0.15}),
            "contradict each other",
        ),
    ],
)
def test_a_bad_field_or_tie_is_refused(make, message):
    with pytest.raises(wavis.StudyError, match=message):
        make()
