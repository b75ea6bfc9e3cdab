"""Running the steps without Prefect, and what any way of running them has in common."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, Protocol, TypeVar

from threadpoolctl import threadpool_limits

from flows.request import Inputs
from flows.steps import worker_count
from storage.ingest import Downloaded, Job, TransientDownloadError, download

T = TypeVar("T")
Say = Callable[[str], None]


class Future(Protocol):
    def result(self) -> Any: ...


class Runner:
    """Plain calls, with mapped steps on a pool: of threads, or of Dask's workers."""

    def __init__(self, inputs: Inputs, pool: Any, workers: int, say: Say) -> None:
        self.inputs, self.pool, self.workers, self.say = inputs, pool, workers, say
        self.raw = inputs.config.file.store / "raw"

    def call(self, name: str, step: Callable[..., T], *arguments: Any) -> T:
        self.say(name)
        return step(*arguments)

    def download(self, name: str, job: Job) -> Downloaded:
        self.say(name)
        for delay in self.inputs.config.data.download.delays:
            try:
                return download(job, self.raw, last_attempt=False)
            except TransientDownloadError as error:
                self.say(f"{name}: {error}; trying again in {delay:g} s")
                time.sleep(delay)
        return download(job, self.raw, last_attempt=True)

    def submit(self, name: str, step: Callable[[Any], Any], item: Any) -> Future:
        return self.pool.submit(step, item)

    def emit(self, event: str, portfolio: str | None, payload: dict[str, Any]) -> None:
        """Only Prefect has events."""

    def map(
        self, name: str, step: Callable[[Any], T], items: Iterable[Any], count: int
    ) -> Iterator[tuple[int, T]]:
        """Numbered results, in order. Only a few are ever in flight, which bounds the memory."""
        running: deque[Future] = deque()
        waiting = iter(items)
        for number in range(count):
            self.say(f"{name} {number + 1}/{count}")
            while len(running) < min(self.workers + 2, count - number):
                running.append(self.submit(name, step, next(waiting)))
            yield number, running.popleft().result()


@contextmanager
def direct_runner(inputs: Inputs, say: Say) -> Iterator[Runner]:
    workers = worker_count(inputs)
    with ExitStack() as stack:
        # The chunks fill the cores already, so more threads inside each would only contend.
        stack.enter_context(threadpool_limits(1, "blas"))
        if inputs.compute.dask:
            from flows.cluster import dask_client

            pool, workers = stack.enter_context(dask_client(inputs.compute.dask, workers))
        else:
            pool = ThreadPoolExecutor(workers)
            stack.callback(pool.shutdown, wait=False, cancel_futures=True)
        yield Runner(inputs, pool, workers, say)
