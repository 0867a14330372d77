"""What the surrogate makes of switches, members and rough components, on calls that are given."""

import numpy as np
import pytest
import scipy

from wavis_plugins.builtin.surrogates.discontinuity import Discontinuities
from wavis_plugins.builtin.surrogates.kriging import Kriging
from wavis_plugins.builtin.surrogates.member import variables_read
from wavis_plugins.builtin.surrogates.smooth import Smooth
from wavis_plugins.builtin.surrogates.weakest_link import WeakestLink
from wavis_plugins.contracts import Dataset, Fit, Focus, Inputs
from wavis_plugins.host.contracts import History

U = 2 * np.random.default_rng(0).standard_normal((150, 10))


def test_a_switch_is_bracketed_by_the_nearest_calls():
    [switch] = Discontinuities.found(U, U.sum(axis=1) / 5 - 3 * (U[:, 4] < -3)).each
    assert (switch.axis, switch.low, switch.high) == (4, U[U[:, 4] < -3, 4].max(), U[U[:, 4] >= -3, 4].min())


def test_a_smooth_g_has_no_switch_and_no_weakest_link():
    g = 3 - U[:, 0] + U[:, 2] ** 2 / 9 + np.sin(7 * U).sum(axis=1) / 20
    assert Discontinuities.found(U, g) is None
    assert WeakestLink.found(U, g, None) is None


def test_the_weakest_link_follows_the_worst_variable_at_new_points():
    offsets = np.linspace(0, 1, 10)
    link = WeakestLink.found(U, 1 + (U + offsets).min(axis=1) / 4, None)
    new = 2 * np.random.default_rng(1).standard_normal((500, 10))
    assert np.corrcoef(link.added_to(new)[:, -1], (new + offsets).min(axis=1))[0, 1] < -0.99


@pytest.mark.parametrize("encoding", [np.eye(20), scipy.linalg.dft(20).real + scipy.linalg.dft(20).imag])
def test_the_values_of_a_discrete_variable_are_no_links(encoding):
    records, factors = np.arange(len(U)) % 20, np.random.default_rng(1).lognormal(0, 0.5, 20)
    few, many = (np.hstack([U[:, :count], encoding[records]]) for count in (2, 10))
    assert WeakestLink.found(few, 4 - factors[records] * np.exp(U[:, 0] / 3), None) is None
    assert WeakestLink.found(many, 1 + U.min(axis=1) / 4, None).axes.tolist() == list(range(10))


def test_a_process_passes_from_a_weakest_link_to_two_switches():
    first = Smooth(U[:100], 1 + U[:100].min(axis=1) / 4, None)
    later = Smooth(U, U.sum(axis=1) / 20 - 3 * (U[:, 4] < -2) - 3 * (U[:, 6] > 2), first)
    assert (type(first.derived), len(later.derived.each)) == (WeakestLink, 2)


@pytest.mark.parametrize(
    ("g", "read"),
    [
        (np.exp(U[:, 1] / 10) * (5 + U[:, 7]) - U[:, 3], [1, 3, 7]),
        (U.sum(axis=1), None),
        (U[:, 1] - 5 * (U[:, 2] == U[:, 2].max()), None),
    ],
)
def test_a_member_is_cut_down_only_to_variables_that_explain_every_call(g, read):
    found = variables_read(U, g)
    assert (None if found is None else list(found)) == read


@pytest.mark.parametrize("is_rough", [False, True])
def test_components_give_way_to_their_minimum_only_if_that_foresees_more(is_rough):
    u = U[:, :3]
    g = 1 - u.sum(axis=1) / 4 if is_rough else 1 - np.abs(u[:, 0]) / 3
    # Each rough component is g at a random half of the points, and safer elsewhere.
    extra = 3 * np.random.default_rng(2).standard_normal(len(u)) if is_rough else 2 * u[:, 0] / 3
    parts = {"a": g + np.maximum(extra, 0), "b": g + np.maximum(-extra, 0)}

    def history(count):
        components = {name: values[:count] for name, values in parts.items()}
        return History(u[:count], g[:count], components, np.zeros(count, dtype=bool), [["a"], ["b"]])

    fit = Fit({})
    for calls in history(50), history(150):
        alike = np.ones(len(calls), dtype=bool)
        dataset = Dataset(calls.u, Inputs(calls.u, "xyz", dict), calls.components, ~alike, alike)
        fit = Kriging().fit_dataset(dataset, Focus(limit_state=calls, previous=fit), np.random.default_rng(0))
    assert len(fit.cut_sets) == (1 if is_rough else 2)
