"""Curves and designs on real solvers, and through the journal."""

import numpy as np
import pytest
from scipy.stats import norm

import wavis_plugins as wavis

pytestmark = pytest.mark.usefixtures("few_candidates")

LOAD = {"load": wavis.Normal(10, 1)}
X = {"x": wavis.Normal(0, 1)}
STATIC = """
k, load = 2.0, 1.0
ops.model("basic", "-ndm", 1, "-ndf", 1)
ops.node(1, 0.0)
ops.node(2, 0.0)
ops.fix(1, 1)
ops.uniaxialMaterial("Elastic", 1, k)
ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 1)
ops.timeSeries("Linear", 1)
ops.pattern("Plain", 1, 1)
ops.load(2, load)
ops.integrator("LoadControl", 1.0)
ops.analysis("Static")
ops.analyze(1)
"""
OPTIONS = {
    "opensees": {"script": "m.py", "g": "limit - nodeDisp(2, 1)"},
    "command": {
        "command": ["awk", 'BEGIN { print "sag", {{load}} / {{k}} }'],
        "responses": {"sag": r"sag (\S+)"},
        "g": "limit - sag",
    },
}


@pytest.mark.parametrize("evaluator", OPTIONS)
@pytest.mark.parametrize(
    ("held", "over", "columns"),
    [({"k": 2}, {"limit": [6, 6.5, 7]}, 3), ({"limit": 4}, {"k": [3, 3.25, 3.5]}, 1)],
    ids=["only g reads it", "the solver reads it"],
)
def test_one_call_serves_every_value_of_a_limit(evaluator, held, over, columns, write):
    write("m.py", "import openseespy.opensees as ops\n" + STATIC)
    found = wavis.curve(
        evaluator, LOAD | held, evaluator_options=OPTIONS[evaluator], over=over, budget=40, rng=1
    )
    for pf, cov, beta in zip(found.pf, found.cov, [2, 3, 4], strict=True):
        assert cov < 0.05
        assert pf == pytest.approx(norm.sf(beta), rel=4 * cov + 0.003)
    assert sum(name.startswith("g") for name in found.samples()) == columns


def test_a_journal_answers_for_a_value_wherever_that_stands_in_the_list():
    def run(values):
        settings = {"sampler": "monte-carlo", "m": 0, "budget": 30, "store": "calls.wavis", "rng": 1}
        return wavis.curve(lambda x, p: p - x, X, over={"p": values}, **settings)

    assert (run([0, 1, 3]).calls.reused, run([0, 1, 3]).calls.reused) == (0, 30)
    other = run([0, 1.5, 3])
    samples = other.samples()
    assert other.calls.reused == np.sum(samples["p"] != 1.5) > 0
    assert samples["g"] == pytest.approx(samples["p"] - samples["x"])


def test_a_model_that_collapses_in_the_middle_of_the_range_is_tried_at_an_end():
    def g(x, p):
        return None if p - x < 0.5 else p - x

    found = wavis.curve(g, X, over={"p": [-1, 0, 2]}, sampler="monte-carlo", m=0, budget=900, rng=1)
    for pf, cov, beta in zip(found.pf, found.cov, [-1.5, -0.5, 1.5], strict=True):
        assert pf == pytest.approx(norm.sf(beta), rel=4 * cov)
