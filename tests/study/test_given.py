"""pf given what was observed and measured, against closed forms."""

import json
import math

import numpy as np
import pytest
from scipy import integrate, stats
from support import CHAINS, Counted, assert_estimates, report_of

import wavis_plugins as wavis
from wavis_plugins import Measured, Observed

pytestmark = pytest.mark.usefixtures("few_candidates")

R, S = stats.norm(200, 20), stats.norm(120, 15)
VARIABLES = {"R": wavis.Normal(200, 20), "S": wavis.Normal(120, 15)}
PRIOR_PF = stats.norm.cdf(-80 / 25)
# R given a measurement of 185 ± 10 is normal.
MEAN, STD = 188, math.sqrt(80)
MEASURED_PF = stats.norm.cdf((120 - MEAN) / math.hypot(STD, 15))


def member(R, S):
    return {"strength": R, "load": S}


def after_proof(load):
    return integrate.quad(lambda r: R.pdf(r) * S.sf(r), load, 400, epsabs=0)[0] / R.sf(load)


def run(given, model=member, variables=VARIABLES, question=wavis.run, **arguments):
    return question(model, variables, given=given, **{"g": "strength - load", "rng": 1} | arguments)


@pytest.mark.parametrize("load", [120, 205], ids=["nearly sure", "unlikely"])
def test_a_proof_load(load):
    found = run([Observed("strength > load", at={"S": load})], budget=120)
    assert_estimates(found, after_proof(load), 0.05)
    assert found.evidence == pytest.approx(R.sf(load), rel=0.02)
    assert found.prior_pf == pytest.approx(PRIOR_PF, rel=0.05)
    assert found.posterior["R"].mean == pytest.approx(R.expect(lb=load, conditional=True), rel=0.005)
    assert found.design_points[0].x["R"] > load - 0.5
    assert found.warnings == ()


def test_a_measurement_moves_the_verdict_the_posterior_and_the_sensitivities():
    model = Counted(member)
    found = run([Measured("strength", 185, std=10)], model, budget=100, target_beta=3.5)
    assert_estimates(found, MEASURED_PF, 0.05)
    assert (found.verdict, model.count, found.calls.total) == ("met", 100, 100)
    assert found.evidence == pytest.approx(stats.norm(200, math.hypot(20, 10)).pdf(185), rel=0.03)
    assert (found.posterior["R"].mean, found.posterior["R"].std) == pytest.approx((MEAN, STD), rel=0.03)
    assert found.sensitivities["R"].importance == pytest.approx(80 / 305, abs=0.05)
    beta = -stats.norm.ppf(MEASURED_PF)
    slope = -stats.norm.pdf(beta) * 0.2 / math.hypot(STD, 15)
    assert found.sensitivities["R"].d_mean == pytest.approx(slope, rel=0.2)
    assert found.design_points[0].x["R"] == pytest.approx(MEAN - 68 * 80 / 305, abs=1)
    stored = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert (stored["given"], stored["prior_pf"]) == (["strength = 185 ± 10"], found.prior_pf)
    assert "strength = 185 ± 10" in report_of(found)


def test_a_measured_variable_needs_no_responses():
    found = wavis.run(lambda R, S: R - S, VARIABLES, given=[Measured("R", 185, 10)], budget=50, rng=1)
    assert_estimates(found, MEASURED_PF, 0.05)


def test_evidence_at_one_setting_shares_its_calls():
    loads = []

    def loaded(R, S):
        loads.append(S)
        return member(R, S)

    at = {"S": 150}
    given = [Observed("strength > load", at=at), Measured("strength", 185, 10, at=at)]
    found = run(given, loaded, budget=80)
    assert (loads.count(150), len(loads), found.calls.total) == (40, 80, 80)


def test_both_modes_of_a_posterior_count():
    variables = {"x": wavis.Normal(0.2, 1), "y": wavis.Normal(0, 1)}
    given = [Measured("square", 2, 0.2)]
    found = run(given, lambda x: {"square": x**2, "a": x}, variables, g="1 + a + y / 10", budget=60)
    x = np.linspace(-4, 4, 8001)
    density = stats.norm(0.2).pdf(x) * stats.norm(2, 0.2).pdf(x**2)
    assert_estimates(found, np.average(stats.norm.cdf(-10 * (1 + x)), weights=density), 0.05)


@pytest.mark.parametrize("sampler", ["adaptive-metropolis", "subset"])
def test_other_samplers_take_evidence(sampler):
    found = run([Measured("strength", 185, 10)], sampler=sampler, budget=9000, vectorized=True)
    assert_estimates(found, MEASURED_PF, 0.35)


