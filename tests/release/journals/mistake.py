def g(k, load):
    factors = [1.0, 1.0, 1.0, 1.0]
    return 0.11 - factors[int(load)] * load / k
