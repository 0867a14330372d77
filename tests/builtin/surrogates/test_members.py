"""Which member `kriging` chooses, and what it makes of jumps, kinks and systems, on calls that are given."""

import pickle

import numpy as np
import pytest
import scipy

from wavis_plugins.builtin.surrogates import selection
from wavis_plugins.builtin.surrogates.classifier import Classifier
from wavis_plugins.builtin.surrogates.few_inputs import SmallProcess, inputs_read
from wavis_plugins.builtin.surrogates.gaussian_process import GaussianProcess
from wavis_plugins.builtin.surrogates.jumps import ProcessWithJumps, find_jumps
from wavis_plugins.builtin.surrogates.kriging import Kriging
from wavis_plugins.builtin.surrogates.member import LeaveOneOut, Member, Training
from wavis_plugins.builtin.surrogates.piecewise import PiecewiseProcess
from wavis_plugins.builtin.surrogates.selection import Selection
from wavis_plugins.builtin.surrogates.tuning import Tuning
from wavis_plugins.builtin.surrogates.warps import Warp
from wavis_plugins.builtin.surrogates.weakest_link import ProcessWithWeakestLink
from wavis_plugins.contracts import Dataset, Fit, Focus, Inputs
from wavis_plugins.host.contracts import History

Z, NEW = 2 * np.random.default_rng(0).standard_normal((2, 150, 10))


def unnamed(z):
    return Inputs(z, [], dict)


def training(inputs, values, **flags):
    return Training(unnamed(inputs), values, Tuning(), **flags)


@pytest.mark.parametrize(
    ("kind", "dim", "g"),
    [
        (SmallProcess, 10, lambda z: 1 - z[:, 2] / 2 + z[:, 2] * z[:, 5] / 9),
        (GaussianProcess, 3, lambda z: 1 - z[:, 0] / 2 + np.sin(1.5 * z[:, 1]) / 2),
        (ProcessWithJumps, 4, lambda z: 1 + z.sum(axis=1) / 9 - 3 * (z[:, 1] > 2)),
        (ProcessWithWeakestLink, 10, lambda z: 1 + z.min(axis=1) / 4),
        (PiecewiseProcess, 3, lambda z: np.minimum(1 - z[:, 0] / 3, 1 + z[:, 1:].sum(axis=1) / 3)),
        (Classifier, 2, lambda z: np.sign(2 - z.sum(axis=1))),
    ],
)
def test_each_member_is_chosen_for_its_shape_and_predicts_the_signs(kind, dim, g):
    z, new, chosen = Z[:, :dim], NEW[:, :dim], None
    for calls in 140, 150:
        chosen = Selection(training(z[:calls], g(z[:calls]), is_one_of_many=kind is SmallProcess), chosen)
        assert type(chosen.member) is kind
    member = pickle.loads(pickle.dumps(chosen)).member
    assert np.mean(member.left_out.mean * g(z) > 0) > 0.9
    assert np.mean(member.predict(unnamed(new))[0] * g(new) > 0) > 0.9
    assert np.diag(member.correlations(unnamed(new))) == pytest.approx(1)


def test_values_that_mislead_give_way_to_their_signs_unless_values_are_needed():
    z = Z[:, :2]
    g = np.sign(1 - z.sum(axis=1)) * np.random.default_rng(1).lognormal(0, 1, len(z))
    assert isinstance(Selection(training(z, g)).member, Classifier)
    assert not isinstance(Selection(training(z, g, needs_values=True)).member, Classifier)


def test_the_choice_passes_from_a_weakest_link_to_two_jumps():
    first = Selection(training(Z[:100], 1 + Z[:100].min(axis=1) / 4))
    later = Selection(training(Z, Z.sum(axis=1) / 20 - 3 * (Z[:, 4] < -2) - 3 * (Z[:, 6] > 2)), first)
    assert (type(first.member), len(later.member.jumps)) == (ProcessWithWeakestLink, 2)


@pytest.mark.parametrize(("error", "fitted"), [(0.1, [100, 110, 120, 140]), (9.0, [100, 140])])
def test_a_new_member_is_fitted_in_every_round_only_while_it_wins(monkeypatch, error, fitted):
    rounds = []

    class Oracle(Member):
        @classmethod
        def is_worth_trying(cls, training, rival):
            return True

        @classmethod
        def fit(cls, training, previous, rival):
            rounds.append(len(training.values))
            fit, errors = cls(), np.full(len(training.values), error)
            fit.left_out = LeaveOneOut.of_values(training, Warp(), errors, errors**2, 0 * errors)
            return fit

    monkeypatch.setattr(selection, "MEMBERS", (GaussianProcess, Oracle))
    noise, chosen = np.random.default_rng(1).standard_normal(150), None
    for calls in 100, 110, 120, 140:
        chosen = Selection(training(Z[:calls, :2], noise[:calls]), chosen)
    assert (rounds, isinstance(chosen.member, Oracle)) == (fitted, error < 1)


