"""Expressions, Python functions and the test problems."""

import pytest
from support import assert_estimates, create

import wavis_plugins as wavis
from wavis_plugins.builtin.evaluators.problems import problem_factories


def test_an_expression_names_the_variable_that_it_lacks():
    with pytest.raises(wavis.StudyError, match=r"g: unknown variable 'Load'\. Did you mean 'load'"):
        wavis.run("expression", {"load": wavis.Normal(0, 1)}, evaluator_options={"g": "3 - Load"})


def test_a_python_function_finds_its_siblings_and_its_data(write):
    write("helper_of_model.py", "def limit(): return float(open('limit.txt').read())")
    write("limit.txt", "2")
    write("model.py", "from helper_of_model import limit\ndef g(x): return limit() - x")
    result = wavis.run(
        "python", {"x": wavis.Normal(0, 1)}, evaluator_options={"function": "model.py:g"}, rng=1
    )
    assert_estimates(result, 0.02275)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        ("model.py", "should look like"),
        ("model.py:h", "unknown function 'h'"),
        ("gone.py:g", "cannot read gone.py"),
    ],
)
def test_a_python_function_that_is_not_there(write, function, message):
    write("model.py", "def g(x): return x")
    with pytest.raises(wavis.StudyError, match=message):
        create("evaluator", "python", function=function)


@pytest.mark.parametrize("name", problem_factories())
def test_a_problem_has_its_reference_probability(name):
    problem = create("evaluator", name)
    n = 5000 if len(problem.variables) > 50 else 1500
    result = wavis.run(name, sampler="adaptive-metropolis", n=n, m=10_000, rng=1)
    assert_estimates(result, problem.reference, largest_cov=0.1)
    assert problem.source
