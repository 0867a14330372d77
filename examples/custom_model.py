"""A model of your own: a two-bar truss in OpenSees. Run it with `python custom_model.py`."""

import wavis_plugins as wavis


@wavis.opensees_model
def sag(ops, E, A, P):
    ops.model("basic", "-ndm", 2, "-ndf", 2)
    for tag, x, y in (1, 0.0, 0.0), (2, 8.0, 0.0), (3, 4.0, 3.0):
        ops.node(tag, x, y)
    ops.fix(1, 1, 1)
    ops.fix(2, 1, 1)
    ops.uniaxialMaterial("Elastic", 1, E)
    ops.element("Truss", 1, 1, 3, A, 1)
    ops.element("Truss", 2, 2, 3, A, 1)
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    ops.load(3, 0.0, -P)
    ops.algorithm("Linear")
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")
    if ops.analyze(1) != 0:
        return None
    return 0.007 - abs(ops.nodeDisp(3, 2))


variables = {
    "E": wavis.Lognormal(mean=2.1e11, cov=0.05),
    "A": wavis.Lognormal(mean=1e-3, cov=0.05),
    "P": wavis.Gumbel(mean=1e5, cov=0.2),
}

if __name__ == "__main__":
    print(wavis.run(sag, variables, rng=1))
