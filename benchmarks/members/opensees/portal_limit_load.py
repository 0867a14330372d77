"""Raise the portal frame's loads until it sways by a fifteenth of its height, or can carry no more."""

import openseespy.opensees as ops
from portal import HEIGHT, LEFT_HEAD

step = 0.25
ops.integrator("LoadControl", step)
ops.analysis("Static")

load_factor = 0.0
while step > 0.003:
    has_converged = ops.analyze(1) == 0
    if abs(ops.nodeDisp(LEFT_HEAD, 1)) >= HEIGHT / 15:
        break
    if has_converged:
        load_factor = ops.getTime()
    else:
        step /= 2
        ops.integrator("LoadControl", step)
