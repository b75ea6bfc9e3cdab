"""The steps as Prefect tasks, and the flow run that they belong to."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from typing import Any

from prefect import Task, get_client, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.events import emit_event
from prefect.runtime import task_run
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Completed, Failed, State
from prefect.task_runners import ThreadPoolTaskRunner
from threadpoolctl import threadpool_limits

from flows import alerts
from flows.launch import HANDOVER, Handover
from flows.pipeline import run_pipeline
from flows.request import Inputs, Request, read_inputs
from flows.runners import Future, Runner, Say, T
from flows.steps import worker_count
from flows.summary import RunSummary
from storage.errors import TailwatchError
from storage.ingest import Downloaded, Job, TransientDownloadError, download


class Sealed:
    """Prefect walks every container and dataclass that a task gets or gives, but not this."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _step(call: Sealed) -> Sealed:
    step, *arguments = call.content
    return Sealed(step(*arguments))


def _task(name: str, **settings: Any) -> Task[..., Sealed]:
    return task(_step, name=name, cache_policy=NO_CACHE, persist_result=False, **settings)


class _Unsealing:
    def __init__(self, future: Future) -> None:
        self._future = future

    def result(self) -> Any:
        return self._future.result().content


class PrefectRunner(Runner):
    def call(self, name: str, step: Callable[..., T], *arguments: Any) -> T:
        self.say(name)
        return _task(name)(Sealed((step, *arguments))).content

    def download(self, name: str, job: Job) -> Downloaded:
        self.say(name)
        delays = self.inputs.config.data.download.delays

        def attempt() -> Downloaded:
            return download(job, self.raw, last_attempt=task_run.run_count > len(delays))

        def transient(_task: Any, _run: Any, state: State[Any]) -> bool:
            return isinstance(state.data, TransientDownloadError)

        retrying = _task(
            name, retries=len(delays), retry_delay_seconds=delays, retry_condition_fn=transient
        )
        return retrying(Sealed((attempt,))).content

    def submit(self, name: str, step: Callable[[Any], Any], item: Any) -> Future:
        return _Unsealing(self.pool.submit(_task(name), {"call": Sealed((step, item))}))

    def emit(self, event: str, portfolio: str | None, payload: dict[str, Any]) -> None:
        resource = {"prefect.resource.id": "tailwatch.portfolio" if portfolio else "tailwatch.run"}
        resource |= {"prefect.resource.name": portfolio} if portfolio else {}
        emit_event(event, resource, payload=payload)


@contextmanager
def _prefect_runner(inputs: Inputs, say: Say) -> Iterator[Runner]:
    workers = worker_count(inputs)
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1, "blas"))
        pool: Any
        if inputs.compute.dask:
            from prefect_dask import DaskTaskRunner

            from flows.cluster import dask_client

            client, workers = stack.enter_context(dask_client(inputs.compute.dask, workers))
            # Without a configured server, each worker would start a temporary one of its own.
            with get_client(sync_client=True) as api:
                stack.enter_context(temporary_settings({PREFECT_API_URL: str(api.api_url)}))
            pool = DaskTaskRunner(address=client.scheduler.address)
        else:
            pool = ThreadPoolTaskRunner(max_workers=workers)
        yield PrefectRunner(inputs, stack.enter_context(pool), workers, say)


def run_as_flow(request: Request) -> State[Any]:
    """A run that fails, even in part, ends as Failed with the reason as its message."""
    logger = get_run_logger()
    handover = HANDOVER.get() or Handover(None, logger.info)
    try:
        with alerts.on_bad_input(request):
            inputs = handover.inputs or read_inputs(request)
        with _prefect_runner(inputs, handover.say) as runner:
            summary = handover.summary = run_pipeline(inputs, runner)
    except TailwatchError as error:
        handover.error = error
        return Failed(message=str(error))
    for warning in (*summary.problems, *summary.warnings):
        logger.warning("%s", warning)
    create_markdown_artifact(
        _markdown(inputs, summary), key="tailwatch-summary", description="Run summary"
    )
    if summary.ok:
        return Completed(message=str(summary), data=asdict(summary))
    return Failed(message=" ".join([str(summary), *summary.problems[:5]]))


def _markdown(inputs: Inputs, summary: RunSummary) -> str:
    from storage.overview import headlines
    from storage.published import open_published

    def row(*cells: Any) -> str:
        texts = (f"{c:,.2f}" if isinstance(c, float) else _plain(c or "") for c in cells)
        return f"| {' | '.join(texts)} |"

    columns = ("portfolio", "date", "model", "horizon", "var", "es", "zone", "status")
    with open_published(inputs.config.file.store) as con:
        table = [row(*(found[column] for column in columns)) for found in headlines(con)[:200]]
    notes = [f"- {_plain(note)}" for note in (*summary.problems, *summary.warnings)[:50]]
    return "\n".join(
        [str(summary), "", *notes, "", row(*columns), "|---" * len(columns) + "|", *table]
    )


def _plain(text: Any) -> str:
    """Users' names stay text in Markdown."""
    return re.sub(r"[\\`*_\[\]<>|!#&~]", lambda found: f"&#{ord(found[0])};", str(text))
