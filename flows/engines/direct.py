"""Running the steps without Prefect, and what any way of running them has in common."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

from flows.engines.cluster import Cluster, open_cluster
from flows.pipeline.request import Inputs
from flows.pipeline.runner import Say, T
from flows.pipeline.steps import worker_count
from storage.ingest.downloads import Downloaded, Job, TransientDownloadError, download

_SPARE = 2  # chunks in flight beyond one a worker, so that none waits for the writer


@dataclass(frozen=True)
class Workers:
    """Where mapped steps are computed: on this process's threads, or on Dask."""

    count: int
    threads: ThreadPoolExecutor
    cluster: Cluster | None

    def compute(self, step: Callable[[Any], T], item: Any) -> T:
        return self.cluster.result(self.cluster.submit(step, item)) if self.cluster else step(item)

    def start(self, call: Callable[..., T], *arguments: Any) -> Callable[[], T]:
        """Call it on a thread, and return a function that waits for its result."""
        future = self.threads.submit(call, *arguments)

        def result() -> T:
            # Once polars is imported, Ctrl-C does not end a wait that has no time limit.
            while not wait([future], timeout=0.5).done:
                pass
            return future.result()

        return result


class DirectRunner:
    """Plain calls, with mapped steps on the workers."""

    def __init__(self, inputs: Inputs, workers: Workers, say: Say) -> None:
        self.inputs, self.workers, self.say = inputs, workers, say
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

    def submit(self, name: str, step: Callable[[Any], T], item: Any) -> Callable[[], T]:
        """Start the step, and return a function that waits for its result."""
        return self.workers.start(self.workers.compute, step, item)

    def emit(self, event: str, portfolio: str | None, payload: dict[str, Any]) -> None:
        """Only Prefect has events."""

    def map(
        self, name: str, step: Callable[[Any], T], items: Iterable[Any], count: int
    ) -> Iterator[tuple[int, T]]:
        """Numbered results, in order. Only a few are ever in flight, which bounds the memory."""
        running: deque[Callable[[], T]] = deque()
        waiting = iter(items)
        for number in range(count):
            self.say(f"{name} {number + 1}/{count}")
            while len(running) < min(self.workers.count + _SPARE, count - number):
                running.append(self.submit(name, step, next(waiting)))
            yield number, running.popleft()()


@contextmanager
def open_workers(inputs: Inputs) -> Iterator[Workers]:
    with ExitStack() as stack:
        # The chunks fill the cores already, so more threads inside each would only contend.
        stack.enter_context(threadpool_limits(1, "blas"))
        count, cluster = worker_count(inputs), None
        if inputs.compute.dask:
            cluster = stack.enter_context(open_cluster(inputs.compute.dask, count))
            count = cluster.threads
        # With a cluster the threads only wait, each for one chunk.
        threads = ThreadPoolExecutor(count + _SPARE if cluster else count)
        stack.callback(threads.shutdown, wait=False, cancel_futures=True)  # Ctrl-C does not wait
        yield Workers(count, threads, cluster)


@contextmanager
def direct_runner(inputs: Inputs, say: Say) -> Iterator[DirectRunner]:
    with open_workers(inputs) as workers:
        yield DirectRunner(inputs, workers, say)