def test_a_member_can_work_in_the_users_units(monkeypatch):
    class Proportional(GaussianProcess):
        def __init__(self, training, previous):
            self.factor = np.mean(training.values / training.inputs["S"])
            super().__init__(training, previous, training.values - self.factor * training.inputs["S"])

        def predict(self, inputs):
            residual, deviation = super().predict(inputs)
            return self.factor * inputs["S"] + residual, deviation

    def named(z):
        return Inputs(z, ["S"], lambda: {"S": np.exp(z[:, 0])})

    monkeypatch.setattr(selection, "MEMBERS", (Proportional,))
    inputs, alike = named(Z[:20, :1]), np.ones(20, dtype=bool)
    history = History(Z[:20, :1], inputs["S"], {"g": inputs["S"]}, ~alike, [["g"]])
    dataset = Dataset(history.u, inputs, history.components, ~alike, alike)
    [margin] = Kriging().fit_dataset(dataset, Focus(limit_state=history), None).predictors.values()
    near, far = margin.predict(named(np.array([[2.0], [12.0]])))[0]
    assert far / near == pytest.approx(np.exp(10), rel=1e-3)


def test_a_plugin_can_fit_and_refit_one_response_from_plain_arrays():
    def response(z):
        return 100 + 20 * z[:, 0] + 3 * z[:, 1] ** 2

    z, new = Z[:, :2], NEW[:, :2] / 2
    fit = Kriging().fit(z[:20], response(z[:20]), None).refitted(z[:30], response(z[:30]), None)
    assert fit.predict(new)[0] == pytest.approx(response(new), rel=0.01)
    assert fit.correlations(new).shape == (150, 150)


def test_a_jump_is_bracketed_by_the_nearest_calls():
    is_low = Z[:, 4] < -3
    jumps = find_jumps(training(Z, Z.sum(axis=1) / 5 - 3 * is_low))
    assert jumps == [(4, Z[is_low, 4].max(), Z[~is_low, 4].min())]


def test_a_smooth_g_has_no_jump_and_no_weakest_link():
    calls = training(Z, 3 - Z[:, 0] + Z[:, 2] ** 2 / 9 + np.sin(7 * Z).sum(axis=1) / 20)
    assert not find_jumps(calls)
    assert ProcessWithWeakestLink.fit(calls, None, None) is None


def test_the_weakest_link_follows_the_worst_variable_at_new_points():
    offsets = np.linspace(0, 1, 10)
    link = ProcessWithWeakestLink.fit(training(Z, 1 + (Z + offsets).min(axis=1) / 4), None, None)
    assert np.corrcoef(link.maximum(NEW)[0], (NEW + offsets).min(axis=1))[0, 1] < -0.99


@pytest.mark.parametrize("encoding", [np.eye(20), scipy.linalg.dft(20).real + scipy.linalg.dft(20).imag])
def test_the_values_of_a_discrete_variable_are_no_links(encoding):
    g, records = 1 + Z.min(axis=1) / 4, encoding[np.arange(len(Z)) % 20]
    few, many = (training(np.hstack([Z[:, :count], records]), g) for count in (2, 10))
    assert not ProcessWithWeakestLink.is_worth_trying(few, GaussianProcess(few, None))
    assert ProcessWithWeakestLink.fit(many, None, None).maximum.axes.tolist() == list(range(10))


@pytest.mark.parametrize(
    ("g", "read"),
    [
        (np.exp(Z[:, 1] / 10) * (5 + Z[:, 7]) - Z[:, 3], [1, 3, 7]),
        (Z.sum(axis=1), None),
        (Z[:, 1] - 5 * (Z[:, 2] == Z[:, 2].max()), None),
    ],
)
def test_a_component_is_cut_down_only_to_inputs_that_explain_every_call(g, read):
    found = inputs_read(training(Z, g))
    assert (None if found is None else list(found)) == read


@pytest.mark.parametrize("is_rough", [False, True])
def test_components_give_way_to_their_minimum_only_if_that_foresees_more(is_rough):
    u = Z[:, :3]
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
