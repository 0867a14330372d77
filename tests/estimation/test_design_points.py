"""Design points lie on g = 0, and there are none where nothing places them."""

import numpy as np
import pytest
from support import report_of

import wavis_plugins as wavis

SUBSET = {"sampler": "subset", "m": 0, "budget": 2000}


def on_normals(g, dim, **arguments):
    return wavis.run(g, {"u": wavis.Field(wavis.Normal(0, 1), dim)}, vectorized=True, **arguments)


def plane(u):
    return 3.5 - u.sum(axis=1) / np.sqrt(u.shape[1])


@pytest.mark.parametrize("dim", [30, 100, 300])
def test_the_families_of_subset_simulation_are_not_taken_for_modes(dim):
    points = on_normals(plane, dim, rng=1, **SUBSET).design_points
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


def test_two_modes_with_like_directions_each_have_their_point():
    """Two load combinations share a resistance, so their directions differ by only 37 degrees."""
    directions, betas = np.array([[0.8, 0.4, 0.2**0.5, 0], [0.8, 0.4, 0, 0.2**0.5]]), [4.4, 4.6]
    found = on_normals(lambda u: dict(zip("ab", (betas - u @ directions.T).T, strict=True)), 4, rng=1)
    points = np.array([point.x["u"] for point in found.design_points])
    assert points == pytest.approx(np.transpose(betas * directions.T), abs=0.05)
    assert found.design_points[1].share == pytest.approx(0.27, abs=0.07)


def test_failures_on_both_sides_of_a_heavy_tail_give_no_point_between_them():
    def g(fc, fy):
        return fy * (1 - 0.008 * fy / fc) - 230

    variables = {
        "fc": wavis.Lognormal.fit([24.1, 31.5, 27.2, 21.8]),
        "fy": wavis.Lognormal.fit([447, 471, 455]),
    }
    # A third mode, with a few percent of pf, lies far up fy's tail. The surrogate places it only roughly.
    points = wavis.run(g, variables, rng=1).design_points[:2]
    assert [g(**point.x) for point in points] == pytest.approx([0, 0], abs=0.05 * g(26, 457))
