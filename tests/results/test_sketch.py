"""The report's sketch of an OpenSees model."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver
from scripts.springs import IMPORT, SPRING, TCL_SPRING, K, at_medians
from support import report_of

import wavis_plugins as wavis
from wavis_plugins.results import model_plots
from wavis_plugins.results.values import record_of

# The floors are numbered out of order, and every node is held in the two directions that are not used.
SHEAR_FRAME = """
import openseespy.opensees as ops
k = 40.0
ops.model("basic", "-ndm", 2, "-ndf", 3)
ops.uniaxialMaterial("Elastic", 1, k)
for node in 1, 2, 3:
    ops.node(node, 0.0, 0.0)
    ops.fix(node, int(node == 2), 1, 1)
ops.element("zeroLength", 1, 2, 3, "-mat", 1, "-dir", 1)
ops.element("zeroLength", 2, 3, 1, "-mat", 1, "-dir", 1)
ops.timeSeries("Linear", 1)
ops.pattern("Plain", 1, 1)
ops.load(1, 4.0, 0.0, 0.0)
ops.analysis("Static")
ops.analyze(1)
"""
CANTILEVER = """
set k 40.0
model basic -ndm 2 -ndf 3
node 1 0 0
node 2 3 0
fix 1 1 1 1
geomTransf Linear 1
element elasticBeamColumn 7 1 2 1.0 $k 1.0 1
pattern Plain 1 Linear {load 2 99 0 0}
remove loadPattern 1
pattern Plain 2 Linear {
    load 2 0 -2.0 0
    eleLoad -ele 7 -type -beamUniform -0.5
}
analysis Static
analyze 1
"""
SHAKEN = """
source spring.tcl
set k 40.0
spring $k 1e9
timeSeries Path 1 -dt 0.25 -values {0 4 0 -4 0}
pattern UniformExcitation 1 1 -accel 1
analysis Transient
analyze 200 0.01
"""


def test_a_shear_frame_of_zero_length_springs_is_drawn_storey_by_storey(write):
    sketch = at_medians(write("m.py", SHEAR_FRAME), "nodeDisp(1, 1)")[0].remarks.sketch
    model_plots.model(sketch, ax := Figure().subplots())
    assert {text.get_text(): text.xy for text in ax.texts}.items() >= {
        "2": (0, 0),
        "3": (0, 1),
        "1": (0, 2),
    }.items()
    assert (sketch.supports, sketch.loads) == ([1], [(0, 1, 4)])
    assert np.array(sketch.displacements) == pytest.approx(np.array([[0.2, 0], [0, 0], [0.1, 0]]))


@pytest.mark.usefixtures("tcl")
def test_a_tcl_model_has_its_loads_and_its_displacements(write):
    sketch = at_medians(write("m.tcl", CANTILEVER), "nodeDisp(2, 2)")[0].remarks.sketch
    assert (sketch.loads, sketch.member_loads) == ([(1, 2, -2)], [(0, 1, -0.5)])
    assert sketch.displacements[1] == pytest.approx([0, -(2 * 3**3 / 3 + 0.5 * 3**4 / 8) / 40])
    model_plots.model(sketch, ax := Figure().subplots())
    line_load, point_load = (each for each in ax.collections if isinstance(each, Quiver))
    assert max(*line_load.V, *point_load.V) < 0


def test_a_motion_is_shown_at_its_peak_and_not_at_its_end(write):
    write("spring.py", SPRING)
    write("spring.tcl", TCL_SPRING)
    for script in (
        write("m.py", IMPORT + "k = 40.0\nshake(k, 1.0)\nops.analyze(200, 0.01)"),
        write("m.tcl", SHAKEN),
    ):
        outcome, peak = at_medians(script, "peak(abs(nodeDisp(2, 1)))")
        assert (abs(outcome.remarks.displacements[1][0]), outcome.remarks.sketch.shaken) == (peak, [1])


def test_the_deformed_shape_is_that_of_the_design_point_and_outlasts_a_resume(write):
    write("spring.py", SPRING)
    options = {"script": write("m.py", IMPORT + "k = 40.0\nu = push(k, 4.0)"), "g": "0.13 - u"}
    for reused in 0, 24:
        result = wavis.run("opensees", K, evaluator_options=options, budget=24, rng=1, store="j.wavis")
        assert (result.calls.total, result.calls.reused) == (24, reused)
        assert record_of(result).shown.displacements[1] == pytest.approx([0.13], rel=0.03)
    assert re.search("deformed shape.*nearest", report_of(result))
