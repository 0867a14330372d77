"""Small budgets, rounds, and stopping at the verdict."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import wavis_plugins as wavis

MEMBER = {
    "fy": wavis.Lognormal(400, cov=0.07),
    "width": wavis.Lognormal(100, cov=0.03),
    "depth": wavis.Lognormal(200, cov=0.04),
    "load": wavis.Gumbel(110, cov=0.2),
}
NORMALS = {f"x{index}": wavis.Normal(0, 1) for index in range(3)}


def member(fy, width, depth, load):
    return fy * width * depth**2 / 6e6 - load


def exact_beta(mean_load=110):
    """The resistance is lognormal, so one integral over it gives pf."""
    variances = np.log1p(np.square([0.07, 0.03, 0.04]))
    centre = (np.log([400, 100, 200]) - variances / 2) @ [1, 1, 2] - np.log(6e6)
    scale = 0.2 * mean_load * np.sqrt(6) / np.pi
    load = stats.gumbel_r(mean_load - np.euler_gamma * scale, scale)

    def failing(z):
        return stats.norm.pdf(z) * load.sf(np.exp(centre + np.sqrt(variances @ [1, 1, 4]) * z))

    return -special.ndtri(integrate.quad(failing, -8, 8, epsabs=0)[0])


def recording(model):
    """Return a vectorized model, and the list to which it adds each batch."""
    batches = []

    def recorded(**inputs):
        batches.append(np.column_stack(list(inputs.values())))
        return model(**inputs)

    return recorded, batches


def covers(result, beta):
    return result.usable and result.interval[0] <= special.ndtr(-beta) <= result.interval[1]


def test_two_dozen_calls_give_beta_in_four_rounds():
    model, batches = recording(member)
    result = wavis.run(model, MEMBER, budget=24, vectorized=True, rng=1)
    assert [len(batch) for batch in batches] == [1, 11, 6, 6]
    assert (result.calls.total, result.calls.m, result.calls.rounds) == (24, 0, 4)
    assert result.beta == pytest.approx(exact_beta(), abs=0.02)
    assert covers(result, exact_beta())
    assert result.method.startswith("the metamodel alone")
    assert result.unseen_pocket > 0.05
    assert result.tail_depth < 4


def test_five_calls_more_than_the_variables_give_an_interval_that_covers():
    result = wavis.run(member, MEMBER, budget=9, rng=1)
    assert covers(result, exact_beta())
    assert result.cov > 0.25


@pytest.mark.parametrize("budget", [16, 24])
def test_a_staircase_gets_a_wide_interval_or_none(budget):
    result = wavis.run(
        lambda x0, x1, x2: np.ceil(2 * (3.5 - (x0 + x1) / 2**0.5)), NORMALS, budget=budget, rng=1
    )
    assert not result.usable or covers(result, 3.5)


def test_the_free_variables_of_a_what_if_may_fail_where_no_call_had_them():
    variables = {"R": wavis.Normal(200, 10)} | {f"S{index}": wavis.Normal(20, 5) for index in range(6)}

    def stepped(R):  # its steps keep the fit from counting as smooth
        return {"resistance": np.round(R)}

    first = wavis.run(stepped, {"R": variables["R"]}, g="resistance - 160", budget=40, rng=1)
    later = wavis.run(first.metamodel, variables, g="resistance - S0 - S1 - S2 - S3 - S4 - S5 - 30", rng=1)
    assert later.beta == pytest.approx(50 / np.sqrt(250), abs=0.05)


def test_a_what_if_after_few_calls_searches_in_one_round_and_costs_less_than_afresh(tmp_path):
    variables = {f"x{index}": wavis.Normal(0, 1) for index in range(6)}

    def sag(**x):
        return {"sag": np.exp(sum(0.1 * value for value in x.values()))}

    store = tmp_path / "calls.wavis"
    wavis.run(sag, variables, g="2.4 - sag", budget=24, store=store, rng=1)
    later, fresh = (wavis.run(sag, variables, g="2.2 - sag", store=own, rng=1) for own in (store, False))
    assert later.unseen_pocket < 0.05
    assert later.calls.total < fresh.calls.total


def test_with_no_options_the_first_round_visits_the_tails_and_a_smooth_g_needs_no_m_stage():
    model, batches = recording(lambda x0, x1, x2: 3.5 - x0 - 0.05 * x1**2)
    result = wavis.run(model, NORMALS, vectorized=True, rng=1)
    assert (batches[1].max(axis=0) > 4.99).all()
    assert (batches[1].min(axis=0) < -4.99).all()
    assert result.unseen_pocket < 0.05
    assert (result.status, result.calls.m) == ("converged", 0)
    assert result.calls.total <= 90
    assert result.calls.rounds == len(batches) <= 5


def test_a_smooth_fit_is_tested_deep_among_its_failures_before_it_answers():
    """Only the band from 3 to 3.6 along the diagonal fails. The plane alone gives a pf that is 13% higher."""
    variables = {f"x{index}": wavis.Normal(0, 1) for index in range(4)}
    exact = special.ndtr(-3) - special.ndtr(-3.6)

    def band(x0, x1, x2, x3):
        return np.abs((x0 + x1 + x2 + x3) / 2 - 3.3) - 0.3

    errors = [wavis.run(band, variables, vectorized=True, rng=seed).pf / exact - 1 for seed in range(5)]
    assert np.sum(np.abs(errors) < 0.05) >= 4


def test_a_kink_is_left_to_the_m_stage():
    result = wavis.run(lambda x0, x1, x2: min(3 - x0, 2 * (3.1 - x1)), NORMALS, rng=1)
    assert result.method.startswith("importance sampling")
    assert result.pf == pytest.approx(1 - special.ndtr(3) * special.ndtr(3.1), rel=0.15)


def test_a_larger_budget_goes_on_from_few_calls(tmp_path):
    model, batches = recording(member)
    options = {"vectorized": True, "store": tmp_path / "calls.wavis", "verify": False, "rng": 1}
    for budget, reused in (24, 0), (32, 24), (32, 32):
        result = wavis.run(model, MEMBER, budget=budget, **options)
        assert (result.calls.total, result.calls.reused, result.calls.m) == (budget, reused, 0)
    result = wavis.run(model, MEMBER, **options)
    assert result.calls.reused == 32
    assert result.unseen_pocket < 0.06
    assert result.tail_depth > 4
    assert len(np.unique(np.concatenate(batches), axis=0)) == result.calls.total


@pytest.mark.parametrize(("rounds", "budget"), [(2, 24), (3, 24), (3, None), (5, 120), (6, None)])
def test_rounds_caps_the_batches(rounds, budget):
    model, batches = recording(member)
    result = wavis.run(model, MEMBER, budget=budget, rounds=rounds, vectorized=True, rng=1)
    assert result.calls.rounds == len(batches) <= rounds
    assert result.calls.total == budget or result.calls.total < 150
    assert result.beta == pytest.approx(exact_beta(), abs=0.1)


def test_rounds_caps_a_design_with_its_trial_and_its_confirmation():
    found = wavis.design(
        lambda R, S: R - S,
        {"S": wavis.Normal(100, 20)},
        vary={"R": (120, 220)},
        target_beta=3,
        budget=80,
        rounds=5,
        rng=1,
    )
    assert found.calls.rounds <= 5
    assert found.value == pytest.approx(160, abs=1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rounds": 1}, "2"),
        ({"rounds": 4, "sampler": "subset"}, "subset"),
        ({"rounds": 2, "m": 10}, "at least 3"),
    ],
)
def test_rounds_that_cannot_be_kept_are_refused_before_any_call(options, cause):
    with pytest.raises(wavis.StudyError, match=f"rounds.*{cause}"):
        wavis.run(lambda **x: pytest.fail("it was called"), NORMALS, **options)


def rough(x0, x1, x2):
    return 3.5 - x0 + 0.3 * np.sign(np.sin(40 * x1 + 23 * x2))


ROUGH_BETA = -special.ndtri((special.ndtr(-3.2) + special.ndtr(-3.8)) / 2)


@pytest.mark.parametrize(("margin", "verdict"), [(-0.8, "met"), (0.8, "not-met")])
def test_a_run_stops_at_a_sure_verdict(margin, verdict):
    result = wavis.run(rough, NORMALS, target_beta=ROUGH_BETA + margin, rng=1)
    assert (result.verdict, result.status) == (verdict, "converged")
    assert result.cov > 0.05
    assert result.calls.total < 200
    assert result.unseen_pocket < 0.05


def test_a_study_that_only_looked_for_its_verdict_claims_no_tails_that_it_did_not_visit():
    def hidden(x0, x1, x2):
        return -1 if x1 > 5.6 else 7 - x0

    result = wavis.run(hidden, NORMALS, target_beta=3.8, rng=1)
    assert result.verdict == "met"
    assert result.interval[1] >= special.ndtr(-5.6)


def test_a_target_at_the_true_beta_ends_at_the_default_cov():
    result = wavis.run(member, MEMBER, target_beta=exact_beta(), rng=1)
    assert (result.verdict, result.status) == ("undecided", "converged")
    assert result.cov <= 0.05
