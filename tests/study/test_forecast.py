"""The likely time of a study, and the advice of a budget."""

import pytest
from support import normals, prepare

from wavis_plugins.study.forecast import advised_cost, least_budget, likely_cost

HOUR = 3600


def study(variables=6, **arguments):
    return prepare(lambda **x: 3 - x["x1"], normals(variables), **arguments)


@pytest.mark.parametrize(
    ("arguments", "calls", "hours"),
    [
        ({}, 80, 80),
        ({"workers": 32}, 80, 5),
        ({"budget": 24}, 24, 24),
        ({"budget": 24, "workers": 32}, 24, 4),
    ],
)
def test_the_time_is_that_of_the_calls_on_one_worker_and_of_the_rounds_on_many(arguments, calls, hours):
    likely = likely_cost(study(**arguments), HOUR)
    assert (likely.calls, likely.seconds) == (calls, hours * HOUR)


def test_a_budget_is_advised_for_a_slow_solver_or_in_the_place_of_one_that_is_too_small():
    assert advised_cost(study(), HOUR).calls == advised_cost(study(budget=10), 0.001).calls == 24
    assert advised_cost(study(30), HOUR).calls > least_budget(study(30)) == 35
    assert advised_cost(study(), 0.001) is None
    assert advised_cost(study(budget=30), HOUR) is None


def test_only_the_variables_that_the_solver_reads_count():
    assert least_budget(prepare(lambda x1: {"R": x1}, normals(3), g="R + x2 + x3 + 5")) == 6


def test_a_sampler_with_no_usual_cost_gets_no_forecast():
    assert likely_cost(study(sampler="monte-carlo"), HOUR) is None


def test_the_command_advises_a_budget_for_a_slow_solver(cli, write):
    write("model.py", "import time\ndef g(S):\n    time.sleep(0.8)\n    return 3 - S")
    model = '[model]\nevaluator = "python"\nfunction = "model.py:g"\n'
    path = write("study.toml", model + '[variables]\nS = { dist = "normal", mean = 0, std = 1 }')
    assert "budget = 24" in cli("check", path).stdout
