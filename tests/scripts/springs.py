"""One spring, as the scripts of these tests build it."""

import json
import math
from contextlib import closing

import numpy as np
from scipy.stats import norm
from support import components_of, prepare, solved

import wavis_plugins as wavis
from wavis_plugins.calls.doubts import doubts_at_medians, doubts_of_call
from wavis_plugins.study.dry_run import dry_run

SPRING = """\
import openseespy.opensees as ops
def build(k, fy=1e9):
    ops.wipe(); ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(1, 0.0); ops.node(2, 0.0, "-mass", 1.0); ops.fix(1, 1)
    ops.uniaxialMaterial("ElasticPP", 1, k, fy / k); ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 1)
    ops.constraints("Plain"); ops.numberer("Plain"); ops.system("FullGeneral")
    ops.test("NormUnbalance", 1e-8, 20); ops.algorithm("Newton")
def push(k, load, fy=1e9, steps=1, record=None):
    build(k, fy)
    ops.timeSeries("Linear", 1); ops.pattern("Plain", 1, 1); ops.load(2, load)
    if record:
        ops.recorder("EnvelopeNode", "-file", record, "-precision", 15, "-node", 2, "-dof", 1, "disp")
    ops.integrator("LoadControl", 1 / steps); ops.analysis("Static"); ops.analyze(steps)
    return ops.nodeDisp(2, 1)
def shake(k, scale, fy=1e9, kind="Transient"):
    build(k, fy)
    ops.timeSeries("Path", 1, "-dt", 0.25, "-values", 0.0, 4.0, 0.0, -4.0, 0.0, "-factor", scale)
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1); ops.rayleigh(1.0, 0, 0, 0)
    ops.recorder("Node", "-file", "u.out", "-precision", 17, "-time", "-node", 2, "-dof", 1, "disp")
    ops.integrator("Newmark", 0.5, 0.25); ops.analysis(kind)
"""
IMPORT = "from spring import *\n"
TCL_SPRING = """\
proc spring {k fy} {
    wipe
    model basic -ndm 1 -ndf 1
    node 1 0.0; node 2 0.0 -mass 1.0; fix 1 1
    uniaxialMaterial ElasticPP 1 $k [expr {$fy / $k}]
    element zeroLength 1 1 2 -mat 1 -dir 1
    constraints Plain; numberer Plain; system FullGeneral; test NormUnbalance 1e-8 20; algorithm Newton
}
proc push {k load {fy 1e9}} {
    spring $k $fy
    pattern Plain 1 Linear "load 2 $load"
    integrator LoadControl 1.0; analysis Static; analyze 1
    nodeDisp 2 1
}
"""
K = {"k": wavis.Lognormal(40, cov=0.1)}


def options_of(script, g, **options):
    return {"script": script, "g": g, **options}


def run(script, g, variables=K, workers=None, budget=32, **options):
    settings = {"evaluator_options": options_of(script, g, **options), "workers": workers, "budget": budget}
    return wavis.run("opensees", variables, rng=1, **settings)


def sampled(script, g, variables=K, count=2, **options):
    """A few points, and g at each."""
    u = np.random.default_rng(0).standard_normal((count, len(variables)))
    return solved("opensees", u, variables=variables, evaluator_options=options_of(script, g, **options))


def ratio_exceeds(limit, load, stiffness):
    """P(load / stiffness > limit), for two lognormals given as (mean, c.o.v.)."""
    variances = [math.log1p(cov**2) for _, cov in (load, stiffness)]
    log_median = math.log(load[0] / stiffness[0]) - (variances[0] - variances[1]) / 2
    return norm.sf(math.log(limit), log_median, math.sqrt(sum(variances)))


def checked(script, g, variables=K, **options):
    study = prepare("opensees", variables, evaluator_options=options_of(script, g, **options))
    return dry_run(study, lambda count: None)


def at_medians(script, g, **options):
    return judged(script, g, **options)[:2]


def doubts(script, g, **options):
    outcome, _, found = judged(script, g, **options)
    assert outcome.values, outcome.message
    return found


def judged(script, g, **options):
    """The outcome of one call with k = 40, its g if it has one, and the text of each doubt by its code."""
    study = prepare("opensees", K, evaluator_options=options_of(script, g, **options))
    with closing(study.runner()) as runner:
        [(_, outcome)] = runner.solve(x := np.array([[40.0]]))
    if not outcome.values:
        return outcome, None, {}
    found = doubts_of_call(study.model, x[0], outcome) | doubts_at_medians(study.model.space, outcome.remarks)
    return outcome, components_of(study, x[0], outcome)["g"], {each.code: each for each in found}


def notebook(*cells):
    code = [{"cell_type": "code", "source": text.splitlines(True), "execution_count": None} for text in cells]
    return json.dumps({"cells": [{"cell_type": "markdown", "source": "k = 1"}, *code], "nbformat": 4})
