"""Visits to the tails of single variables, under linear and nonlinear dependence."""

import numpy as np
import pytest
from scipy import optimize, stats

from wavis_plugins.geometry.tails import depths_reached, halved_groups, tail_groups, tail_points

THETA = 1.5


def clayton(u):
    """Rosenblatt's inverse for Clayton's copula of the first two variables. A third is a field's term."""
    first, second = stats.norm.cdf(u[:, :2]).T
    v = (first**-THETA * (second ** (-THETA / (1 + THETA)) - 1) + 1) ** (-1 / THETA)
    return np.column_stack([u[:, 0], stats.norm.ppf(v), 0.2 * u[:, 2]])


def second_axis_of_clayton(z0, z1):
    """The forward transform, from the copula's conditional distribution."""
    a, b = stats.norm.cdf([z0, z1])
    return stats.norm.ppf(a ** (-THETA - 1) * (a**-THETA + b**-THETA - 1) ** (-1 / THETA - 1))


def test_under_a_normal_copula_the_other_variables_are_at_their_conditional_means():
    matrix = np.array([[1, 0.6, 0.3], [0.6, 1, -0.2], [0.3, -0.2, 1]])
    root, calls = np.linalg.cholesky(matrix), []

    def correlate(u):
        calls.append(len(u))
        return u @ root.T

    z = tail_points(correlate, np.array([[0, -1, 0], [1, 0, -1]]), 4.0) @ root.T
    assert z[0] == pytest.approx(-4 * matrix[1])
    assert z[1] == pytest.approx(matrix[:, ::2] @ np.linalg.solve(matrix[::2, ::2], [4, -4]))
    assert sum(calls) < 4 * len(matrix)  # one Jacobian, and no search


@pytest.mark.parametrize("sign", [1, -1])
def test_under_a_nonlinear_copula_the_point_is_the_likeliest_at_that_depth(sign):
    z1 = 4.0 * sign
    best = optimize.minimize_scalar(
        lambda z0: z0**2 + second_axis_of_clayton(z0, z1) ** 2, bounds=sorted([0, 1.1 * z1])
    )
    [u] = tail_points(clayton, np.array([[0, sign, 0]]), 4.0)
    assert u == pytest.approx([best.x, second_axis_of_clayton(best.x, z1), 0], abs=0.02)


def test_a_whole_group_reaches_its_depth_and_a_field_counts_in_its_own_deviations():
    u = tail_points(clayton, np.array([[1, 1, -1], [-1, -1, 1]]), 3.5)
    assert clayton(u) == pytest.approx(3.5 * np.array([[1, 1, -0.2], [-1, -1, 0.2]]), abs=0.01)
    assert depths_reached(clayton, u) == pytest.approx([3.5] * 3, abs=0.01)
    assert depths_reached(clayton, u[:1]).tolist() == depths_reached(clayton, u[:0]).tolist() == [0, 0, 0]


def test_halving_the_groups_that_fail_leads_to_the_one_variable_and_its_side():
    axes = np.arange(2, 40)
    groups = tail_groups(axes, 41, 3, np.random.default_rng(0))
    for sign in 1, -1:
        assert np.nonzero(sign == groups.T)[0].tolist() == axes.tolist()
    while len(groups):
        failing = groups[groups[:, 17] == -1]
        groups = halved_groups(failing)
    assert failing.tolist() == (-np.eye(41)[[17]]).tolist()
