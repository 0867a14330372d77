"""WavIS: how likely is this structure to fail? Start with `run`."""

import lazy_loader

__version__ = "0.5.0"

# The names in __init__.pyi load on first use, since a worker needs few and may start for each call.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

# This is here so that it holds wherever a model may import OpenSeesPy: in the host and in every worker.
from wavis_plugins.opensees.library import prepare_import  # noqa: E402

prepare_import()
