"""What the user gave is read as it was meant, or refused with a cure that works."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import assert_estimates, inline, read_study, run_study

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
        (pd.DataFrame(IN_ORDER, columns=["u", "v", "w"]), "Label the matrix with those names"),
    ],
)
def test_labels_that_do_not_fit_are_refused(given, message):
    with pytest.raises(wavis.StudyError, match=message):
        Variables(LOADS, given)


def test_a_labelled_point_is_read_by_name():
    point = pd.Series({"live": 62, "R": 170, "dead": 60})
    assert Variables(LOADS).to_standard(point) == pytest.approx([-2, 0, 1])


@pytest.mark.parametrize("family", ["gumbel", "weibull", "gamma"])
def test_mu_and_sigma_that_may_be_other_parameters_are_refused(family):
    with pytest.raises(wavis.StudyError, match=r"mean and standard deviation.*scale"):
        marginal_from({"dist": family, "mu": 100, "sigma": 20})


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


@pytest.fixture
def read(write):
    def read(variables=TABLE, correlation=None, model=MODEL):
        write("v.csv", variables)
        more = f'correlation = "{write("c.csv", correlation).name}"\n' if correlation else ""
        with opened(str(write("study.toml", f'variables = "v.csv"\n{more}{model}')), None) as source:
            study = source.study()
        assert study.notices == ()
        return study.model.variables

    return read


def with_column(heading, cell):
    return TABLE.replace("std", f"std,{heading}").replace(",15", f",15,{cell}")


RANKS = "Spearman's rho\n,R,S\nR,1,0.2\nS,,1"


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"variables": with_column("bias", 1.1)}, "unknown column 'bias'.*head it \"# bias\""),
        ({"variables": with_column("maximum_off", 50)}, "Did you mean 'maximum_of'"),
        ({"variables": with_column("probs", "0.2; 0.8")}, "unknown column 'probs'"),
        ({"variables": with_column("points,length,shap", "4,9,gaussian")}, "Did you mean 'shape'"),
        ({"variables": with_column("loc", "20 kN")}, "column 'loc'"),
        ({"variables": with_column("", 20).replace(",", ";")}, "column 5 has no heading"),
        ({"variables": with_column("mode", 160)}, "line 3, S: its mode, 160, does not go"),
        ({"variables": with_column("data", "t.csv")}, "its data, t.csv, does not go"),
        ({"variables": with_column("maximum_of", "#N/A")}, "maximum_of is #N/A"),
        ({"variables": with_column("lower", "nan").replace("S,normal", "S,truncnorm")}, "lower is nan"),
        ({"variables": with_column("lower", 160).replace("S,normal", "S,truncnorm")}, "mu = 170, sigma = 15"),
        ({"variables": with_column("unit", "%").replace("std", "std (%)")}, "its unit is %"),
        ({"variables": TABLE.replace("mean,std", "mean [kN],std [N]")}, "nothing in the headings"),
        ({"variables": TABLE.replace("mean,std", "mean [kN],std [-]")}, "would not be applied"),
        ({"variables": TABLE.replace("std", "std (fraction)")}, "would not be applied"),
        ({"variables": "Std is given in percent\n" + TABLE}, "would not be applied"),
        ({"correlation": "SRCC,R,S\nR,1,0.2\nS,,1"}, 'correlation_kind = "spearman"'),
        ({"variables": TABLE.replace("mean,std", "mean (ln),std (ln)")}, "nothing in the headings"),
        ({"variables": "name,dist,mean,cov (‰)\nR,normal,3,1.5\nS,normal,1,1"}, "nothing in the headings"),
        ({"variables": "name,dist,mean,cov (%)\nR,normal,3,0.1\nS,normal,1,0.2"}, "all the values under"),
        ({"variables": TABLE.replace("300", '"1,300"')}, "may mean 1300 or 1.300"),
        ({"variables": "name;dist;mean;std\nR;normal;1.250;0,1\nS;normal;1;0,1"}, "may mean 1250 or 1.250"),
        ({"variables": TABLE.replace("170", "(170)")}, "Write -170 or 170"),
        ({"correlation": ",R,S,T\nR,1,0.2,0.5\nS,,1,"}, "unknown variable 'T'"),
        ({"correlation": ",R,S\nR,1,#N/A\nS,#N/A,1"}, "no number for R and S"),
        ({"correlation": ",R,S\nR,1,NA\nS,NA,1"}, "no number for R and S"),
        ({"correlation": RANKS}, 'Write correlation_kind = "spearman"'),
        ({"correlation": ",R,S\nR,1,0.2\nS,,1\n# rank correlations"}, 'correlation_kind = "spearman"'),
        ({"correlation": "Kendall,R,S\nR,1,0.5\nS,,1"}, "R.S = 0.7071"),
        ({"model": MODEL + 'failure_text = "Erreur\xa0:"'}, "line 5: failure_text has a no-break space"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_a_doubt_is_refused(read, given, words):
    with pytest.raises(wavis.StudyError, match=words):
        read(**given)


@pytest.mark.parametrize(
    "variables",
    [
        "No.,name,dist,mean (kN),std,note\n1,R,lognormal,300,30,12 tests\n2,S,normal,170,15,1991",
        "name;dist;mean;cov [percent]\nR;lognormal;300,0;10\n# loads\nS;normal;170;8,823529",
        "name,dist,mean [kN],std (%)\nR,lognormal,300,10\nS,normal,170,8.823529",
        "name,dist,mean,std,lower\nR,lognormal,300,30,nan\nS,normal,170,15,nan",
        TABLE.replace("mean,std", "mean (%),std (%)"),
        TABLE.replace("mean,std", "mean (μ),std (σ)"),
        TABLE + "#W,normal,5,1\nsum,,470,",
        with_column("# bias", 1.1),
        "part,name,dist,mean,std\n#4 bar,R,lognormal,300,30\nload,S,normal,170,15",
        with_column("# mode", 2),
    ],
)
def test_a_table_that_leaves_no_doubt_is_read_in_silence(read, variables):
    R, S = read(variables, ",R,S\nR,1,nan\nS,0.2,1", MODEL.replace("R - S", "R\xa0- S")).marginals.values()
    assert (R.mean, R.std, S.mean, S.std) == pytest.approx((300, 30, 170, 15))


def test_a_std_in_percent_gives_the_right_pf(write):
    write("v.csv", "name,dist,mean,std (%)\nR,normal,400,15\nS,normal,300,15\n")
    assert_estimates(run_study("R - S", 'variables = "v.csv"', budget=100), stats.norm.sf(100 / 75))


def test_ranks_are_read_once_the_study_says_so(read):
    found = read(correlation=RANKS, model=MODEL + '[method]\ncorrelation_kind = "spearman"')
    assert found.correlation[0, 1] == pytest.approx(0.20906, abs=1e-5)


@pytest.mark.parametrize("way", ["python", "study file", "table"])
def test_a_large_cov_needs_its_percent_sign(way, write):
    def std(cov):
        if way == "python":
            return wavis.Lognormal(100, cov=cov).std
        write("v.csv", f"name,dist,mean,cov\nR,lognormal,100,{cov}")
        own = f"[variables]\nR = {inline({'dist': 'lognormal', 'mean': 100, 'cov': cov})}"
        return (
            read_study("R", 'variables = "v.csv"' if way == "table" else own).arguments["variables"]["R"].std
        )

    with pytest.raises(wavis.StudyError, match=r'write cov = 0\.1\. If 1000% is meant, write cov = "1000%"'):
        std(10)
    assert [std(1.5), std("10%"), std("1000%")] == [150, 10, 1000]
