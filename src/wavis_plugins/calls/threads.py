"""Keeping the method's linear algebra on one thread.

Its matrices are small, so that is faster, and its rounding then does not depend on the number of cores.
"""

import importlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> Any:
    importlib.import_module("scipy.linalg")  # SciPy brings a BLAS of its own
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_threaded() -> Iterator[Callable[[], AbstractContextManager[object]]]:
    """Yields a context in which the user's model has its threads back."""
    before = max((library["num_threads"] for library in _libraries().info()), default=1)
    with _libraries().limit(limits=1):
        yield lambda: _libraries().limit(limits=before)
