"""The report's sketch of an OpenSees model."""

from matplotlib.figure import Figure
from scripts.springs import at_medians

from wavis_plugins.results import model_plots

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


def test_a_shear_frame_of_zero_length_springs_is_drawn_storey_by_storey(write):
    sketch = at_medians(write("m.py", SHEAR_FRAME), "nodeDisp(1, 1)")[0].remarks.sketch
    model_plots.model(sketch, ax := Figure().subplots())
    assert {text.get_text(): text.xy for text in ax.texts}.items() >= {
        "2": (0, 0),
        "3": (0, 1),
        "1": (0, 2),
    }.items()
    assert sketch.supports == [1]
