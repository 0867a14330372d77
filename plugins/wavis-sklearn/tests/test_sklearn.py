import pytest
from scipy.stats import norm

import wavis_plugins as wavis
from wavis_plugins.testing import check_surrogate

VARIABLES = {"x": wavis.Normal(0, 1), "y": wavis.Normal(0, 1)}


def bent(x, y):
    return {"demand": 100 * (x + 0.1 * y**2)}


def exact(limit):
    return norm.expect(lambda y: norm.sf(limit / 100 - 0.1 * y**2))


def test_it_conforms():
    check_surrogate("sklearn")


def test_it_serves_a_run_and_a_curve_by_name():
    settings = {"g": "limit - demand", "surrogate": "sklearn", "budget": 100, "rng": 1}
    one = wavis.run(bent, VARIABLES | {"limit": 350}, **settings)
    found = wavis.curve(bent, VARIABLES, over={"limit": [250, 350, 450]}, **settings)
    for pf, cov, limit in zip([one.pf, *found.pf], [one.cov, *found.cov], [350, *found.values], strict=True):
        assert cov < 0.02
        assert pf == pytest.approx(exact(limit), rel=4 * cov)
    assert (one.calls.total, found.calls.total) == (100, 100)
    assert "sklearn" in one.method
