"""Put the full loads on the portal frame, in ten steps."""

import openseespy.opensees as ops
from portal import HEIGHT

ops.integrator("LoadControl", 0.1)
ops.analysis("Static")
ops.analyze(10)

sway_limit = HEIGHT / 15
