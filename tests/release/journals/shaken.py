import openseespy.opensees as ops

k = 40.0
ops.model("basic", "-ndm", 1, "-ndf", 1)
ops.node(1, 0.0)
ops.node(2, 0.0, "-mass", 1.0)
ops.fix(1, 1)
ops.uniaxialMaterial("Elastic", 1, k)
ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 1)
ops.timeSeries("Path", 1, "-dt", 0.02, "-filePath", "motion_1.txt", "-factor", 9.81)
ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
ops.analysis("Transient")
ops.analyze(60, 0.02)
