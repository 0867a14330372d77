import openseespy.opensees as ops

k = 40.0
load = 4.0
ops.model("basic", "-ndm", 1, "-ndf", 1)
ops.node(1, 0.0)
ops.node(2, 0.0, "-mass", 1.0)
ops.fix(1, 1)
ops.uniaxialMaterial("Elastic", 1, k)
ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 1)
ops.timeSeries("Constant", 1)
ops.pattern("Plain", 1, 1)
ops.load(2, load)
ops.analysis("Transient")
ops.analyze(15, 0.05)
