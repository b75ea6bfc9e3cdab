"""The steps as Prefect tasks, and the flow run that they belong to."""

from collections.abc import Callable
from contextlib import ExitStack
from contextvars import ContextVar, copy_context
from dataclasses import asdict, dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from prefect import Task, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.events import emit_event
from prefect.runtime import task_run
from prefect.settings import PREFECT_API_URL
from prefect.states import Completed, Failed, State

from flows.engines import ending, server
from flows.engines.artifact import summary_markdown
from flows.engines.cluster import Cluster, is_loopback
from flows.engines.direct import DirectRunner
from flows.engines.helpers import Helpers, start_helpers
from flows.pipeline import alerts
from flows.pipeline.order import Say, T, run_pipeline
from flows.pipeline.request import Inputs, Request, read_inputs
from flows.pipeline.summary import RunSummary
from storage.errors import TailwatchError
from storage.ingest.downloads import Downloaded, Job, TransientDownloadError, download


@dataclass
class Handover:
    """What a caller in the same process shares with its flow, beside the flow's parameters."""

    inputs: Inputs | None
    say: Say
    helpers: Helpers | None = None
    summary: RunSummary | None = None
    error: Exception | None = None
    nested: bool = False  # in a user's own flow, whose connection to Prefect is not ours to close
    lost: str | None = None  # why the server was given up


HANDOVER: ContextVar[Handover | None] = ContextVar("handover", default=None)


class Sealed:
    """Prefect walks every container and dataclass that a task gets or gives, but not this."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def open(self) -> Any:
        """Once only: the flow keeps every task's result, which would hold all chunks in memory."""
        content, self.content = self.content, None
        return content


def _step(call: Sealed) -> Sealed:
    step, *arguments = call.content
    return Sealed(step(*arguments))


@cache
def _task(name: str) -> Task[..., Sealed]:
    return task(name=name, cache_policy=NO_CACHE, persist_result=False, retries=0)(_step)


class PrefectRunner(DirectRunner):
    """If a cluster's workers can report to Prefect, the mapped tasks themselves run there."""

    def __init__(self, inputs: Inputs, say: Say, stack: ExitStack, helpers: Helpers | None) -> None:
        super().__init__(inputs, say, stack, helpers)
        self._dask: Any = None
        if self.cluster and _reaches_server(self.cluster, inputs.dask == "local"):
            from prefect_dask import DaskTaskRunner

            self._dask = stack.enter_context(DaskTaskRunner(address=self.cluster.address))

    def call(self, name: str, step: Callable[..., T], *arguments: Any) -> T:
        self.say(name)
        return _task(name)(Sealed((step, *arguments))).open()

    def download(self, name: str, job: Job) -> Downloaded:
        self.say(name)
        delays = self.inputs.config.data.download.delays

        def attempt() -> Downloaded:
            return download(job, self.raw, last_attempt=task_run.run_count > len(delays))

        def transient(_task: Any, run: Any, state: State[Any]) -> bool:
            if again := isinstance(state.data, TransientDownloadError):
                self.say(f"{name}: {state.data}; trying again in {delays[run.run_count - 1]:g} s")
            return again

        retrying = _task(name).with_options(
            retries=len(delays), retry_delay_seconds=delays, retry_condition_fn=transient
        )
        return retrying(Sealed((attempt,))).open()

    def submit(self, name: str, step: Callable[[Any], T], item: Any) -> Callable[[], T]:
        cluster = self.cluster
        if cluster and self._dask:
            remote = self._dask.submit(_task(name), {"call": Sealed((step, item))})
            return lambda: cluster.result(remote).open()
        call = Sealed((self.compute, step, item))
        local: Any = self.start(copy_context().run, _task(name), call)
        return lambda: local().open()

    @staticmethod
    def emit(event: str, portfolio: str | None, payload: dict[str, Any]) -> None:
        resource = {"prefect.resource.id": "tailwatch.portfolio" if portfolio else "tailwatch.run"}
        resource |= {"prefect.resource.name": portfolio} if portfolio else {}
        emit_event(event, resource, payload=payload)

    def flush_workers(self) -> None:
        if self.cluster and self._dask:
            self.cluster.on_each_worker(ending.send_pending)


def _reaches_server(cluster: Cluster, ends_with_run: bool) -> bool:
    """Whether the workers can report to Prefect. If not, tasks stay here and wait for them."""
    url = PREFECT_API_URL.value()
    if not url or (server.is_temporary(url) and not ends_with_run):
        return False  # a worker would go on reporting to a server that has gone
    return cluster.on_this_machine or not is_loopback(url)


def run_as_flow(request: Request) -> State[Any]:
    """A run that fails, even in part, ends as Failed with the reason as its message."""
    logger = get_run_logger()
    handover = HANDOVER.get() or Handover(None, lambda message: logger.info("%s", message))
    try:
        with ExitStack() as stack:
            with alerts.before_start(request, PrefectRunner.emit):
                inputs = handover.inputs or read_inputs(request)
                helpers = handover.helpers or start_helpers(request, inputs.config, stack)
                runner = PrefectRunner(inputs, handover.say, stack, helpers)
            summary = handover.summary = run_pipeline(inputs, runner)
            runner.flush_workers()
    except Exception as error:
        handover.error = error
        if isinstance(error, TailwatchError):
            return Failed(message=str(error))
        raise
    summary = handover.summary = _with_artifact(inputs, summary, handover)
    for warning in (*summary.problems, *summary.warnings):
        logger.warning("%s", warning)
    if summary.ok:
        return Completed(message=str(summary), data=asdict(summary))
    return Failed(message=" ".join([str(summary), *summary.problems[:5]]))


def _with_artifact(inputs: Inputs, summary: RunSummary, handover: Handover) -> RunSummary:
    try:
        text = summary_markdown(inputs.config.file.store, summary)
        create = partial(create_markdown_artifact, text, "tailwatch-summary", "Run summary")
        _ask_server(create, handover)
    except Exception as error:  # the results are published
        warning = f"the summary did not reach Prefect: {type(error).__name__}"
        return replace(summary, warnings=(*summary.warnings, warning))
    return summary


def _ask_server(call: Callable[[], object], handover: Handover) -> None:
    """If the server is lost, the rest of the run does without it."""
    try:
        ending.in_time(call)
    except Exception as error:
        if ending.means_lost(error) and not handover.nested:
            handover.lost = server.refusal(error) or "its server no longer answers."
            ending.give_up()
        raise


def announce_crash(flow: Any, flow_run: Any, state: State[Any]) -> None:
    """A deployed run that is killed cannot speak for itself, so its worker calls this."""
    if HANDOVER.get() is None:
        config = Path(flow_run.parameters.get("config", "tailwatch.yaml"))
        alerts.post_failure(config, f"The {flow.name} run crashed: {state.message}")
