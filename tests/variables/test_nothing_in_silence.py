"""What the user gave is read as it was meant, or refused, or the study says what it did."""

import types

import numpy as np
import pandas as pd
import pytest
from support import assert_estimates, prepare

import wavis_plugins as wavis
from wavis_plugins.cli.arguments import opened
from wavis_plugins.errors import unknown
from wavis_plugins.variables.families import marginal_from
from wavis_plugins.variables.joint import Variables

LOADS = {"R": wavis.Normal(200, 15), "dead": wavis.Normal(60, 10), "live": wavis.Normal(50, 12)}
ORDER = ["dead", "live", "R"]
FRAME = pd.DataFrame([[1, 0.7, 0], [0.7, 1, 0], [0, 0, 1]], index=ORDER, columns=ORDER)
IN_ORDER = np.array([[1, 0, 0], [0, 1, 0.7], [0, 0.7, 1]])
MODEL = '[model]\nevaluator = "expression"\ng = "R - S"\n'
TABLE = "name,dist,mean,std\nR,lognormal,300,30\nS,normal,170,15\n"


def margin(R, dead, live):
    return R - dead - live


def test_a_labelled_matrix_gives_the_right_pf():
    result = wavis.run(margin, LOADS, correlation=FRAME, rng=1)
    assert_estimates(result, 1.813e-4)
    assert result.warnings == ()


@pytest.mark.parametrize(
    "given",
    [
        FRAME.loc[["R", "live", "dead"]],
        FRAME.iloc[:2, :2],
        FRAME.reset_index(drop=True),
        FRAME.rename(columns=str.upper, index=str.upper),
        pd.DataFrame(IN_ORDER),
    ],
    ids=["rows in another order", "some variables", "columns alone", "letter case", "no labels"],
)
def test_labels_are_followed(given):
    assert Variables(LOADS, given).correlation == pytest.approx(IN_ORDER)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (FRAME.rename(columns={"live": "wind"}), "unknown random variable 'wind'"),
        (FRAME.rename(index={"live": "dead"}), "dead has more than one row"),
        (FRAME.loc[["dead", "R"], ["dead", "live"]], "both a row and a column"),
        (FRAME.reset_index(), "square"),
    ],
)
def test_labels_that_do_not_fit_are_refused(given, message):
    with pytest.raises(wavis.StudyError, match=message):
        Variables(LOADS, given)


def test_a_matrix_whose_order_is_in_doubt_gets_a_notice():
    study = prepare(margin, LOADS, correlation=pd.DataFrame(IN_ORDER, columns=["u", "v", "w"]))
    assert "in the order R, dead, live" in study.notices[0]
    own = types.FunctionType(margin.__code__, {})
    own.variables = LOADS
    study = prepare(own, {name: LOADS[name] for name in ORDER}, correlation=IN_ORDER)
    assert "the model's order, R, dead, live" in study.notices[0]


def test_a_labelled_point_is_read_by_name():
    point = pd.Series({"live": 62, "R": 170, "dead": 60})
    assert Variables(LOADS).to_standard(point) == pytest.approx([-2, 0, 1])


def test_mu_and_sigma_of_a_gumbel_variable_are_refused():
    with pytest.raises(wavis.StudyError, match=r"mean and standard deviation.*location and scale"):
        marginal_from({"dist": "gumbel", "mu": 100, "sigma": 20})


@pytest.mark.parametrize(
    ("typed", "known"),
    [
        ("spearman", "pearson"),
        ("gumbel-min", "gumbel"),
        ("gumbel_l", "gumbel"),
        ("gumbel-min", "gumbel-max"),
        ("loggamma", "gamma"),
        ("lognormal3", "lognormal"),
        ("median", "mean"),
        ("load2", "load1"),
        ("span_y", "span_x"),
    ],
)
def test_no_hint_leads_to_another_quantity(typed, known):
    assert unknown("name", typed, [known]) == f"unknown name {typed!r}. Known: {known}"


def test_a_dropped_column_is_in_the_warnings_of_run_and_check(write, cli):
    write("v.csv", "name,dist,mean,std,bias\nR,lognormal,300,30,1.1\nS,normal,170,15,\n")
    study = write("study.toml", f'variables = "v.csv"\n{MODEL}')
    assert "column 'bias' holds numbers" in cli("run", study, "--seed", 1, "--json").json["warnings"][0]
    assert "'bias'" in cli("check", study).stdout


@pytest.fixture
def notices(write):
    def notices(variables=TABLE, correlation=None, model=MODEL, encoding="utf-8"):
        write("v.csv", "").write_bytes(variables.encode(encoding))
        more = f'correlation = "{write("c.csv", correlation).name}"\n' if correlation else ""
        with opened(str(write("study.toml", f'variables = "v.csv"\n{more}{model}')), None) as source:
            return source.study().notices

    return notices


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"variables": TABLE.replace("std", "std,sd").replace(",15", ",15,20")}, "column 'sd'"),
        ({"variables": TABLE.replace("std", "std,loc").replace(",15", ",15,20 kN")}, "column 'loc'"),
        ({"variables": TABLE.replace(",15", ",15,20").replace(",", ";")}, "column 5, with no heading"),
        ({"variables": TABLE + "#W,normal,5,1"}, "line 4: this row holds numbers"),
        ({"variables": TABLE + "sum,,470,"}, "line 4: this row holds numbers"),
        ({"variables": TABLE.replace("std", "std (%)")}, "'std (%)' were read as they stand"),
        ({"variables": TABLE.replace("mean,std", "mean [kN],std [N]")}, "read as they stand"),
        ({"variables": TABLE.replace("mean,std", "mean (ln),std (ln)")}, "read as they stand"),
        ({"variables": TABLE.replace("300", '"1,300"')}, "read as 1300, and not 1.3"),
        ({"variables": TABLE.replace("170", "(170)")}, "read as -170"),
        ({"variables": TABLE.replace("std", "cov").replace(",15", ",0.1")}, "R: cov = 30 was read as 3000%"),
        ({"variables": "name,dist,mu,sigma\nR,weibull,300,30\nS,normal,170,15"}, "R: mu and sigma were"),
        (
            {"variables": TABLE.replace("std", "std,lower").replace("normal,170,15", "truncnorm,170,15,160")},
            "before truncation",
        ),
        (
            {
                "variables": TABLE.replace("std", "std,lower").replace(
                    "normal,170,15", "truncnorm,170,15,#N/A"
                )
            },
            "no lower bound",
        ),
        ({"correlation": ",R,S,T\nR,1,0.2,0.5\nS,,1,"}, "column 'T'"),
        ({"correlation": ",R,S\nR,1,#N/A\nS,,1"}, "no number for R and S"),
        ({"correlation": "Spearman's rho\n,R,S\nR,1,0.2\nS,,1"}, "speaks of 'Spearman'"),
        ({"model": MODEL.replace("R - S", "R\xa0- S")}, "line 4: a no-break space"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_a_guess_or_an_omission_gets_one_notice(notices, given, words):
    (notice,) = notices(**given)
    assert words in notice


@pytest.mark.parametrize(
    "variables",
    [
        "No.,name,dist,mean (kN),std,note\n1,R,lognormal,300,30,from 12 tests\n2,S,normal,170,15,EN 1991",
        "name;dist;mean;cov [%]\nR;lognormal;300,125;250\n# loads\nS;normal;170,5;10",
    ],
)
def test_a_table_that_leaves_no_doubt_gets_none(notices, variables):
    assert notices(variables, ",R,S\nR,1,nan\nS,0.2,1") == ()
