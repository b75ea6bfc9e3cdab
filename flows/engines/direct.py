"""Running the steps without Prefect, and what any way of running them has in common."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from itertools import islice
from typing import Any, cast

from threadpoolctl import threadpool_limits

from flows.engines.cluster import open_cluster
from flows.engines.helpers import Helpers
from flows.pipeline.order import Say, T
from flows.pipeline.request import Inputs
from flows.pipeline.steps import worker_count
from risk.results.chunk import Chunk
from storage.ingest.downloads import Downloaded, Job, TransientDownloadError, download

_SPARE = 2  # chunks in flight beyond one a worker, so that none waits for the writer


class DirectRunner:
    """Plain calls. Mapped steps are computed on threads, by helpers or on Dask."""

    def __init__(self, inputs: Inputs, say: Say, stack: ExitStack, helpers: Helpers | None) -> None:
        """The workers last until `stack` closes."""
        self.inputs, self.say, self.raw = inputs, say, inputs.config.file.store / "raw"
        # The chunks fill the cores already, so more threads inside each would only contend.
        stack.enter_context(threadpool_limits(1, "blas"))
        self._helpers = helpers
        cores, dask = worker_count(inputs.config), inputs.dask
        self.cluster = stack.enter_context(open_cluster(dask, cores)) if dask else None
        self._in_flight = (self.cluster.threads if self.cluster else cores) + _SPARE
        # With a cluster the threads only wait, each for one chunk.
        self._threads = ThreadPoolExecutor(self._in_flight if self.cluster else cores)
        # Ctrl-C does not wait for them.
        stack.callback(self._threads.shutdown, wait=False, cancel_futures=True)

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

    def submit(self, name: str, step: Callable[[Any], T], item: Any) -> Callable[[], T]:
        """Start the step, and return a function that waits for its result."""
        return self.start(self.compute, step, item)

    def emit(self, event: str, portfolio: str | None, payload: dict[str, Any]) -> None:
        """Only Prefect has events."""

    def map(
        self, name: str, step: Callable[[Any], T], items: Iterable[Any], count: int, most: int = 0
    ) -> Iterator[tuple[int, T]]:
        """Numbered results, in order. Only a few are ever in flight, which bounds the memory.

        On this machine that is no more than `most`, if it is given. The first ones start at once.
        """
        limit = self._in_flight if self.cluster or not most else min(self._in_flight, most)
        started = (self.submit(name, step, item) for item in items)
        running = deque(islice(started, limit))

        def results() -> Iterator[tuple[int, T]]:
            for number in range(count):
                self.say(f"{name} {number + 1}/{count}")
                running.extend(islice(started, limit - len(running)))
                yield number, running.popleft()()

        return results()

    def dismiss_helpers(self) -> list[str]:
        return self._helpers.dismiss() if self._helpers else []

    def compute(self, step: Callable[[Any], T], item: Any) -> T:
        if self.cluster:
            return self.cluster.result(self.cluster.submit(step, item))
        if self._helpers and isinstance(item, Chunk):
            return cast(T, self._helpers.compute(item))
        return step(item)

    def start(self, call: Callable[..., T], *arguments: Any) -> Callable[[], T]:
        """Call it on a thread, and return a function that waits for its result."""
        future = self._threads.submit(call, *arguments)

        def result() -> T:
            # Once polars is imported, Ctrl-C does not end a wait that has no time limit.
            while not wait([future], timeout=0.5).done:
                pass
            return future.result()

        return result
