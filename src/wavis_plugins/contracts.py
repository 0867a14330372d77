"""The contracts that the built-in plugins use, for any other to use too.

A plugin need not import or inherit any of the protocols: it only has their methods. `u` is a point in
standard normal space, arrays of points are shaped (points, dimension), and failure is g <= 0.
"""

import lazy_loader

# The names in contracts.pyi load on first use, so that a worker imports only what its model needs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__package__, __file__)
