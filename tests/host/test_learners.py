"""The contracts of a learner and of a surrogate that sees whole datasets."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm
from support import assert_estimates, normals

import wavis_plugins as wavis
from wavis_plugins.contracts import Fit
from wavis_plugins.testing import check_sampler, check_surrogate


class Proxy:
    def __init__(self, plugin):
        self._plugin = plugin

    def __getattr__(self, name):
        return getattr(self._plugin, name)


def curve(**arguments):
    def model(x1, x2, limit):
        return limit - x1 - 0.1 * x2**2

    return wavis.curve(model, normals(2), over={"limit": [2.5, 3, 3.5]}, vectorized=True, rng=1, **arguments)


@pytest.mark.parametrize(
    ("kind", "name"), [("sampler", "auto"), ("sampler", "kriging"), ("surrogate", "kriging")]
)
def test_a_proxy_of_a_built_in_makes_the_same_calls(kind, name):
    direct, proxied = curve(**{kind: name}), curve(**{kind: Proxy(wavis.create(kind, name))})
    assert (proxied.calls, proxied.pf) == (direct.calls, direct.pf)


def test_the_design_the_pockets_and_the_tails_share_their_rounds():
    batches = []

    def model(x1, x2, x3):
        batches.append(len(x1))
        return 3 - x1 + 0.1 * x2 * x3

    result = wavis.run(model, normals(3), vectorized=True, rng=1)
    first_stage = batches[1 : np.searchsorted(np.cumsum(batches), result.calls.n) + 1]
    assert (result.tail_depth > 4, result.unseen_pocket < 0.05) == (True, True)
    # The design has 16 calls and the tails 6, which alone would each be a round.
    assert (first_stage[0] > 16, first_stage[1] > 6, min(first_stage) >= 8) == (True, True, True)


class Boundary:
    """A learner of a few lines: wide draws, and then the points nearest to the predicted boundary."""

    def start(self, task, rng):
        self.task, self.rng, self.sizes = task, rng, []
        return self

    def ask(self, size):
        [goal] = self.task.aim.goals()
        u = 2.5 * self.rng.standard_normal((400, goal.event.axes.dim))
        if self.sizes:
            u = u[np.argsort(np.abs(self.task.surrogates.of(goal.event).predicted_g(u)))]
        return goal.event.axes.points(u[: min(size, 12)])

    def tell(self, dataset):
        self.sizes.append(len(dataset))


def test_an_outside_learner_is_told_each_round_and_its_surrogate_is_the_control_variate():
    learner = Boundary()
    result = wavis.run(lambda x1, x2: 3 - x1, normals(2), sampler=learner, n=37, m=24, rng=1)
    assert_estimates(result, norm.sf(3), 0.03)
    assert learner.sizes == [13, 25, 37]


def test_an_outside_learner_can_be_checked():
    check_sampler(Boundary())


@pytest.mark.parametrize(
    ("points", "words"), [(np.zeros((2, 3)), r"shaped \(points, 2\)"), (np.ones((99, 2)), "left")]
)
def test_a_learner_that_asks_wrongly_is_named(points, words):
    learner = Boundary()
    learner.ask = lambda size: points
    with pytest.raises(wavis.StudyError, match=f"sampler 'Boundary'.*{words}"):
        wavis.run(lambda x1, x2: 3 - x1, normals(2), sampler=learner, budget=40)


class PowerLaws:
    """Fits every response at once as a product of powers of the inputs, in the user's units."""

    def __init__(self):
        self.seen = []

    def fit_dataset(self, dataset, focus, rng):
        self.seen.append((dataset, focus))
        logs = np.log(np.transpose(list(dataset.responses.values())))
        powers = np.linalg.lstsq(PowerLaw.terms(dataset.inputs), logs)[0].T
        return Fit(dict(zip(dataset.responses, map(PowerLaw, powers), strict=True)))


class PowerLaw:
    def __init__(self, powers):
        self.powers = powers

    @staticmethod
    def terms(inputs):
        return np.log([np.full(len(inputs["q"]), np.e), inputs["q"], inputs["k"], inputs["span"]]).T

    def predict(self, inputs):
        mean = np.exp(self.terms(inputs) @ self.powers)
        return mean, 0.001 * mean


def test_a_dataset_surrogate_sees_all_the_responses_in_the_users_units():
    def model(q, k, span):
        return {"force": q * span, "sag": q * span / k}

    variables = {
        "q": wavis.Lognormal(median=10, cov=0.2),
        "k": wavis.Lognormal(median=100, cov=0.1),
        "span": 2,
    }
    settings = {"g": {"strength": "90 - force", "stiffness": "0.4 - sag"}, "store": "calls.wavis", "rng": 1}
    wavis.run(model, variables | {"span": 3}, budget=20, **settings)
    surrogate = PowerLaws()
    result = wavis.run(model, variables, surrogate=surrogate, budget=60, **settings)
    assert_estimates(result, norm.sf(np.log(2) / np.sqrt(np.log(1.04) + np.log(1.01))), 0.03)
    dataset, focus = surrogate.seen[-1]
    assert dataset.responses["force"] == pytest.approx(dataset.inputs["q"] * dataset.inputs["span"])
    assert (set(dataset.responses), set(dataset.inputs["span"])) == ({"force", "sag"}, {2, 3})
    assert focus.limit_state.cut_sets == [["strength"], ["stiffness"]]
    assert set(focus.previous.predictors) == {"force", "sag"}


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda fit: fit.predictors, "should return a Fit"),
        (lambda fit: replace(fit, predictors={}), "no predictor"),
    ],
)
def test_a_faulty_dataset_surrogate_is_caught(spoil, words):
    class Faulty:
        def fit_dataset(self, dataset, focus, rng):
            return spoil(wavis.create("surrogate", "kriging").fit_dataset(dataset, focus, rng))

    with pytest.raises(AssertionError, match=words):
        check_surrogate(Faulty())
