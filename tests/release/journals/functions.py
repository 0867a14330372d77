import wavis_plugins as wavis

LIMIT = 0.11
VARIABLES = {"k": wavis.Lognormal(40, cov=0.1), "load": wavis.Gumbel(4, cov=0.2)}


def g(k, load):
    return LIMIT - load / k


@wavis.opensees_model(variables=VARIABLES)
def decorated(ops, k, load):
    ops.model("basic", "-ndm", 1)
    ops.node(1, load / k)
    return LIMIT - ops.nodeCoord(1, 1)


def plain(k, load):
    return g(k, load)


plain.variables = VARIABLES


@wavis.hookimpl
def register_evaluators():
    return {"plain": lambda: plain, "decorated": decorated}
