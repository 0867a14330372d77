"""A mistake in a model's code is no collapse. Its own error, and a solver's, are."""

import math

import numpy as np
import pytest
from scripts.springs import IMPORT, K, at_medians, options_of
from support import assert_estimates

import wavis_plugins as wavis

pytestmark = pytest.mark.usefixtures("spring")

PYTHON, TCL = IMPORT + "k = 40.0\n", "source spring.tcl\nset k 40.0\n"
U = "nodeDisp(2, 1)"


def stops(script):
    outcome, _ = at_medians(script, U)
    assert outcome.values is None
    return outcome.stops


@pytest.mark.parametrize(
    ("line", "is_mistake"),
    [
        ("[][0]", True),
        ("print(drfit)", True),
        ("a, b = [1, 2, 3]", True),
        ("open('gone.txt')", True),
        ("raise IndexError('collapse')", False),
        ("exit(3)", False),
        ("ops.uniaxialMaterial('Rubber', 9)", False),
        ("import math; math.sqrt(-k)", False),
        ("push(k, 9.0, 6.0); [][0]", False),
    ],
)
def test_in_python(write, line, is_mistake):
    write("m.py", PYTHON + "push(k, 4.0)\n" + line)
    assert stops("m.py") == is_mistake


@pytest.mark.parametrize(
    ("line", "is_mistake"),
    [
        ("puts $drfit", True),
        ("expr {[lindex {1 2} 5] * 2}", True),
        ("error collapse", False),
        ("catch {puts $drfit}; uniaxialMaterial Rubber 9", False),
        ("push $k 9.0 6.0; puts $drfit", False),
    ],
)
def test_in_tcl(write, tcl, line, is_mistake):
    write("m.tcl", TCL + "push $k 4.0\n" + line)
    assert stops("m.tcl") == is_mistake


@pytest.mark.parametrize("on_error", ["collapse", "count-as-failure"])
def test_a_scripts_mistake_in_a_later_call_stops_the_study(write, on_error):
    write("m.py", PYTHON + "push(k, 4.0)\n[0][k < 38]")
    with pytest.raises(wavis.ModelError, match=r"(?s)IndexError.*m.py, line 4.*no collapse"):
        wavis.run("opensees", K, evaluator_options=options_of("m.py", f"1 - {U}"), on_error=on_error, rng=1)


def test_so_does_a_decorated_functions():
    @wavis.opensees_model
    def bar(ops, x):
        ops.model("basic", "-ndm", 1, "-ndf", 1)
        ops.node(1, 0.0, "-mass", 1.0)
        ops.analysis("Transient", "-noWarnings")
        ops.analyze(1, 0.1)
        return [3 - x][x > 1]

    with pytest.raises(wavis.ModelError, match="no collapse"):
        wavis.run(bar, {"x": wavis.Normal(0, 1)}, rng=1)


def own_error(x):
    if x > 1:
        raise KeyError("no equilibrium")
    return 3 - x


def studied(g, on_error):
    settings = {"sampler": "monte-carlo", "n": 1000, "m": 0, "rng": 1}
    return wavis.run(g, {"x": wavis.Normal(0, 1)}, on_error=on_error, **settings)


@pytest.mark.parametrize(
    "g",
    [
        own_error,
        lambda x: 1 + math.sqrt(1 - x),
        lambda x: 1 / (x < 1),
        lambda x: np.linalg.cholesky([[1 - x]])[0, 0],
    ],
    ids=["its own error", "a root", "a division", "a matrix"],
)
def test_a_function_that_cannot_be_solved_has_collapsed(g):
    assert_estimates(studied(g, "collapse"), 0.1587)


def test_but_not_one_with_a_mistake():
    def g(x):
        return [3 - x][x > 1]

    with pytest.raises(wavis.ModelError, match=r"(?s)IndexError.*no collapse"):
        studied(g, "collapse")
    assert studied(g, "count-as-failure").pf_bounds[0] < 0.01