def test_a_curve_is_conditional_too():
    settings = {"g": "strength - factor * load", "over": {"factor": [1, 1.2]}, "budget": 40}
    curve = run([Measured("strength", 185, 10)], question=wavis.curve, **settings)
    exact = (MEAN - np.array([120, 144])) / np.hypot(STD, [15, 18])
    assert curve.beta == pytest.approx(exact, abs=0.03)


def test_and_so_are_a_design_and_quantiles():
    """Without the measurement the factor would be 0.89, and the quantile 247 and not 209."""
    given, beta = [Measured("strength", 185, 10)], -stats.norm.ppf(MEASURED_PF)
    settings = {"budget": 12_000, "vectorized": True, **CHAINS}
    design = run(
        given,
        question=wavis.design,
        g="strength - factor * load",
        vary={"factor": (0.7, 1.5)},
        target_beta=beta,
        **settings,
    )
    assert abs(design.value - 1) < np.ptp(design.interval) < 0.1
    found = wavis.quantiles(member, VARIABLES, of="strength", p=[0.99], given=given, budget=40, rng=1)
    assert found.values[0] == pytest.approx(stats.norm(MEAN, STD).ppf(0.99), abs=0.6)


def test_a_stored_study_serves_a_new_measurement():
    wavis.run(member, VARIABLES, g="strength - load", store="calls.wavis", rng=1)
    found = run([Measured("strength", 185, 10, at={"S": 100})], store="calls.wavis")
    assert_estimates(found, MEASURED_PF, 0.05)
    assert found.calls.earlier > 0
    assert found.calls.total - found.calls.reused <= 80


def brittle(R, S):
    """It gives no value under the proof load for some members that would carry it."""
    return None if S == 170 and R < 180 else member(R, S)


def test_a_collapse_contradicts_the_evidence():
    found = run([Observed("strength > load", at={"S": 170})], brittle, budget=200, on_error="collapse")
    assert_estimates(found, after_proof(180), 0.25)
    assert found.warnings == ()


def test_the_bounds_take_in_both_readings_of_evidence_with_no_value():
    found = run([Observed("strength > load", at={"S": 170})], brittle, budget=200, target_beta=4.3)
    assert after_proof(180) < stats.norm.sf(4.3) < after_proof(170)
    assert found.pf_bounds[0] < after_proof(170) < found.pf_bounds[1]
    assert (found.usable, found.verdict, found.warning_codes[0]) == (False, "undecided", "lost-evidence")


def test_a_lost_call_may_have_agreed_with_a_measurement():
    def weak_ones_lost(R, S):
        return None if R < 160 else member(R, S)

    found = run([Measured("strength", 185, 10)], weak_ones_lost, budget=120)
    assert (found.usable, "lost-evidence" in found.warning_codes) == (False, True)
    assert found.pf_bounds[1] > 10 * MEASURED_PF


def test_evidence_that_is_lost_only_far_from_failure_is_no_doubt():
    def strong_ones_lost(R, S):
        return None if S == 170 and R > 260 else member(R, S)

    found = run([Observed("strength > load", at={"S": 170})], strong_ones_lost, budget=200)
    assert_estimates(found, after_proof(170), 0.1)
    assert (found.usable, found.warnings) == (True, ())


@pytest.mark.parametrize("value", [0.185, 185_000])
def test_a_measurement_in_other_units_is_rejected(value):
    found = run([Measured("strength", value, value / 20)], budget=60, target_beta=3)
    assert (found.usable, found.verdict) == (False, "undecided")
    assert found.warning_codes[0] == "unlikely-evidence"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda: [Measured("strength", 185, 0)], "std should be greater than 0"),
        (lambda: [Observed("strength")], "should be a comparison"),
        (lambda: [Observed("R > 210"), Observed("R < 190")], "no values of the variables were found"),
        (lambda: [Observed("strenght > 100")], "strenght.*strength"),
        (lambda: [Observed("strength > load", at={"Q": 1})], "at: unknown variable 'Q'"),
        (lambda: ["strength > 100"], "Observed"),
    ],
)
def test_bad_evidence_is_refused(given, message):
    with pytest.raises(wavis.StudyError, match=message):
        run(given(), budget=60)


def test_a_study_file_takes_evidence(cli, write):
    study = write(
        "study.toml",
        """
        [model]
        evaluator = "expression"
        g = "R - S"
        [variables]
        R = { dist = "normal", mean = 200, std = 20 }
        S = { dist = "normal", mean = 120, std = 15 }
        [[given]]
        observed = "R > S"
        at = { S = 170 }
        """,
    )
    assert "holds at the medians" in cli("check", study).stdout
    assert cli("run", study, "--seed", 1, "--json").json["pf"] == pytest.approx(after_proof(170), rel=0.1)
