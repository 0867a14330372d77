"""The parts of which the built-in plugins are made, for any other plugin to use too.

It has densities, modes and subset levels in standard normal space; events and their surrogates; formulas;
places in users' files; and the scratch folders of calls. `help` describes each name. Unlike the contracts,
these may change in any release.
"""

import lazy_loader

# The names in toolkit.pyi load on first use, so that a worker imports only what its model needs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__package__, __file__)
