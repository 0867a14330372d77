"""A slender block that rocks on its corners. It has no period, so no stick of storeys resembles it."""

import openseespy.opensees as ops
from shake import apply_gravity, shake

slenderness = 0.2
radius = 3.0
damping = 0.15

ops.model("basic", "-ndm", 1, "-ndf", 1)
ops.node(1, 0.0)
ops.fix(1, 1)
ops.node(2, 0.0, "-mass", 1.0)
# Housner's equation for small angles, in the sway 4·R·θ/3. The weight restores less the more it tilts.
uplift, overturning = 9.81 * slenderness, 4 / 3 * radius * slenderness
sways = [-2 * overturning, -0.004 * overturning, 0.004 * overturning, 2 * overturning]
ops.uniaxialMaterial(
    "ElasticMultiLinear", 1, damping, "-strain", *sways, "-stress", uplift, -uplift, uplift, -uplift
)
ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 1)

apply_gravity()
ops.timeSeries("Path", 2, "-dt", 0.02, "-filePath", "motion.txt", "-factor", 9.81)
shake(2, 1.5 * overturning)
