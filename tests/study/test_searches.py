"""The searches for a design where their samples are hardest to place, against closed forms."""

import math

import pytest
from support import normals

import wavis_plugins as wavis


def test_a_size_is_chosen_among_many_variables():
    def g(size, **x):
        return size - sum(x.values()) / math.sqrt(len(x))

    found = wavis.design(
        g, normals(50), vary={"size": (1, 6)}, minimize="size", target_beta=3.8, budget=200, rng=1
    )
    assert 3.8 < found.value < 3.95


def test_a_design_at_no_call_is_conditional_on_its_evidence():
    """Given x1 = 2.5 ± 0.5, the load x1 + x2 has the mean 2 and the variance 1.2."""
    first = wavis.run(lambda x1, x2: {"load": x1 + x2}, normals(2), g="4 - load", budget=60, rng=1)
    settings = {"g": "R - load", "vary": {"R": (3, 7)}, "given": [wavis.Measured("x1", 2.5, 0.5)]}
    found = wavis.design(first.metamodel, normals(2), target_beta=2, rng=1, **settings)
    assert found.value == pytest.approx(2 + 2 * math.sqrt(1.2), abs=0.03)
    assert (found.usable, found.calls.total) == (True, 0)
    assert found.interval[0] < found.value < found.interval[1] < found.value + 0.1
