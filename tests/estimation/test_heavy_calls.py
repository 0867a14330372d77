"""A call with a huge weight must not make pf wild, and must still show in the interval."""

import numpy as np
import pytest
from scipy.stats import norm
from support import normals

import wavis_plugins as wavis
from wavis_plugins.estimation.candidates import NO_AVERAGING, Candidates, DensityCandidates
from wavis_plugins.estimation.rounds import Round, Rounds, interval_of
from wavis_plugins.estimation.target import CallValues
from wavis_plugins.estimation.tuning import TRUST


def rounds_with(terms, predicted_pf=1e-3):
    """Two equal rounds, whose calls add these multiples of the predicted pf to their mean."""
    rounds = Rounds()
    for own in np.array_split(np.multiply(terms, predicted_pf), 2):
        residuals, zeros = np.sign(own), np.zeros(len(own))
        found = CallValues(1.0 * (own > 0), residuals, zeros[:, None], residuals, own > 0)
        rounds = rounds.plus(Round(predicted_pf, 0, 0, np.arange(len(own)), 2 * np.abs(own), zeros, found), 1)
    return rounds


@pytest.mark.parametrize("terms", [[5, 0.01, -0.02, 0.03], [0.02, 40, 3, -0.1], [9, 0.2, 0.9, 0.5, -0.05]])
def test_no_truncated_call_gives_more_than_its_share_and_the_others_keep_their_weights(terms):
    pf = 1 + sum(terms)
    for _ in range(200):
        capped = np.minimum(terms, TRUST.largest_call_share * pf)
        pf = 1 + capped.sum()
    truncated = rounds_with(terms).truncated()
    assert truncated.pf == pytest.approx(1e-3 * pf)
    assert truncated.call_weights == pytest.approx(1e-3 * np.abs(capped))


def test_many_calls_that_agree_are_not_truncated_however_wrong_the_surrogate_is():
    assert rounds_with([2.0] * 20).truncated().pf == pytest.approx(41e-3)


def test_the_upper_end_allows_for_unmet_failures_but_less_as_the_calls_grow():
    def allowance(calls):
        rounds = rounds_with(np.tile([1, -1], calls // 2) / calls)
        (low, high), plain = rounds.interval(1), interval_of(*rounds.estimate(1))
        assert low == plain[0]
        return high - plain[1]

    assert allowance(40) == pytest.approx(TRUST.unmet_share * 1e-3)
    assert 0 < allowance(40_000) < allowance(40) / 10


class KnowsOneMode:
    """A sampler and its guide. Both know that x1 > 3 fails, and nothing else."""

    def failure_probability(self, u):
        return norm.cdf((u[:, 0] - 3) / 0.05)

    def updated(self, history):
        return self

    def sample(self, limit_state, rng):
        depths = norm.isf(norm.sf(3) * rng.random(50))
        return wavis.FailureSample(np.column_stack([depths, rng.normal(size=50)]), guide=self)


def test_a_missed_mode_that_one_call_meets_is_truncated_rejected_and_inside_the_interval():
    """The mode x2 > 3 holds half of pf. About one run in six meets it, by a call that outweighs all of pf."""
    exact = 1 - norm.cdf(3) ** 2
    settings = {"estimator": "gaussian", "m": 72, "batch_size": 24, "vectorized": True}
    results = [
        wavis.run(
            lambda x1, x2: 3 - np.maximum(x1, x2), normals(2), sampler=KnowsOneMode(), rng=seed, **settings
        )
        for seed in range(60)
    ]
    assert max(result.pf for result in results) < 1.5 * exact
    heavy = [result for result in results if result.cov > 1]
    assert heavy
    for result in heavy:
        assert not result.usable
        assert result.method.endswith("truncated")
        assert result.interval[0] < result.pf < exact < result.interval[1]


@pytest.mark.parametrize("is_vague", [False, True])
def test_a_vague_surrogate_does_not_send_the_calls_to_the_safe_bulk(is_vague):
    rng = np.random.default_rng(0)
    u = np.concatenate([rng.normal(3, 1, 3072), rng.normal(0, 1, 1024)])
    weights = norm.pdf(u) / (3072 * norm.pdf(u, 3) + 1024 * norm.pdf(u))
    probabilities = np.maximum(norm.cdf((u - 3) / 0.1), 1e-4 * is_vague)[:, None]
    fields = u[:, None], weights, NO_AVERAGING.draws(len(u), 1, rng), probabilities, None
    before, after = (kind(*fields).call_shares(0, as_drawn=False) for kind in (Candidates, DensityCandidates))
    if is_vague:
        assert after[u < 2].sum() < 0.5 < 0.9 < before[u < 2].sum()
    else:
        assert (after == before).all()
