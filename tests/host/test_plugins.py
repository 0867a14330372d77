import types

import numpy as np
import pytest
from scipy import stats
from support import Counted, assert_estimates, warning_of

import wavis_plugins as wavis

X = {"x": wavis.Normal(0, 1)}
PLUGIN = '''
import wavis_plugins as wavis

class Bridge:
    """A bridge."""
    variables = {"x": wavis.Normal(0, 1)}
    def __init__(self, limit=2.0):
        self.limit = limit
    def __call__(self, x):
        return self.limit - x

@wavis.hookimpl
def register_evaluators():
    return {"NAME": Bridge}
'''


class Wide:
    def __init__(self, scale=2.5):
        self.scale = scale

    def sample(self, limit_state, rng):
        u = self.scale * rng.standard_normal((limit_state.remaining, limit_state.dim))
        return wavis.FailureSample(u[limit_state(u) <= 0])


class Centred:
    def fit(self, sample, rng):
        return stats.multivariate_normal(sample.points.mean(axis=0))


class Hooks:
    @wavis.hookimpl
    def register_samplers(self):
        return {"wide": Wide}

    @wavis.hookimpl
    def register_estimators(self):
        return {"centred": Centred}


@pytest.fixture
def install(write, tmp_path, monkeypatch):
    """Installs a module as pip would, with an entry point."""

    def install(name, source):
        write(f"site/{name}.py", source)
        write(f"site/{name}-1.0.dist-info/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        write(f"site/{name}-1.0.dist-info/entry_points.txt", f"[wavis]\n{name} = {name}\n")
        monkeypatch.syspath_prepend(tmp_path / "site")
        monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))

    return install


@pytest.mark.parametrize("model", [("exponential", None, 3.5849e-4), (lambda x: 2 - x, X, 0.02275)])
def test_plugin_objects_are_chosen_by_name(model):
    *problem, exact = model
    names = {"sampler": "wide", "sampler_options": {"scale": 2}, "estimator": "centred"}
    by_name = wavis.run(*problem, plugins=[Hooks()], rng=1, **names)
    assert_estimates(by_name, exact)
    assert wavis.run(*problem, sampler=Wide(2), estimator=Centred(), rng=1).pf == by_name.pf


def test_a_plugin_does_not_outlast_its_study(write):
    path = write("mine.py", PLUGIN.replace("NAME", "bridge"))
    result = wavis.run("bridge", evaluator_options={"limit": 3}, plugins=[path, str(path)], workers=1, rng=1)
    assert_estimates(result, stats.norm.sf(3))
    with pytest.raises(wavis.StudyError, match="unknown evaluator 'bridge'"):
        wavis.run("bridge")


def test_a_broken_package_breaks_only_the_studies_that_ask_for_it(install, cli):
    install("good_one", PLUGIN.replace("NAME", "bridge"))
    install("bad_one", "import a_missing_module")
    assert_estimates(wavis.run("bridge", rng=1), stats.norm.sf(2))
    with pytest.raises(wavis.StudyError, match=r"bad_one .*a_missing_module"):
        wavis.run("tunnel")
    listing = cli("plugins", "--json").json
    assert "a_missing_module" in listing["broken"][0]["error"]
    assert {
        "name": "bridge",
        "origin": "good_one (good_one 1.0)",
        "help": "A bridge.",
        "options": [{"name": "limit", "required": False, "default": 2.0}],
    } in listing["evaluators"]


def test_a_package_that_is_installed_between_two_studies_is_found(install, write):
    install("first", PLUGIN.replace("NAME", "bridge"))
    with pytest.raises(wavis.StudyError, match="unknown evaluator 'tunnel'"):
        wavis.create("evaluator", "tunnel")
    write("site/second.py", PLUGIN.replace("NAME", "tunnel"))
    write("site/second-1.0.dist-info/METADATA", "Name: second\nVersion: 1.0\n")
    write("site/second-1.0.dist-info/entry_points.txt", "[wavis]\nsecond = second\n")
    assert wavis.create("evaluator", "tunnel").limit == 2


def test_an_outside_plugin_shadows_a_built_in_with_a_notice(write):
    result = wavis.run("series", plugins=[write("mine.py", PLUGIN.replace("NAME", "series"))], rng=1)
    assert_estimates(result, stats.norm.sf(2))
    assert "mine.py" in warning_of(result, "plugin-shadows")


def test_two_claims_to_one_name_are_an_error_only_when_it_is_asked_for(write):
    plugins = [write(name, PLUGIN.replace("NAME", "bridge")) for name in ("one.py", "two.py")]
    with pytest.raises(wavis.StudyError, match=r"one\.py and .*two\.py"):
        wavis.run("bridge", plugins=plugins)
    assert wavis.run("noisy", plugins=plugins, budget=60, rng=1).pf > 0


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = (", "line 1"),
        ("\n\n1 / 0", "line 3: ZeroDivisionError"),
        ("def register_samplers(): return {}", "no hook"),
        (PLUGIN.replace("register_evaluators", "register_evaluator"), "Did you mean 'register_evaluators'"),
        (PLUGIN.replace('{"NAME": Bridge}', "[Bridge]"), "dict of name: factory"),
    ],
)
def test_a_faulty_plugin_file_is_named(write, source, message):
    with pytest.raises(wavis.StudyError, match=f"plugin .*mine.py: .*{message}"):
        wavis.run("series", plugins=[write("mine.py", source)])


def test_a_sampler_cannot_overspend():
    greedy = types.SimpleNamespace(sample=lambda ls, rng: ls(np.zeros((ls.remaining + 1, ls.dim))))
    model = Counted(lambda x: 2 - x)
    with pytest.raises(wavis.StudyError, match=r"sampler .* 10 calls with 9 left"):
        wavis.run(model, X, sampler=greedy, n=10)
    assert model.count == 1


def test_a_sampler_sees_the_history_and_the_users_units():
    def sample(limit_state, rng):
        u = limit_state.to_standard({"x": 16.0})
        g = limit_state([u, -u])
        history = limit_state.history
        assert history.u.tolist() == [[0], [3], [-3]]
        assert history.no_value.tolist() == [False, False, True]
        assert g[0] == -1
        assert -np.inf < g[1] < 0
        return wavis.FailureSample(u)

    sampler = types.SimpleNamespace(sample=sample)
    result = wavis.run(
        lambda x: None if x < 5 else 15 - x, {"x": wavis.Normal(10, 2)}, sampler=sampler, rng=1
    )
    assert result.calls.n == 3
