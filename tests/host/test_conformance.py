"""The built-in plugins pass `wavis_plugins.testing`, and faulty ones do not."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from support import ROOT, built_in

import wavis_plugins as wavis
from wavis_plugins.cli.arguments import opened
from wavis_plugins.testing import check_estimator, check_evaluator, check_sampler, check_surrogate

pytestmark = pytest.mark.usefixtures("few_candidates")

X = {"x": wavis.Normal(0, 1)}
WITH_OPTIONS = {
    "expression": "resistance_and_load.toml",
    "opensees": "pushover/study.toml",
    "command": "other_solver/study.toml",
}


# A solver that is run by hand cannot be called.
@pytest.mark.parametrize("name", [name for name in built_in("evaluator") if name != "manual"])
def test_a_built_in_evaluator_conforms(name, write):
    if name == "python":
        write("model.py", "def g(x): return 2 - x")
        check_evaluator(name, X, evaluator_options={"function": "model.py:g"})
    elif name in WITH_OPTIONS:
        with opened(str(ROOT / "examples" / WITH_OPTIONS[name]), None) as source:
            arguments = dict(source.file.arguments)
            check_evaluator(arguments.pop("model"), **arguments)
    else:
        check_evaluator(name)


@pytest.mark.parametrize("name", built_in("sampler"))
def test_a_built_in_sampler_conforms(name):
    check_sampler(name)


@pytest.mark.parametrize("name", built_in("surrogate"))
def test_a_built_in_surrogate_conforms(name):
    check_surrogate(name)


@pytest.mark.parametrize(
    ("predict", "words"),
    [
        (lambda u, plane: plane, "a mean and a standard deviation for each row"),
        (lambda u, plane: (plane, -np.ones(len(u))), "a deviation below 0"),
        (lambda u, plane: (u.sum(axis=1), np.ones(len(u))), "does not learn a plane"),
        (
            lambda u, plane: (plane + np.random.default_rng().random(), np.ones(len(u))),
            "one seed gave two fits",
        ),
        (lambda u, plane: (plane + len(u), np.ones(len(u))), "depends on the rows beside it"),
    ],
)
def test_a_faulty_surrogate_is_caught(predict, words):
    predictor = SimpleNamespace(predict=lambda u: predict(u, 5000 + 300 * u.sum(axis=1)))
    with pytest.raises(AssertionError, match=words):
        check_surrogate(SimpleNamespace(fit=lambda inputs, values, rng: predictor))


@pytest.mark.parametrize("name", built_in("estimator"))
def test_a_built_in_estimator_conforms(name):
    check_estimator(name)


@pytest.mark.parametrize(
    ("g", "fault"),
    [
        (lambda x: 1.0, "does not depend"),
        (lambda x: np.sqrt(x), "no value"),
        (lambda x: x + np.random.default_rng().random(), "two values"),
        (lambda y: y, "does not run"),
    ],
)
def test_a_faulty_evaluator_is_caught(g, fault):
    with pytest.raises(AssertionError, match=fault):
        check_evaluator(g, X)


def wide(limit_state, rng, size=None, keep=lambda u, g: u[g <= 0]):
    u = 2.5 * rng.standard_normal((size or limit_state.remaining, limit_state.dim))
    return wavis.FailureSample(keep(u, limit_state(u)))


@pytest.mark.parametrize(
    ("sample", "fault"),
    [
        (lambda ls, rng: wide(ls, rng, size=100), "left in the budget"),
        (lambda ls, rng: wide(ls, np.random.default_rng()), "two results"),
        (lambda ls, rng: wide(ls, rng, keep=lambda u, g: u[g > 0]), "not failures"),
        (lambda ls, rng: wide(ls, rng, keep=lambda u, g: u[g <= 0] + 0 * u[g <= 0][0]), "IndexError"),
    ],
)
def test_a_faulty_sampler_is_caught(sample, fault):
    with pytest.raises(AssertionError, match=fault):
        check_sampler(SimpleNamespace(sample=sample))


def altered(**changes):
    def fit(sample, rng):
        normal = stats.multivariate_normal(sample.points.mean(axis=0))
        methods = {name: change(normal) for name, change in changes.items()}
        return SimpleNamespace(**{"logpdf": normal.logpdf, "rvs": normal.rvs} | methods)

    return fit


@pytest.mark.parametrize(
    ("fit", "fault"),
    [
        (altered(logpdf=lambda normal: lambda u: normal.logpdf(u) + 0.2), "not normalised"),
        (altered(rvs=lambda normal: lambda **kw: normal.rvs(**kw) + 0.3), "do not follow"),
        (altered(rvs=lambda normal: lambda size, random_state: normal.rvs(size)), "random_state"),
        (lambda sample, rng: stats.multivariate_normal(sample.points[0], 0 * sample.points[0]), "failed"),
    ],
)
def test_a_faulty_estimator_is_caught(fit, fault):
    with pytest.raises(AssertionError, match=fault):
        check_estimator(SimpleNamespace(fit=fit))
