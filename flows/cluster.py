"""A Dask cluster: one started here on the loopback address, or one that already runs."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from storage.errors import InputError, TailwatchError


def require_dask() -> None:
    from importlib.util import find_spec

    if not find_spec("prefect_dask"):
        raise InputError("Dask is not installed. In Tailwatch's clone, run: pip install '.[dask]'")


@contextmanager
def dask_client(where: str, workers: int) -> Iterator[tuple[Any, int]]:
    """The client, and how many chunks its workers can compute at once."""
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        if where == "local":
            cluster = LocalCluster(
                n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
            )
            where = stack.enter_context(cluster).scheduler_address
        try:
            client = stack.enter_context(Client(where, timeout=30, set_as_default=False))
            client.wait_for_workers(1, timeout=300)
        except OSError as error:
            raise TailwatchError(f"No Dask scheduler with a worker at {where}: {error}") from None
        yield client, sum(client.nthreads().values())
