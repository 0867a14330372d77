"""The one test that every kind of single variable passes, however it is given."""

import math

import numpy as np
import pytest
from scipy import integrate, stats
from support import assert_estimates, inline, read_study, run_study
from variables.kinds import KINDS, LOGNORMAL, TESTS

import wavis_plugins as wavis
from wavis_plugins.variables.from_scipy import SciPyMarginal, as_marginal
from wavis_plugins.variables.joint import Variables
from wavis_plugins.variables.normals import PredictiveLognormal

every_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)


def assert_is(marginal, oracle):
    oracle_holds_far = not isinstance(marginal, wavis.TruncatedNormal | SciPyMarginal | PredictiveLognormal)
    z = np.array([0.1, 1, 3, 5.0, *[8, 15] * oracle_holds_far])
    assert marginal.from_normal(-z) == pytest.approx(oracle.ppf(stats.norm.sf(z)), rel=1e-8, abs=0)
    assert marginal.from_normal(z) == pytest.approx(oracle.isf(stats.norm.sf(z)), rel=1e-8, abs=0)
    inner = np.linspace(-5, 5, 11)
    x = marginal.from_normal(inner)
    assert marginal.to_normal(x) == pytest.approx(inner, abs=1e-6)
    assert marginal.logpdf(x) == pytest.approx(oracle.logpdf(x))
    assert (marginal.mean, marginal.std) == pytest.approx((oracle.mean(), oracle.std()))


@every_kind
def test_it_matches_its_oracle_far_into_both_tails(kind):
    marginal = as_marginal(kind.marginal)
    assert_is(marginal, kind.oracle)
    far = Variables({"x": marginal}).transform.to_user(np.array([[-99, -20, -9, -6, 0, 6, 9, 20, 99.0]]).T)[
        :, 0
    ]
    assert np.isfinite(far).all()
    assert (np.diff(far) >= 0).all()
    assert marginal.characteristic == kind.keys.get("characteristic")


@every_kind
def test_its_neighbours_in_its_family_have_the_moments_asked_for(kind):
    marginal = as_marginal(kind.marginal)
    if math.isfinite(marginal.std):
        mean = marginal.mean + 1e-3 * marginal.std
        std = marginal.std * 1.001
        z = np.linspace(-9, 9, 3601)
        x, weights = marginal.with_moments(mean, std).from_normal(z), stats.norm.pdf(z) * (z[1] - z[0])
        assert weights @ x == pytest.approx(mean, abs=1e-5 * std)
        assert math.sqrt(weights @ (x - mean) ** 2) == pytest.approx(std, rel=1e-5)
    else:
        assert kind.oracle.std() == math.inf


def test_a_spreadsheet_gives_them_all(write):
    rows = [{"name": f"x{i}"} | kind.keys for i, kind in enumerate(KINDS.values())]
    for row in rows:
        if "data" in row:
            row["data"] = write(f"{row['name']}.csv", "\n".join(map(str, row["data"]))).name
    header = list(dict.fromkeys(key for row in rows for key in row))
    cells = [[str(row.get(key, "")) for key in header] for row in rows]
    write("v.csv", "\n".join(map(",".join, [header, *cells])))

    file = read_study("x0", 'variables = "v.csv"')

    assert file.notices == ()
    for marginal, kind in zip(file.arguments["variables"].values(), KINDS.values(), strict=True):
        assert_is(marginal, kind.oracle)


@every_kind
def test_a_study_file_gives_its_closed_form_pf(kind):
    g = f"{float(kind.oracle.isf(1e-3))!r} - x"
    variables = f"[variables]\nx = {inline(kind.keys)}"
    assert_is(read_study(g, variables).arguments["variables"]["x"], kind.oracle)
    assert_estimates(run_study(g, variables, budget=40, estimator="gaussian"), 1e-3, largest_cov=0.05)


def test_a_column_shift_moves_the_lower_end(write):
    write("v.csv", "name,dist,mean,std,shift\nR,lognormal,300,30,200\nS,normal,170,15,0\n")
    result = run_study("R - S", 'variables = "v.csv"')
    assert_estimates(result, 1.336e-8)
    assert result.warnings == ()


def test_the_largest_of_50_lognormal_values_has_its_pf_and_its_derivative():
    yearly = stats.lognorm(np.sqrt(np.log1p(0.25**2)), scale=60 / np.sqrt(1 + 0.25**2))

    def exact(shift):
        def integrand(r):
            return stats.norm.pdf(r, 220, 15) * -np.expm1(50 * yearly.logcdf(r - shift))

        return integrate.fixed_quad(integrand, 100, 330, n=100)[0]

    variables = {"R": wavis.Normal(220, 15), "S": wavis.Maximum(wavis.Lognormal(60, cov=0.25), 50)}
    result = wavis.run(lambda R, S: R - S, variables, rng=1)
    assert_estimates(result, 5.772e-6)
    found = result.sensitivities["S"]
    assert found.d_mean == pytest.approx((exact(0.1) - exact(-0.1)) / 0.2, abs=4 * found.d_mean_se)


