"""Design points in many variables, where no surrogate places them."""

import numpy as np
import pytest
from support import report_of

import wavis_plugins as wavis

SUBSET = {"sampler": "subset", "m": 0, "budget": 2000}


def on_normals(g, dim, **arguments):
    return wavis.run(g, {"u": wavis.Field(wavis.Normal(0, 1), dim)}, vectorized=True, **arguments)


def plane(u):
    return 3.5 - u.sum(axis=1) / np.sqrt(u.shape[1])


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("dim", [30, 100, 300])
def test_the_families_of_subset_simulation_are_not_taken_for_modes(dim, seed):
    points = on_normals(plane, dim, rng=seed, **SUBSET).design_points
    assert [point.beta for point in points] == pytest.approx([3.5] * len(points), abs=0.3)
    assert points or dim > 30


def test_a_result_without_design_points_is_usable_and_has_a_report():
    result = on_normals(lambda u: 67 - np.abs(np.cumsum(u, axis=1)).max(axis=1), 400, budget=2000, rng=1)
    assert (result.usable, result.design_points) == (True, ())
    assert "Design point" not in str(result)
    assert f"{result.pf:.3e}" in report_of(result)


def test_a_curved_boundary_keeps_the_point_that_the_calls_place():
    """Its plane holds hundreds of times its probability."""

    def g(u):
        return 1 - u[:, 0] + 0.15 * (u[:, 1:] ** 2).sum(axis=1)

    [point] = on_normals(g, 25, rng=1, sampler="adaptive-metropolis", n=500, m=500).design_points
    assert point.beta == pytest.approx(1, abs=0.1)
