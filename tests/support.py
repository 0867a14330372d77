"""Small things that many tests use."""

from pathlib import Path

import pytest

import wavis_plugins as wavis
from wavis_plugins.registry import BUILT_IN, Registry

ROOT = Path(__file__).parent.parent
CHAINS = {"sampler": "adaptive-metropolis"}


def built_in(kind):
    return [entry.name for entry in Registry().entries if entry.kind == kind and entry.origin == BUILT_IN]


def create(kind, name, **options):
    return Registry().create(kind, name, options)


def normals(count):
    return {f"x{i + 1}": wavis.Normal(0, 1) for i in range(count)}


def assert_estimates(result, exact, largest_cov=0.15):
    """Within four of its own standard errors, which must themselves be small."""
    assert result.cov <= largest_cov
    assert result.pf == pytest.approx(exact, rel=4 * result.cov + 0.003)


class Counted:
    """A model that counts its own calls."""

    def __init__(self, function):
        self.function, self.count = function, 0

    def __call__(self, **variables):
        self.count += 1
        return self.function(**variables)
