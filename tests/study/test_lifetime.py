"""The first failure over the years, against quadrature."""

import csv

import numpy as np
import pytest
from scipy import stats
from support import report_of

import wavis_plugins as wavis
from wavis_plugins.estimation.remaining_life import yearly_intervals

pytestmark = pytest.mark.usefixtures("few_candidates")

VARIABLES = {"R": wavis.Normal(200, 20), "S": wavis.Normal(100, 10)}
LOSS, AGE, YEARS = 0.004, 20, [30, 60]
SOLVERS = {
    "neither": (lambda R: {"new": R}, f"new * (1 - {LOSS} * year) - S"),
    "the year": (lambda R, year: {"left": R * (1 - LOSS * year)}, "left - S"),
    "both": (lambda R, S, year: R * (1 - LOSS * year) - S, None),
}


def standing(least=0):
    """The probability of having stood through each year from 0 on, given that R is above `least`."""
    r = np.linspace(max(least, 40), 360, 6001)
    held = stats.norm(100, 10).cdf(np.outer(1 - LOSS * np.arange(1, 61), r))
    return np.append(1, np.average(np.cumprod(held, axis=0), axis=1, weights=stats.norm(200, 20).pdf(r)))


def life(form="neither", **arguments):
    model, g = SOLVERS[form]
    settings = {"over": {"year": YEARS}, "yearly": ["S"], "age": AGE, "budget": 60, "rng": 1} | arguments
    return wavis.lifetime(model, VARIABLES, g=g, **settings)


def assert_agrees(found, stood):
    years = np.array(YEARS)
    assert found.pf == pytest.approx(1 - stood[years] / stood[AGE], rel=0.05)
    assert found.annual_pf == pytest.approx(1 - stood[years] / stood[years - 1], rel=0.05)
    assert found.warnings == ()


@pytest.mark.parametrize("form", SOLVERS)
def test_a_life_costs_no_call_a_year(form, tmp_path):
    found, stood = life(form, target_beta=3.5), standing()
    assert_agrees(found, stood)
    assert found.calls.total <= 60
    assert found.method.count("importance sampling") == 1
    yearly_betas = -stats.norm.ppf(1 - stood[1:] / stood[:-1])
    assert found.remaining_life == pytest.approx(np.argmax(yearly_betas[AGE:] < 3.5), abs=1)
    assert found.verdicts == ("met", "not-met")
    with found.to_csv(tmp_path / "life.csv").open(encoding="utf-8-sig") as file:
        assert float(next(csv.DictReader(file))["annual_pf"]) == pytest.approx(found.annual_pf[0])


def test_a_proof_load_lengthens_the_life():
    proof = wavis.Observed(f"new * (1 - {LOSS} * year) > S", at={"year": 25, "S": 144})
    assert_agrees(life(given=[proof], budget=60), standing(160))


def test_with_nothing_drawn_afresh_failure_is_by_decay_alone():
    found = life(yearly=[])
    left = 1 - LOSS * np.array([AGE, *YEARS])
    stood = stats.norm.cdf((200 * left - 100) / np.hypot(20 * left, 10))
    assert found.pf == pytest.approx(1 - stood[1:] / stood[0], rel=0.1)


def exact_life(strength, last, target):
    """The yearly pf of every year, and the remaining life, where `strength` is the share that is left."""
    r, years = np.linspace(40, 360, 6001), np.arange(1, last + 1)
    held = stats.norm(100, 10).cdf(np.outer(eval(strength, {"year": years, "where": np.where}), r))
    stood = np.append(1, np.average(np.cumprod(held, axis=0), axis=1, weights=stats.norm(200, 20).pdf(r)))
    yearly = 1 - stood[1:] / stood[:-1]
    return yearly, np.argmax(np.append(yearly[AGE:] > stats.norm.sf(target), True))


