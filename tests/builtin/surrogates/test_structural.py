"""The member for few calls, against formulas that it has not seen."""

import numpy as np
import pytest

from wavis_plugins.builtin.surrogates.member import Training
from wavis_plugins.builtin.surrogates.selection import Selection
from wavis_plugins.builtin.surrogates.structural import StructuralProcess
from wavis_plugins.builtin.surrogates.tuning import Tuning
from wavis_plugins.contracts import Inputs

NAMES = ["strength", "size", "load", "sway", "wind"]


def inputs_at(z):
    columns = [
        400 * np.exp(0.1 * z[:, 0]),
        10 + 0.5 * z[:, 1],
        20 * np.exp(0.3 * z[:, 2]),
        z[:, 3],
        3 * z[:, 4],
    ]
    return Inputs(z, NAMES, lambda: dict(zip(NAMES, columns, strict=True)))


def training(g, z):
    return Training(inputs_at(z), g(**inputs_at(z)), Tuning())


def powers(strength, size, load, sway, wind):
    return strength * size**2 / 20_000 - (load / 20) ** 1.5


def mirrored(strength, size, load, sway, wind):
    return strength / 200 - load / 30 - 0.2 * np.abs(sway + wind / 2)


@pytest.mark.parametrize(("g", "calls"), [(powers, 20), (mirrored, 30)])
def test_few_calls_predict_the_boundary(g, calls):
    rng = np.random.default_rng(0)
    member = StructuralProcess(training(g, 1.5 * rng.standard_normal((calls, 5))))
    unseen = inputs_at(1.5 * rng.standard_normal((2000, 5)))
    mean, deviation = member.predict(unseen)
    is_near = np.abs(g(**unseen)) < 0.3
    errors = (member.warp.inverse(mean) - g(**unseen))[is_near]
    assert np.median(np.abs(errors)) < 0.01
    assert np.mean(np.abs(errors) < 3 * deviation[is_near] + 1e-4) > 0.8


def test_a_call_beyond_a_pole_does_not_spoil_the_fit():
    rng = np.random.default_rng(0)
    z = 1.3 * rng.standard_normal((40, 5))
    z[0, 2] = 5
    spoilt = training(powers, z)
    spoilt.values[0] = 40
    unseen = inputs_at(rng.standard_normal((500, 5)))
    member = Selection(spoilt).member
    assert np.median(np.abs(member.warp.inverse(member.predict(unseen)[0]) - powers(**unseen))) < 0.02


def test_a_failure_among_the_safe_calls_is_not_taken_for_noise():
    z = np.random.default_rng(0).standard_normal((50, 5))
    with_pocket = training(powers, z)
    safest = with_pocket.values.argsort()[-10]
    with_pocket.values[safest] = -0.3
    assert Selection(training(powers, z)).is_smooth
    assert not Selection(with_pocket).is_smooth
