"""A result that disowns its estimate does not lead with it."""

import numpy as np
import pytest
from scipy import stats
from support import CHAINS, assert_estimates, normals, report_of

import wavis_plugins as wavis
from wavis_plugins.estimation.diagnostics import walk_within_failures
from wavis_plugins.estimation.tally import Tally


def curved(**x):
    u = np.array(list(x.values()))
    return 3.5 - u[0] - 0.01 * ((u[1:] ** 2).sum(axis=0) - 999)


def test_a_curved_g_in_1000_variables_is_estimated_by_default():
    exact = stats.chi2(999).expect(lambda s: stats.norm.cdf(0.01 * (s - 999) - 3.5), lb=700, ub=1400)
    assert_estimates(wavis.run(curved, normals(1000), vectorized=True, rng=1), exact, largest_cov=0.06)


def test_the_chains_give_it_no_headline_figure():
    result = wavis.run(curved, normals(1000), vectorized=True, n=300, m=300, rng=1, **CHAINS)

    assert result.to_dict()["usable"] is False
    assert result.warning_codes[0] in ("uneven-weights", "too-uncertain")
    assert str(result).splitlines()[0].endswith("no usable estimate")
    text, _, last_line = str(result).rpartition("\n")
    assert last_line.startswith("For diagnosis only")
    for shown in text, result._repr_html_(), report_of(result):
        assert "no usable estimate" in shown
        hidden = f"{result.pf:.3e}", "Reliability index", "Importance", "mean +10%", "Design point"
        assert [words for words in hidden if words in shown] == []


def test_the_commands_say_so_and_exit_with_4(cli, write):
    study = write(
        "study.toml",
        '[model]\nevaluator = "parabola"\n[method]\nsampler = "metropolis"\nn = 300\nm = 12\nseed = 1',
    )
    found = cli("run", study, "--json", status=4).json
    assert (found["usable"], found["warning_codes"][0]) == (False, "uneven-weights")
    assert "not usable" in cli("compare", study, "--pair", "metropolis", "--seeds", 2).stdout


def test_only_an_estimate_is_usable():
    assert wavis.run(lambda x1: 3 - x1, normals(1), rng=1).usable is True
    assert wavis.run(lambda x1: 1 + x1**2, normals(1), budget=30, rng=1).usable is False


def test_the_cov_and_the_interval_do_not_depend_on_the_scale_of_the_weights():
    weights, hits = np.random.default_rng(0).lognormal(-9, 1, 200), np.arange(200) % 2 == 0
    tiny = Tally().plus(1e-250 * weights[:50], hits[:50]).plus(1e-250 * weights[50:], hits[50:])
    assert tiny.cov == pytest.approx(stats.sem(weights * hits) / np.mean(weights * hits))
    assert np.multiply(tiny.interval, 1e250) == pytest.approx(Tally().plus(weights, hits).interval)


def test_a_pf_whose_square_underflows_has_a_cov():
    method = {"sampler": "metropolis", "sampler_options": {"start": [30.1], "step": 0.1}, "n": 200, "m": 500}
    result = wavis.run(lambda x1: 30 - x1, normals(1), rng=1, **method)
    assert result.cov > 0
    assert result.pf / stats.norm.sf(30) == pytest.approx(1, rel=4 * result.cov)


def test_a_small_cov_is_not_shown_as_0():
    result = wavis.run(lambda x1: x1 - 4, normals(1), budget=3000, sampler="metropolis", rng=1)
    assert_estimates(result, stats.norm.cdf(4))
    assert 0 < result.cov < 5e-4
    assert "c.o.v. 0.0%" not in str(result)


def test_a_wandering_failure_becomes_typical_of_its_own_mode():
    start = np.zeros((200, 100))
    start[:, :2] = np.tile([[3.5, 6], [-3.5, 6]], (100, 1))
    u = walk_within_failures(start, lambda u: np.abs(u[:, 0]) > 3.3, np.random.default_rng(0))
    assert (np.sign(u[:, 0]) == np.sign(start[:, 0])).all()
    assert abs(u[:, 1].mean()) < 2
