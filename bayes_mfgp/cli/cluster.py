"""Running chains on a Dask cluster."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from bayes_mfgp.cli.output import tell
from bayes_mfgp.errors import InputError

CONNECT_SECONDS = 10


@contextmanager
def executor_at(address: str | None) -> Iterator[Executor | None]:
    """An executor on the scheduler at `address`; with no address, None, which means this machine."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("--scheduler needs Dask. Install it with: pip install distributed") from error
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r}. Check that it is running, and give its address as "
            "tcp://HOST:PORT."
        ) from error
    with client:
        if not client.nthreads():
            tell("note", "The scheduler has no workers yet. The chains will wait for them.")
        # Dask would otherwise take two calls with equal arguments for one.
        yield client.get_executor(pure=False)
