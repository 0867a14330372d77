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
def _libraries() -> list[Any]:
    importlib.import_module("scipy.linalg")  # SciPy brings a BLAS of its own
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@contextmanager
def _threads(counts: list[int]) -> Iterator[list[int]]:
    before = [library.num_threads for library in _libraries()]
    try:
        for library, count in zip(_libraries(), counts, strict=True):
            library.set_num_threads(count)
        yield before
    finally:
        for library, count in zip(_libraries(), before, strict=True):
            library.set_num_threads(count)


@contextmanager
def single_threaded() -> Iterator[Callable[[], AbstractContextManager[object]]]:
    """Yields a context in which the user's model has its threads back."""
    with _threads([1] * len(_libraries())) as before:
        yield lambda: _threads(before)
