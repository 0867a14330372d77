"""Connecting to the Dask scheduler that a study file names."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from wavis_plugins.cli.terminal import complain
from wavis_plugins.errors import StudyError, described

CONNECTING_SECONDS = 10


@contextmanager
def dask_executor(address: object) -> Iterator[Executor]:
    """Connect to the scheduler at this address, and yield an executor that runs calls on its workers."""
    if not isinstance(address, str) or not address:
        raise StudyError(f'run.scheduler should be an address, as in "tcp://head-node:8786", not {address!r}')
    try:
        from distributed import Client
    except ImportError:
        raise StudyError(
            "run.scheduler needs Dask. Install WavIS with the extra: pip install '.[dask]'"
        ) from None
    try:
        client = Client(address, timeout=CONNECTING_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise StudyError(f"run.scheduler: cannot reach {address}: {described(error)}") from error
    with client:
        if not client.nthreads():
            complain(f"Waiting for a worker to join {address}")
        yield client.get_executor(pure=False)