def test_a_negative_lognormal_and_a_spread_of_0():
    variables = f"""[variables]
        fc = {inline(KINDS["mirrored"].keys)}
        load = {{ dist = "gumbel", mean = 9, std = 0, maximum_of = 50 }}
        factor = {{ dist = "lognormal", characteristic = 1.1, fractile = 0.05, cov = 0 }}
        [correlation]
        fc.load = 0.5"""
    result = run_study("-fc - load * factor", variables)
    assert_estimates(result, LOGNORMAL.cdf(9.9))
    assert list(result.sensitivities) == ["fc"]


@pytest.mark.parametrize("count", [3, 6])
def test_a_fit_foresees_the_next_test_as_often_as_it_says(count):
    results = np.random.default_rng(0).lognormal(3, 0.2, (150, count + 1))
    z = [wavis.Lognormal.fit(row[1:]).to_normal(row[:1])[0] for row in results]
    assert stats.kstest(z, "norm").pvalue > 1e-3


def test_a_characteristic_value_is_kept_however_it_is_given():
    assert wavis.Normal(10, 1, fractile=0.05).characteristic == pytest.approx(8.3551, abs=1e-4)
    assert wavis.Maximum(wavis.Gumbel(10, 1, characteristic=12), 50).characteristic == 12
    assert wavis.Normal.fit(TESTS, fractile=0.05).characteristic == pytest.approx(
        KINDS["normal fit"].oracle.ppf(0.05)
    )
    text = '[variables]\nx = { dist = "uniform", lower = 0, upper = 4, characteristic = 1, fractile = "25%" }'
    assert read_study("x", text).arguments["variables"]["x"].characteristic == 1


def test_draws_have_the_rank_correlation_that_was_asked_for():
    variables = Variables(
        {"a": wavis.Lognormal.fit(TESTS), "b": wavis.Gumbel(1, 1)}, {("a", "b"): 0.6}, "spearman"
    )
    x = variables.transform.to_user(np.random.default_rng(0).standard_normal((200_000, 2)))
    assert stats.spearmanr(x).statistic == pytest.approx(0.6, abs=3 / math.sqrt(len(x)))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('"normal", characteristic = 3, fractile = 5, std = 1', "fractile should be above 0 and below 1"),
        ('"normal", characteristic = 3, std = 1', "characteristic with its fractile"),
        (
            '"normal", characteristic = 3, fractile = 0.05, cov = 0.7',
            "no such variable has 3 as its 5% value",
        ),
        ('"normal", mean = 9, characteristic = 3, fractile = 0.05, std = 1', "make it 7.355"),
        ('"normal", mean = 9, std = 1, shift = 2', "takes no shift"),
        ('"lognormal", mean = 9, std = 1, shift = 12', r"greater than shift \(12\)"),
        ('"beta", mean = 1, std = 3, lower = 0, upper = 10', "no beta variable .* std should be below 3"),
        ('"beta", mean = 11, std = 1, lower = 0, upper = 10', "should lie between 0 and 10"),
        ('"beta", mean = 1, std = 1', "needs lower and upper"),
        ('"triangular", lower = 0, mode = 3, upper = 2', r"mode \(3\) should lie between"),
        ('"lognormal", characteristic = -30, fractile = 0.05, cov = 0.15', "write fractile = 0.95"),
        ('"lognormal", mean = -30, fractile = 0.05, cov = 0.15', "write fractile = 0.95"),
        ('"normal", mean = 1, std = 1, column = "a"', "column is a heading in a data file"),
        ('"frechet", mu = 9, sigma = 1', "mu and sigma may be"),
        ('"gumbel", mean = 9, std = 1, maximum_of = 0', "maximum_of: .* not 0"),
        ('"normal", data = [1, 2]', "too few data"),
        ('"normal", data = [2, 2, 2]', "no spread"),
        ('"normal", data = [1, 2, "a"]', "list of finite numbers"),
        ('"normal", data = [1, 2, 4], mean = 2', "the data give mean"),
        ('"normal", data = [1, 2, 4], shift = 2', "unknown parameter 'shift'"),
        ('"normal", data = "absent.csv"', "cannot read .*absent.csv"),
        ('"lognormal", data = [1, 2, -4]', "the data hold -4"),
        ('"weibull", data = [5, 6, 7, -1]', "the data hold -1"),
        ('"uniform", data = [1, 2, 4]', "cannot be fitted"),
        ('"scipy.genextrem", c = 1', "Did you mean 'scipy.genextreme'"),
        ('"scipy.poisson", mu = 1', "unknown continuous distribution"),
        ('"scipy.genextreme", mean = 1, std = 1', "SciPy's own parameters: c, loc, scale"),
        ('"scipy.gamma", a = -1', "valid parameters"),
    ],
)
def test_a_bad_variable_is_named_with_its_cause(keys, message):
    with pytest.raises(wavis.StudyError, match=f"variables.x: [^\n]*{message}"):
        run_study("x", f"[variables]\nx = {{ dist = {keys} }}")