@pytest.mark.parametrize(
    ("strength", "target"),
    [
        pytest.param("1 - 0.006 * where(year <= 40, year, year - 40)", 3.3, id="a repair"),
        pytest.param("where(year == 45, 0.8, 1)", 3.5, id="one weak year"),
        pytest.param("1 - 0.005 * year", 3.8, id="an early end"),
    ],
)
def test_the_remaining_life_holds_in_every_year(strength, target):
    yearly, exact = exact_life(strength, 70, target)
    model, settings = SOLVERS["neither"][0], {"yearly": ["S"], "age": AGE, "budget": 60, "rng": 1}
    g = f"new * ({strength}) - S"
    found = wavis.lifetime(model, VARIABLES, g=g, over={"year": [70]}, target_beta=target, **settings)
    assert 0 < exact < 30
    assert found.remaining_life == pytest.approx(exact, abs=1)
    assert found.annual_pf[0] == pytest.approx(yearly[-1], rel=0.08)


def test_a_weak_year_inside_the_solver_is_not_passed_over():
    def under_works(R, year):
        return {"left": R * (0.7 if year == 45 else 1)}

    settings = {"g": "left - S", "over": {"year": [50]}, "yearly": ["S"], "age": AGE, "target_beta": 3.5}
    found = wavis.lifetime(under_works, VARIABLES, budget=250, rng=1, **settings)
    assert found.years_not_called == ()
    # Where the surrogate has not learnt that year, the life is rejected.
    assert found.remaining_life == (24 if found.usable else None)


def test_a_small_budget_says_which_years_had_no_call():
    found = life("the year", budget=50)
    assert f"{found.annual_pf[0]:.3e}" in report_of(found)
    assert set(found.years_not_called) == set(range(AGE + 1, 61)) - set(found.samples()["year"]) != set()
    assert "Not searched" in str(found)


CLASSES = {90: 0.9, 150: 0.09, 120: 0.01}


@pytest.mark.parametrize(
    ("loads", "effect", "below"),
    [
        (dict.fromkeys("AB", wavis.Normal(90, 20)), "max(A, B)", lambda r: stats.norm(90, 20).cdf(r) ** 2),
        (
            {"A": wavis.Discrete(list(CLASSES), list(CLASSES.values()))},
            "A",
            lambda r: sum(share * (r > load) for load, share in CLASSES.items()),
        ),
    ],
    ids=["snow or wind", "classes of vehicle"],
)
def test_yearly_loads_that_no_line_describes(loads, effect, below):
    r = np.linspace(40, 360, 6001)
    held = below(np.outer(1 - LOSS * np.arange(1, 41), r))
    stood = np.append(1, np.average(np.cumprod(held, axis=0), axis=1, weights=stats.norm(200, 20).pdf(r)))
    model, g = SOLVERS["neither"]
    settings = {"over": {"year": [40]}, "yearly": list(loads), "age": AGE, "budget": 60, "rng": 1}
    found = wavis.lifetime(model, {"R": VARIABLES["R"]} | loads, g=g.replace("S", effect), **settings)
    exact = 1 - stood[40] / stood[[AGE, 39]]
    for pf, (low, high), own in zip(
        found.pf + found.annual_pf, found.intervals + found.annual_intervals, exact, strict=True
    ):
        # The interval is 2.2 standard errors each way, so this allows 4.
        assert abs(pf - own) < 0.9 * (high - low) < 0.3 * own


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"age": 60}, "age: 60 is not before the last year"),
        ({"over": {"year": [30.5]}}, "whole number"),
        ({"yearly": ["Q"]}, "yearly: unknown random variable 'Q'"),
        ({"given": [wavis.Observed("new > S", at={"year": 5})]}, "depends on S, which has no one value"),
        ({"correlation": {("R", "S"): 0.3}}, "cannot be correlated with one that lasts"),
    ],
)
def test_a_bad_life_is_refused(arguments, message):
    with pytest.raises(wavis.StudyError, match=message):
        life(**arguments)


def test_smoothing_leaves_a_steady_growth_as_it_is_even_in_the_last_year():
    first = 1e-12 * 1.2 ** np.arange(100)
    smoothed = yearly_intervals(first, 0.2 * first, np.zeros(100), np.ones(100))[0]
    assert smoothed == pytest.approx(first, rel=2e-3)
